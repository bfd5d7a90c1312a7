"""OpenThread as the nodes of examples/thread.toml: its election, its frames, and its speed.

Run `make stacks` first. The election is timed by the example's own check, from the roles that the
nodes report.
"""

import argparse
import json
import math
import shutil
import statistics
import time
from pathlib import Path
from typing import Any

import motefield as mf

SCENARIO = Path(__file__).parents[1] / "examples" / "thread.toml"
KILL_S = 120
KILL = {"at_s": KILL_S, "action": "kill", "who": "role:leader"}
SPACING_M = 20


def play(out: Path, keys: dict[str, Any], seed: int, report: bool = False) -> dict[str, Any]:
    """The summary, with `took_s`, and with `whole_s`: each time at which it became one network."""
    began = time.perf_counter()
    result = mf.run(
        SCENARIO, keys, engine="virtual", seed=seed, out=out, report=report, check=False
    )
    took_s = time.perf_counter() - began
    with (out / "events.jsonl").open() as journal:
        ends = [one for one in journal if '"formed_s"' in one or '"broken_s"' in one]
    shutil.rmtree(out)
    return result.summary | {"took_s": took_s, "whole_s": [json.loads(one)["t_s"] for one in ends]}


def first_after(summary: dict[str, Any], t_s: float) -> float:
    return min((one - t_s for one in summary["whole_s"] if one > t_s), default=math.inf)


def spread(values: list[float], form: str = ".0f") -> str:
    return f"{statistics.median(values):{form}}, {min(values):{form}} to {max(values):{form}}"


def election(out: Path, seeds: range, more: dict[str, Any]) -> None:
    """The leader stays dead, and the loss goes on to the end."""
    print("| loss | formed (s) | one network after the kill (s) |")
    for loss in (0.0, 0.2):
        keys = {"radio.loss": loss, "faults": [KILL], "calm_s": 0, "duration_s": KILL_S + 300}
        runs = [play(out, keys | more, seed) for seed in seeds]
        cells = [spread([first_after(one, t_s) for one in runs]) for t_s in (0, KILL_S)]
        print(f"| {loss:g} | {' | '.join(cells)} |", flush=True)


def frames(out: Path, seeds: range, more: dict[str, Any]) -> None:
    """With no loss and no fault. Acknowledgements are never repeated, so they do not count."""
    runs = [play(out, {"faults": [], "duration_s": 500} | more, seed) for seed in seeds]
    sent = [sum(one["frames"].values()) - one["frames"]["Ack"] for one in runs]
    repeats = [one["retransmissions"] / count for one, count in zip(runs, sent, strict=True)]
    resent = [one["tallies"].get("datagrams_resent", {}).get("count", 0) for one in runs]
    print("repeats:", spread(repeats, ".3f"))
    print("delivered:", spread([one["workload"]["delivered"] for one in runs], ".3f"))
    print(
        f"sent again by their nodes: {sum(resent)} of", sum(r["workload"]["requests"] for r in runs)
    )


def speed(out: Path, seeds: range, more: dict[str, Any]) -> None:
    """The example as it is, on a larger grid. A run is timed whole, with its journal and report."""
    play(out, {"duration_s": 40, "calm_s": 0, "faults": []}, 1, report=True)  # loads the libraries
    print("| nodes | times real time | formed (s) | frames |")
    for nodes, some in ((25, seeds), (100, seeds[:3]), (250, seeds[:3])):
        side_m = SPACING_M * math.sqrt(nodes)
        keys = {"field.nodes": nodes, "field.width_m": side_m, "field.height_m": side_m}
        keys |= {"radio.range_m": RANGES_M[nodes]} if nodes in RANGES_M else {}
        runs = [play(out, keys | more, seed, report=True) for seed in some]
        speeds = spread([one["duration_s"] / one["took_s"] for one in runs])
        formed, sent = (
            [first_after(one, 0) for one in runs],
            [sum(one["frames"].values()) for one in runs],
        )
        passed = sum(one["status"] == "complete" for one in runs)
        print(f"| {nodes} | {speeds} | {spread(formed)} | {spread(sent)} | {passed} |", flush=True)


RANGES_M: dict[int, float] = {}


def main() -> None:
    parts = {one.__name__: one for one in (election, frames, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("out", type=Path, help="a new folder")
    parser.add_argument("--seed", type=int, default=1, help="the first")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--keys", type=json.loads, default={}, help="more of them, as JSON")
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.seeds)
    parts[options.part](options.out, seeds, options.keys)


if __name__ == "__main__":
    main()
