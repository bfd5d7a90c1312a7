"""Built-in routing on lasting links, and what those links cost.

`routing` plays `outdoors` on 802.15.4, with 4 dB of shadowing and 1 dB of asymmetry and fading. Its
share is that of the estimates published before the last 2 s which the sink stored.

`cost` has each node broadcast to all once in 10 s, at a density that stays as the field grows. The
time is that of a whole run in virtual time, with its journal and links.csv.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import motefield as mf
from motefield.network.routing.router import Router

LASTING = {"radio.shadowing_db": 4, "radio.asymmetry_db": 1, "radio.fading_db": 1}
CASES: dict[str, dict[str, Any]] = {
    "as it is": {},
    "8 checks a second": {"radio.check_hz": 8},
    "a range of 45 m": {"radio.range_m": 45},
    "`dsdv`": {"radio.routing": "dsdv"},
}
VIRTUAL: dict[str, Any] = {"engine": "virtual", "report": False}
LAST_S = 2.0


class Hello(NamedTuple):
    pass


class Beacons(mf.Scheme):
    messages = (Hello,)

    def on_start(self, now_s: float) -> mf.Effects:
        yield mf.SetTimer("hello", 10 * self.site.random())

    def on_timer(self, now_s: float, key: Any) -> mf.Effects:
        yield mf.Broadcast(mf.ALL, Hello())
        yield mf.SetTimer("hello", now_s + 10)


def delivered(seed: int, keys: dict[str, Any]) -> tuple[float, float]:
    """The share that reached the sink, and `held`."""
    published_s, report = {}, Router.report

    def noting(router: Router, now_s: float, load: Any, came_from: int | None = None) -> None:
        if came_from is None:
            published_s[load.estimate.track, load.estimate.step] = now_s
        report(router, now_s, load, came_from)

    keys = LASTING | {"radio.standard": "802.15.4"} | keys
    with tempfile.TemporaryDirectory() as folder, patch.object(Router, "report", noting):
        result = mf.run("outdoors", keys, seed=seed, out=Path(folder, "run"), **VIRTUAL)
        stored = {(row["track"], row["step"]) for row in result.estimates}
    due = {key for key, t_s in published_s.items() if t_s < result.summary["duration_s"] - LAST_S}
    return len(due & stored) / len(due), result.summary["held"]


def routing(seeds: range) -> None:
    print("| case | least share | mean `held` |\n| --- | --- | --- |")
    for name, keys in CASES.items():
        shares, helds = zip(*(delivered(seed, keys) for seed in seeds), strict=True)
        print(f"| {name} | {min(shares):.3f} | {statistics.mean(helds):.3f} |", flush=True)


def cost() -> None:
    print("| nodes | copies for each frame | ms for each node |\n| --- | --- | --- |")
    for nodes in (500, 2000, 8000):
        keys = {"field": {"nodes": nodes, "spacing_m": 50}, "targets": [], "duration_s": 20}
        with tempfile.TemporaryDirectory() as folder:
            began, out = time.process_time(), Path(folder, "run")
            summary = mf.run(
                keys | {"tracker": {"scheme": Beacons}},
                LASTING,
                out=out,
                **VIRTUAL,
            ).summary
            each_ms = 1000 * (time.process_time() - began) / nodes
        copies = (summary["received"] + sum(summary["drops"].values())) / summary["frames"]["Hello"]
        print(f"| {nodes:,} | {copies:.0f} | {each_ms:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    routing(range(options.seed, options.seed + options.seeds))
    cost()


if __name__ == "__main__":
    main()
