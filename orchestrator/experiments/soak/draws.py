"""Draws a radio and faults for a user's scenario.

Each run first draws which kinds of trouble it has at all, because one kind often hides another: a
bug that needs a quiet network and a quick restart is never seen under heavy loss. This is swarm
testing. Times are drawn on a log scale, since a protocol's own times may be of any size.

Most bugs need two things at once: the protocol must be recovering, and a node must fail at one
point of that recovery. So a run's first fault often goes on from the start, to keep the protocol
from settling, and a kill often follows each act of one kind, with a quick restart.
"""

import math
import random
from collections.abc import Collection
from dataclasses import asdict, replace
from typing import Any

from motefield.network.phy.settings import Radio
from motefield.network.util.randomness import derive
from motefield.orchestrator.experiments.soak.probe import Habits
from motefield.orchestrator.scenario.faults import MESSAGE_ACTIONS, Fault
from motefield.orchestrator.scenario.overrides import Tree, is_pinned
from motefield.orchestrator.scenario.schema import Scenario
from motefield.orchestrator.scenario.validate import build
from motefield.orchestrator.world.world import World

CALM_SHARE = 0.4
MOST_REPEATS = 50
MOST_ACTS = 1000  # that one fault follows in a row
MOST_LISTED = 12  # nodes; a larger field is split along a line
UNSETTLING = ("kill", "pause", "partition", "drop", "drop", "drop", "delay", "delay")
BURSTS_MS = (20.0, 1000.0)


def frame_of(scenario: Scenario, world: World, pinned: Collection[str]) -> Scenario:
    """What every run of the soak shares. `pinned` has the keys that the user set for all runs."""
    calm_s = scenario.soak.calm_s
    if calm_s is None:
        is_given = scenario.calm_s or "calm_s" in pinned
        calm_s = scenario.calm_s if is_given else round(CALM_SHARE * world.duration_s, 3)
    latency_ms = scenario.calm_latency_ms
    return replace(
        scenario,
        duration_s=world.duration_s,
        calm_s=calm_s,
        calm_latency_ms=(scenario.radio.latency_ms or 1.0) if latency_ms is None else latency_ms,
        field=replace(scenario.field, seed=scenario.layout_seed),
        # Limits that were set for the scenario's own radio and faults do not hold under others.
        expect=scenario.expect if is_pinned("expect", pinned) else type(scenario.expect)(),
    )


class Draw:
    """The draws of one seed."""

    def __init__(self, frame: Scenario, world: World, habits: Habits, seed: int) -> None:
        self._frame, self._world, self._habits, self._seed = frame, world, habits, seed
        self._bounds = frame.soak
        self._rough_s = world.duration_s - frame.calm_s
        self._nodes = list(range(len(world.positions)))
        self._random = random.Random(derive(seed, "hunt"))

    def scenario(self, pinned: Collection[str]) -> Scenario:
        frame = self._frame
        drawn = {k: v for k, v in self._radio().items() if not is_pinned(f"radio.{k}", pinned)}
        faults = frame.faults if is_pinned("faults", pinned) else self._faults()
        radio = build(Radio, asdict(frame.radio) | drawn)
        return replace(frame, seed=self._seed, radio=radio, faults=faults)

    def _radio(self) -> Tree:
        bounds, plain = self._bounds, Radio()
        delay_ms = max(self._log_scales(bounds.delay_ms, self._random.randint(1, 2)))
        jitter_share = self._random.choice((0.0, self._random.random(), 1.0, 1.0))
        jitter_ms = _rounded((delay_ms - bounds.delay_ms[0]) * jitter_share, math.floor)
        is_lossy, reorders = self._chance(0.5), self._chance(0.3)
        return {
            "latency_ms": round(delay_ms - jitter_ms, 6),
            "jitter_ms": jitter_ms,
            "loss": is_lossy * _rounded(self._random.uniform(0, bounds.max_loss), math.floor),
            "burst_ms": (is_lossy and self._chance(0.3)) * self._log_scale(*BURSTS_MS),
            "duplicate": (bounds.duplicates and self._chance(0.3)) * self._log_scale(0.01, 0.5),
            "reorder": reorders * self._log_scale(0.02, 0.5),
            "reorder_ms": self._log_scale(*bounds.delay_ms) if reorders else plain.reorder_ms,
            # Waiting for the channel takes milliseconds, which would hide a narrower race.
            "collisions": self._frame.radio.collisions and self._chance(0.3),
        }

    def _faults(self) -> tuple[Fault, ...]:
        allowed, rng = list(self._bounds.faults), self._random
        if not (allowed and self._bounds.max_faults and self._rough_s > 0):
            return ()
        kinds: list[str] = [
            kind for kind in allowed if self._chance(0.75 if kind == "kill" else 0.3)
        ]
        kinds = kinds or [rng.choice(allowed)]
        count = max(rng.randint(1, self._bounds.max_faults) for _ in range(2))
        trees = []
        lasting = [kind for kind in UNSETTLING if kind in allowed]
        if lasting and count > 1 and self._chance(0.7):
            trees.append(self._fault(rng.choice(lasting), is_lasting=True))
        kinds += ["kill"] * 2 * ("kill" in kinds)  # there are many more ways to aim a kill
        trees += [self._fault(rng.choice(kinds)) for _ in range(count - len(trees))]
        return tuple(sorted((build(Fault, tree) for tree in trees), key=lambda fault: fault.at_s))

    def _fault(self, action: str, is_lasting: bool = False) -> Tree:
        rng = self._random
        # Much happens as a network starts, and a fault that repeats does most if it starts early.
        share = 0.0 if is_lasting or self._chance(0.4) else rng.random() * rng.random()
        fault: Tree = {"at_s": math.floor(1000 * share * self._rough_s) / 1000, "action": action}
        if action == "partition":
            fault |= self._sides() | {"one_way": self._chance(0.3)}
        elif action == "jam":
            x_m, y_m = self._world.points[rng.choice(self._nodes)]
            radius_m = self._log_scale(0.01, 0.6) * self._frame.radio.reach_m
            fault["circle_m"] = [round(x_m, 3), round(y_m, 3), max(0.01, round(radius_m, 2))]
        elif action in MESSAGE_ACTIONS:
            fault |= self._messages(action, is_lasting)
        else:
            follows = action != "drain" and not is_lasting and self._chance(0.75)
            fault |= (follows and self._trigger()) or self._victims(action)
        if action == "skew":
            fault["skew_ms"] = rng.choice((-1, 1)) * self._log_scale(*self._bounds.delay_ms)
        if action == "kill" and self._bounds.wipe:
            fault["wipe"] = self._chance(0.5)
        if action == "drain" or (action in MESSAGE_ACTIONS and (is_lasting or self._chance(0.5))):
            return fault  # it lasts until the calm
        # A kill does its harm at once, and a node that is soon back can act on what it forgot.
        is_quick = action == "kill" and "after" in fault and self._chance(0.85)
        times_s = self._log_scales(self._bounds.down_s, 3 if is_quick else 1 + (action != "kill"))
        fault["for_s"] = min(times_s) if is_quick else max(times_s)
        if is_lasting or (fault.get("count") != MOST_ACTS and self._chance(0.5)):
            soonest_s = max(0.01, self._rough_s / MOST_REPEATS)
            gap_s = self._log_scale(soonest_s, max(soonest_s, self._rough_s / 3))
            fault["every_s"] = round(fault["for_s"] + gap_s, 3)
        return fault

    def _trigger(self) -> Tree:
        habits, rng = self._habits, self._random
        acts = [
            [f"send:{self._message_type(power=-1)}"] if habits.messages else [],
            ["save", *(f"save:{key}" for key in habits.keys)] * bool(habits.keys),
            ["role", *(f"role:{name}" for name in habits.roles)] * bool(habits.roles),
        ]
        if not any(acts):
            return {}
        weights = [weight * bool(some) for weight, some in zip((4, 1, 1), acts, strict=True)]
        (some,) = rng.choices(acts, weights)
        count = MOST_ACTS if self._chance(0.5) else round(self._log_scale(1, MOST_ACTS / 10))
        delay_ms = self._chance(0.25) * self._log_scale(*self._bounds.delay_ms)
        return _given(after=rng.choice(some), count=count, delay_ms=delay_ms)

    def _victims(self, action: str) -> Tree:
        habits, rng = self._habits, self._random
        choices: list[list[Any]] = [
            [f"role:{name}" for name in habits.roles],
            ["leader", "group"] * habits.notes_leads,
            [self._some_nodes(), self._some_nodes(), f"{rng.choice((10, 30, 50, 100))}%"],
            ["sink"] * (habits.uses_sink and action in ("kill", "pause") and self._chance(0.5)),
        ]
        return {"who": rng.choice(rng.choice([some for some in choices if some]))}

    def _messages(self, action: str, is_lasting: bool) -> Tree:
        rng = self._random
        is_typed = self._habits.messages and (is_lasting or self._chance(0.85))
        power = 1 if is_lasting and action == "drop" else rng.choice((-1, -1, 1))
        return _given(
            type=self._message_type(power) if is_typed else None,
            who=self._some_nodes() if self._chance(0.25) else None,
            chance=round(rng.uniform(0.3, 0.9), 1) if self._chance(0.3) else None,
            delay_ms=max(self._log_scales(self._bounds.hold_ms, 2)) if action == "delay" else None,
        )

    def _message_type(self, power: int) -> str:
        """A `power` of 1 favours common types, which keep a protocol in its steady state.

        A `power` of -1 favours rare types, which change its state. A type that was never seen
        may never be sent, and gets the least weight of any.
        """
        counts = self._habits.messages
        seen = {name: count ** (power / 2) for name, count in counts.items() if count}
        weights = [seen.get(name, min(seen.values(), default=1.0)) for name in counts]
        return self._random.choices(list(counts), weights)[0]

    def _sides(self) -> Tree:
        rng, count = self._random, len(self._nodes)
        if count > MOST_LISTED and self._chance(0.6):
            axis = rng.randrange(2)
            return {("x_m", "y_m")[axis]: round(self._world.points[rng.randrange(count)][axis], 1)}
        first = self._some_nodes()
        rest: list[int | str] = [node for node in self._nodes if node not in first]
        rest += ["sink"] * self._habits.uses_sink
        if rest and self._chance(0.4):  # the nodes in neither set reach both
            second = rng.sample(rest, rng.randint(1, min(len(rest), MOST_LISTED)))
            return {"between": [first, sorted(second, key=lambda one: (one == "sink", one))]}
        return {"between": [first]}

    def _some_nodes(self) -> list[int]:
        """In a large field they lie together, so that they may be all that a task has."""
        rng, points = self._random, self._world.points
        size = rng.randint(1, max(1, min(len(self._nodes) - 1, MOST_LISTED)))
        if len(self._nodes) <= MOST_LISTED:
            return sorted(rng.sample(self._nodes, size))
        middle = points[rng.choice(self._nodes)]
        return sorted(sorted(self._nodes, key=lambda node: math.dist(points[node], middle))[:size])

    def _chance(self, share: float) -> bool:
        return self._random.random() < share

    def _log_scales(self, bounds: tuple[float, float], count: int) -> list[float]:
        return [self._log_scale(*bounds) for _ in range(count)]

    def _log_scale(self, least: float, most: float) -> float:
        value = math.exp(self._random.uniform(math.log(least), math.log(most)))
        return min(most, max(least, _rounded(value, round)))


def _rounded(value: float, how: Any) -> float:
    """To two significant digits, so that a failure's file is easy to read."""
    if value <= 0:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{how(value / unit) * unit:.2g}")


def _given(**keys: Any) -> Tree:
    return {key: value for key, value in keys.items() if value}
