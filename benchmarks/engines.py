"""Whether a real engine gives the answer of the virtual one, as a Markdown table.

Each case is played on both with the same seed, and as fast as the host can. "Same lines" is the
share of the journal's lines that are equal and in the same place, without those that tell of the
host. `--loaded` has the cases that overload two cores, at the default speed. `--engine docker`
plays only the first case.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
from collections.abc import Callable
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from mac import LAYOUTS, delivery, scenario_of

import motefield as mf

HERE = Path(__file__).parent
OF_THE_HOST = ("begin", "register", "lag")
Summary = dict[str, Any]


class Case(NamedTuple):
    scenario: Any
    keys: dict[str, Any]
    measure: Callable[[Summary], str]
    busy_loops: int = 0


def held(summary: Summary) -> str:
    frames, energy_j = sum(summary["frames"].values()), summary["energy_j"]
    return f"`held` {summary['held']:.3f}, {frames:,} frames, {energy_j:.3f} J"


def heard(summary: Summary) -> str:
    tallies = summary["tallies"]
    return f"{100 * tallies['received']['total'] / tallies['meant']['total']:.1f} % delivered"


def delivered(summary: Summary) -> str:
    share, delay_s = delivery(summary)
    return f"{100 * share:.1f} % in {1000 * delay_s:.1f} ms"


def leaderless(summary: Summary) -> str:
    return f"{summary['workload']['leaderless_s']:.3f} s without a leader"


def cases(folder: Path) -> dict[str, Case]:
    chatter = {"duration_s": 5, "targets": [], "tracker": {"scheme": f"{HERE}/chatter.py:Chatter"}}
    real = {"radio.standard": "802.15.4"}
    sleeping = real | {"radio.check_hz": 8, "tracker.scheme": "ms-astt", "duration_s": 8}
    found = {
        "24 nodes broadcast 700 bytes at 10 Hz": Case(
            chatter, {"field": {"nodes": 24, "width_m": 170, "height_m": 170}}, heard
        ),
        "`ms-astt` on 802.15.4 at 8 Hz": Case(
            "thesis", sleeping | {"field": {"nodes": 50, "width_m": 100, "height_m": 100}}, held
        ),
        "`outdoors` on 802.15.4": Case("outdoors", real | {"duration_s": 30}, held),
    }
    for name in ("star", "hidden"):
        for load_hz in (10, 200, 600):
            tree = scenario_of(LAYOUTS[name], load_hz, 1000 / load_hz, folder / f"{name}.csv")
            found[f"{name}, {load_hz} messages/s"] = Case(tree, {}, delivered)
    return found | {
        "Raft": Case(HERE.parent / "examples/raft.toml", {"workload.warm_up_s": 0}, leaderless)
    }


def loaded_cases(_: Path) -> dict[str, Case]:
    keys = {"field": {"nodes": 2000, "width_m": 600, "height_m": 600}, "radio.loss": 0.3}
    keys |= {"targets": [{"count": 10}], "duration_s": 20}
    return {
        "ten targets, 2,000 nodes, 30 % loss": Case("thesis", keys, held),
        "`demo` beside four busy loops": Case("demo", {}, held, busy_loops=4),
    }


def compare(case: Case, folder: Path, seed: int, **real: Any) -> list[str]:
    options = {"seed": seed, "report": False, "check": False}
    virtual = mf.run(case.scenario, case.keys, engine="virtual", out=folder / "virtual", **options)
    with contextlib.ExitStack() as stack:
        for _ in range(case.busy_loops):
            stack.callback(subprocess.Popen([sys.executable, "-c", "while True: pass"]).kill)
        other = mf.run(case.scenario, case.keys, out=folder / "real", **options, **real)
    journals = (
        [x for x in one.journal if x["event"] not in OF_THE_HOST] for one in (virtual, other)
    )
    same = [ours == theirs for ours, theirs in zip_longest(*journals)]
    measures = [case.measure(one.summary) for one in (virtual, other)]
    return [*measures, f"{sum(same):,} of {len(same):,}", f"{other.summary['mean_speed']:g}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=101)
    parser.add_argument("--engine", default="processes", choices=("processes", "docker"))
    parser.add_argument("--loaded", action="store_true")
    options = parser.parse_args()
    real = {"engine": options.engine, "speed": 1 if options.loaded else 1000}
    print(f"| case | `virtual` | `{options.engine}` | same lines | `mean_speed` |")
    print("|" + " --- |" * 5)
    with tempfile.TemporaryDirectory() as scratch:
        found = (loaded_cases if options.loaded else cases)(Path(scratch))
        for number, name in enumerate(list(found)[: 1 if options.engine == "docker" else None]):
            cells = compare(found[name], Path(scratch, str(number)), options.seed, **real)
            print("|", " | ".join([name, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
