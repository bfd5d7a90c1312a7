"""The virtual engine against real time, and its memory. Each case runs in a process of its own."""

import argparse
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from orchestrator.options import Options
from orchestrator.run import run_scenario
from orchestrator.scenario.load import load_scenario

LARGE = "field={nodes=10000, width_m=1342, height_m=1342}"  # at the thesis's density
CASES = {
    "thesis, ms-astt": ["tracker.scheme=ms-astt"],
    "thesis, resilient": [],
    "10,000 nodes, 10 minutes": [LARGE, "duration_s=600"],
}
LONG = {f"thesis, {minutes} minutes": [f"duration_s={60 * minutes}"] for minutes in (60, 600)}


def measure(overrides: list[str], journal: bool) -> str:
    """From the scenario to the finished folder. Starting Python and importing are left out."""
    scenario = load_scenario("thesis", overrides)
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        summary = run_scenario(
            scenario, Options("virtual", journal=journal, report=False), Path(folder)
        ).summary
        took_s = time.perf_counter() - began
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    speed = summary["duration_s"] / took_s
    return f"{took_s:7.2f} s {speed:5.0f} x real time {peak_mb:5.0f} MB  held {summary['held']:.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--long", action="store_true", help="only the long runs, for memory")
    parser.add_argument("--no-journal", action="store_true")
    options = parser.parse_args()
    for name, overrides in (LONG if options.long else CASES).items():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            result = pool.submit(measure, overrides, not options.no_journal).result()
        print(f"{name:<28}{result}", flush=True)


if __name__ == "__main__":
    main()
