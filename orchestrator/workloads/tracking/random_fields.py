"""Draws the runs of a soak that has no scenario: a random field, targets, radio and faults."""

import math
import random
from typing import Any

from motefield.network.util.randomness import derive
from motefield.orchestrator.scenario.overrides import Tree

ROUGH_S = 10.0
CALM_S = 7.0


def random_scenario(seed: int) -> Tree:
    rng = random.Random(derive(seed, "soak"))
    sensing_m = rng.choice((30, 40, 50))
    width_m, height_m = (round(sensing_m * rng.uniform(2.5, 5)) for _ in range(2))
    in_earshot = rng.uniform(14, 40)
    radio: dict[str, Any] = {
        "range_m": round(sensing_m * rng.uniform(1.7, 2.4)),
        "loss": rng.choice((0.0, 0.1, 0.2, 0.3, 0.5)),
        "burst_ms": rng.choice((0, 0, 50, 200)),
        "latency_ms": rng.choice((0, 1, 5, 30)),
        "jitter_ms": rng.choice((0, 2, 20)),
        "fading_db": rng.choice((0, 0, 4)),
        "duplicate": rng.choice((0, 0.1)),
        "reorder": rng.choice((0, 0.1)),
        "collisions": rng.random() < 0.75,
    }
    return {
        "duration_s": ROUGH_S + CALM_S,
        "calm_s": CALM_S,
        "seed": seed,
        "field": {
            "width_m": width_m,
            "height_m": height_m,
            "nodes": round(in_earshot * width_m * height_m / (math.pi * sensing_m**2)),
            "layout": rng.choice(("random", "random", "grid")),
        },
        "radio": radio,
        "sensing": {"range_m": sensing_m},
        "targets": [_target(rng, width_m, height_m) for _ in range(rng.choice((1, 1, 2, 3)))],
        "faults": [_fault(rng, width_m, height_m) for _ in range(rng.randint(1, 5))],
    }


def _target(rng: random.Random, width_m: float, height_m: float) -> Tree:
    start_s = rng.choice((0.0, 0.0, round(rng.uniform(0, ROUGH_S), 2)))
    target = {
        "path": rng.choice(("bounce", "zigzag", "circle", "gauss-markov")),
        "speed_mps": rng.choice((0, 2, 10, 15)),
        "start_m": [round(rng.uniform(0, side_m)) for side_m in (width_m, height_m)],
        "start_s": start_s,
    }
    if rng.random() < 0.3:
        target["end_s"] = round(start_s + rng.uniform(1, ROUGH_S), 2)
    return target


def _fault(rng: random.Random, width_m: float, height_m: float) -> Tree:
    action = rng.choice(("kill", "kill", "pause", "drain", "skew", "partition", "jam"))
    fault: Tree = {"at_s": round(rng.uniform(0, ROUGH_S), 3), "action": action}
    x_m, y_m = round(rng.uniform(0, width_m)), round(rng.uniform(0, height_m))
    if action == "partition":
        fault |= rng.choice(({"x_m": x_m}, {"y_m": y_m})) | {"one_way": rng.random() < 0.3}
    elif action == "jam":
        fault["circle_m"] = [x_m, y_m, rng.randint(10, 60)]
    else:
        sink = ["sink"] if action in ("kill", "pause") else []
        fault["who"] = rng.choice(["leader", "leader", "group", f"{rng.randint(5, 30)}%", *sink])
    if action == "skew":
        fault["skew_ms"] = rng.randint(-500, 500)
    if action != "drain":
        if rng.random() < 0.7:
            fault["for_s"] = round(rng.uniform(0.1, 4), 2)
        if rng.random() < 0.3:
            fault["every_s"] = round(rng.uniform(1.5, 5), 2)
    return fault
