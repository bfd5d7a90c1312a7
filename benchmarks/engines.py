"""Whether real processes and the virtual engine agree, with collisions off, as a Markdown table."""

import argparse
from dataclasses import replace
from pathlib import Path

from orchestrator.experiments.batch import Batch
from orchestrator.experiments.statistics import mean_of
from orchestrator.experiments.sweep import plan_trials

LOSSES = ("0", "0.05")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--scheme", default="resilient")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--duration-s", type=float, default=15)
    options = parser.parse_args()
    overrides = [
        *("field={width_m=190, height_m=190, nodes=200}", "radio.collisions=false"),
        *(f"duration_s={options.duration_s}", f"tracker.scheme={options.scheme}"),
    ]
    trials = plan_trials("thesis", {"radio.loss": list(LOSSES)}, options.seeds, overrides)
    results = [
        Batch(options.out / engine).run("engines", [replace(t, engine=engine) for t in trials])
        for engine in ("processes", "virtual")
    ]
    print("| loss | number | processes | virtual | difference |\n|" + " --- |" * 5)
    for loss in map(float, LOSSES):
        for number in ("held", "energy_j", "frames"):
            real, virtual = (
                mean_of(row[number] for row in rows if row["radio.loss"] == loss)
                for rows in results
            )
            difference = real.value / virtual.value - 1
            print(f"| {loss:g} | {number} | {real} | {virtual} | {difference:+.1%} |")


if __name__ == "__main__":
    main()
