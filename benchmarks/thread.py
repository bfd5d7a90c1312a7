"""OpenThread as the nodes of examples/thread.toml: its election, its frames, and its speed.

Run `make stacks` first. The election is timed by the example's own check, from the roles that the
nodes report.
"""

import argparse
import itertools
import json
import math
import shutil
import statistics
import time
from pathlib import Path
from typing import Any

import numpy as np

import motefield as mf

SCENARIO = Path(__file__).parents[1] / "examples" / "thread.toml"
KILL_S = 150
KILL = {"at_s": KILL_S, "action": "kill", "who": "role:leader"}
SETTINGS: dict[str, dict[str, Any]] = {
    "no sleepy children": {"sleepy": []},
    "the example": {},
    "no join_s, not ranked": {"join_s": 0, "ranked": False},
}
#: For larger fields: the side and the range, in metres. Thread has at most 32 routers to span one.
FIELDS = {25: (100, 45), 100: (200, 65), 250: (316, 85)}
# A poll: the receiver's start, the check, the turn, 22 bytes, the parent's turn, and its 5 bytes.
POLL_ON_S = 1e-6 * (192 + 128 + 192 + (6 + 22) * 32 + 192 + (6 + 5) * 32)
# Every 129 s the parent shows that it is there: a mean back-off, and the same steps for 21 bytes.
SUPERVISION = 1e-6 * (3.5 * 320 + 128 + 192 + (6 + 21) * 32 + 192 + (6 + 5) * 32) / 129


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


def election(out: Path, seeds: range) -> None:
    """The leader stays dead, and the loss goes on to the end."""
    print("| settings | loss | formed (s) | within 30 s | one again (s) | within 200 s |")
    for (name, more), loss in itertools.product(SETTINGS.items(), (0.0, 0.2)):
        keys = {"radio.loss": loss, "faults": [KILL], "calm_s": 0, "duration_s": KILL_S + 350}
        runs, cells = [play(out, keys | {"tracker.settings": more}, seed) for seed in seeds], []
        for t_s, within_s in ((0, 30), (KILL_S, 200)):
            took_s = [first_after(one, t_s) for one in runs]
            cells += [spread(took_s), str(sum(one <= within_s for one in took_s))]
        print(f"| {name} | {loss:g} | {' | '.join(cells)} |", flush=True)


def repeats_of(summary: dict[str, Any]) -> tuple[int, int]:
    """Among how many frames. Acknowledgements are never repeated, so they do not count."""
    return summary["retransmissions"], sum(summary["frames"].values()) - summary["frames"]["Ack"]


def frames(out: Path, seeds: range) -> None:
    """With no loss and no fault."""
    calm = {"faults": [], "calm_s": 0}
    runs = [play(out, calm | {"calm_s": 100}, seed) for seed in seeds]
    starts = [play(out, calm | {"duration_s": 40}, seed) for seed in seeds]
    whole, early = (np.array([repeats_of(one) for one in some]) for some in (runs, starts))
    for span, counts in (("all", whole), ("to 40 s", early), ("later", whole - early)):
        shares, pooled = list(counts[:, 0] / counts[:, 1]), counts[:, 0].sum() / counts[:, 1].sum()
        print(f"repeats, {span}: {spread(shares, '.1%')}; pooled {pooled:.1%}")
    resent = [one["tallies"].get("datagrams_resent", {}).get("count", 0) for one in runs]
    print("delivered:", spread([one["workload"]["delivered"] for one in runs], ".3f"))
    print(
        f"sent again by their nodes: {sum(resent)} of", sum(r["workload"]["requests"] for r in runs)
    )


def sleepy_duty_cycle(out: Path, poll_s: float, span_s: float) -> float:
    """Of an idle child with one parent. Taking one run from a longer one leaves out its start.

    That has its joining, and after 9 minutes a search for a better parent, with 2 s of listening.
    """
    keys = {"field": {"nodes": 2, "width_m": 20, "height_m": 20}, "faults": [], "calm_s": 0}
    keys |= {"tracker.settings": {"sleepy": [1], "poll_s": poll_s}, "checks": []}
    keys |= {"workload": None, "targets": []}
    early_s, late_s = (
        (2 * play(out, keys | {"duration_s": end_s}, 1)["duty_cycle"] - 1) * end_s
        for end_s in (700, 700 + span_s)
    )
    return float(late_s - early_s) / span_s


def sleepy(out: Path, seeds: range) -> None:
    print("| poll (s) | by hand | measured |")
    for poll_s in (0.5, 5, 30):
        measured = sleepy_duty_cycle(out, poll_s, 3000)
        print(
            f"| {poll_s:g} | {POLL_ON_S / poll_s + SUPERVISION:.4%} | {measured:.4%} |", flush=True
        )


def field_of(nodes: int) -> dict[str, Any]:
    side_m, range_m = FIELDS[nodes]
    keys = {"field.nodes": nodes, "field.width_m": side_m, "field.height_m": side_m}
    return keys | {"radio.range_m": range_m}


def speed(out: Path, seeds: range) -> None:
    """The example on larger grids. A run is timed whole, with its journal and its report."""
    play(out, {"duration_s": 40, "calm_s": 0, "faults": []}, 1, report=True)  # loads the libraries
    print("| nodes | times real time | frames | delivered | runs that pass |")
    for nodes, some in ((25, seeds), (100, seeds[:1]), (250, seeds[:1])):
        runs = [play(out, field_of(nodes), seed, report=True) for seed in some]
        cells = [
            spread([one["duration_s"] / one["took_s"] for one in runs], ".1f"),
            spread([sum(one["frames"].values()) for one in runs]),
            spread([one["workload"]["delivered"] for one in runs], ".3f"),
            f"{sum(one['status'] == 'complete' for one in runs)} of {len(runs)}",
        ]
        print(f"| {nodes} | {' | '.join(cells)} |", flush=True)


def compose(out: Path, seeds: range) -> None:
    """100 containers, after `motefield image`. The leader's gets `docker kill`, and stays dead."""
    from containers import DEPLOY, docker, left_behind, scraped, started

    port, program = 8400, "stacks/target/release/thread-node"
    (out / program).parent.mkdir(parents=True)
    for name in (SCENARIO.name, "thread_checks.py", program):
        shutil.copy(SCENARIO.parent / name, out / name)
    keys = field_of(100) | {"faults": [], "duration_s": 480, "calm_s": 60}
    given = " ".join(f"--set {key}={value}" for key, value in keys.items() if key != "field.nodes")
    environment = {
        "MOTEFIELD_DIR": str(out.absolute()),
        "MOTEFIELD_NODES": "100",
        "MOTEFIELD_ARGS": f"{SCENARIO.name} {given} --seed {seeds[0]} --speed 10 --out run",
    }
    with started([str(DEPLOY / "run")], environment) as (ready_s, memory_mb):
        while (now := scraped(port))[0] < 120 or len(now[1]) != 1:
            time.sleep(0.5)
        docker("kill", now[1][0])
    result = mf.load(out / "run")
    for line in result.journal:
        is_told = line["event"] == "fault" or line.get("name") in ("leader", "formed_s", "broken_s")
        if is_told and line["t_s"] >= now[0]:
            print(line)
    print({key: result.summary[key] for key in ("status", "sometimes", "workload", "mean_speed")})
    print(f"Ready in {ready_s:.0f} s, with {memory_mb:.0f} MB. Left behind: {left_behind()}")


def main() -> None:
    parts = {one.__name__: one for one in (election, frames, sleepy, speed, compose)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("out", type=Path, help="a new folder")
    parser.add_argument("--seed", type=int, default=1, help="the first")
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    parts[options.part](options.out, range(options.seed, options.seed + options.seeds))


if __name__ == "__main__":
    main()
