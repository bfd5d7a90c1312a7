"""What built-in routing delivers from nodes that move, and what their moving costs.

In `routing`, ten of 100 nodes each route a message a second to the sink for a minute. In `cost`,
each node broadcasts to all once a second, at a density that stays as the field grows.
"""

import statistics
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import motefield as mf

VIRTUAL: dict[str, Any] = {"engine": "virtual", "report": False}
SENDERS, MESSAGES, SEEDS = 10, 60, (1, 2, 3)


class Count(NamedTuple):
    n: int


class Counter(mf.SinkHalf):
    def on_message(self, now_s: float, sender: int, message: Any) -> mf.Effects:
        yield mf.Tally("arrived", 1)


class Routes(mf.Scheme):
    messages, sink_half = (Count,), Counter

    def on_start(self, now_s: float) -> mf.Effects:
        for n in range(MESSAGES * (self.site.id < SENDERS)):
            yield mf.SetTimer(n, n + self.site.random())

    def on_timer(self, now_s: float, key: Any) -> mf.Effects:
        yield mf.Route(Count(key))


class Beacons(mf.Scheme):
    messages = (Count,)

    def on_start(self, now_s: float) -> mf.Effects:
        yield mf.SetTimer(0, self.site.random())

    def on_timer(self, now_s: float, key: Any) -> mf.Effects:
        yield mf.Broadcast(mf.ALL, Count(key))
        yield mf.SetTimer(key + 1, now_s + 1)


def played(scheme: type, nodes: int, keys: dict[str, Any], seed: int = 1) -> dict[str, Any]:
    scenario = {
        "tracker": {"scheme": scheme},
        "field": {"nodes": nodes, "spacing_m": 20},
        "radio": {"standard": "802.15.4", "range_m": 40},
        "targets": [],
    }
    with tempfile.TemporaryDirectory() as folder:
        return mf.run(scenario | keys, seed=seed, out=Path(folder, "run"), **VIRTUAL).summary


def routing() -> None:
    print("| moving | m/s | delivered | frames for each message |\n| --- | --- | --- | --- |")
    senders, sent = list(range(SENDERS)), SENDERS * MESSAGES
    cases = [("none", 0.0), ("senders", 1.5), ("senders", 10), ("all", 1.5), ("all", 10)]
    for name, speed_mps in cases:
        moves = {"who": senders if name == "senders" else "100%", "speed_mps": speed_mps}
        keys = {"duration_s": MESSAGES + 10, "moves": [moves] * (name != "none")}
        runs = [played(Routes, 100, keys, seed) for seed in SEEDS]
        share = statistics.mean(one["tallies"]["arrived"]["count"] for one in runs) / sent
        frames = statistics.mean(sum(one["frames"].values()) for one in runs) / sent
        print(f"| {name} | {speed_mps:g} | {share:.3f} | {frames:.0f} |", flush=True)


def cost() -> None:
    def took_s(nodes: int, moves: list[Any]) -> float:
        began = time.process_time()
        played(Beacons, nodes, {"duration_s": 5, "moves": moves})
        return time.process_time() - began

    print("| nodes | time with all moving, over that with none |\n| --- | --- |")
    for nodes in (500, 2000):
        print(f"| {nodes:,} | {took_s(nodes, [{}]) / took_s(nodes, []):.1f} |", flush=True)


if __name__ == "__main__":
    routing()
    cost()
