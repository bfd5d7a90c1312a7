"""Draws a run of a user's scenario: afresh, or as a branch of an earlier run.

A run has few kinds of trouble, because one kind often hides another: a bug that needs a quick
restart is never seen under heavy loss. This is swarm testing.
"""

import math
from collections.abc import Collection
from dataclasses import asdict, replace

from motefield.network.phy.settings import Radio
from motefield.orchestrator.experiments.soak.dice import Dice, rounded
from motefield.orchestrator.experiments.soak.feedback import Way
from motefield.orchestrator.experiments.soak.habits import Habits
from motefield.orchestrator.experiments.soak.themes import Trouble
from motefield.orchestrator.experiments.soak.variety import with_errors
from motefield.orchestrator.scenario.faults import Fault
from motefield.orchestrator.scenario.overrides import Tree, is_pinned
from motefield.orchestrator.scenario.schema import Scenario
from motefield.orchestrator.scenario.validate import build
from motefield.orchestrator.world.world import World

CALM_SHARE = 0.4
HOP_MS = (1.0, 600.0)
_DELAYING = "latency_ms", "jitter_ms", "reorder", "reorder_ms"
BURSTS_MS = (20.0, 1000.0)
# The shares of runs whose radio is slow, loses frames, and reorders them. A protocol with no leader
# has no one place to aim at, and chance on every link is then the best trouble that there is.
SELDOM_ROUGH, OFTEN_ROUGH = (0.1, 0.15, 0.08), (0.6, 0.6, 0.3)


def frame_of(scenario: Scenario, world: World, pinned: Collection[str]) -> Scenario:
    """What every run of the soak shares. `pinned` has the keys that the user set for all runs."""
    calm_s = scenario.soak.calm_s
    if calm_s is None:
        is_given = scenario.calm_s or "calm_s" in pinned
        calm_s = scenario.calm_s if is_given else round(CALM_SHARE * world.duration_s, 3)
    latency_ms = scenario.calm_latency_ms
    if latency_ms is None:
        latency_ms = scenario.radio.latency_ms or (0.0 if scenario.radio.is_raw else HOP_MS[0])
    return replace(
        scenario,
        duration_s=world.duration_s,
        calm_s=calm_s,
        calm_latency_ms=latency_ms,
        field=replace(scenario.field, seed=scenario.layout_seed),
        # Limits that were set for the scenario's own radio and faults do not hold under others.
        expect=scenario.expect if is_pinned("expect", pinned) else type(scenario.expect)(),
    )


class Draws:
    def __init__(
        self, frame: Scenario, world: World, habits: Habits, pinned: Collection[str]
    ) -> None:
        self.frame, self.world, self.habits, self.pinned = frame, world, habits, pinned
        may_have = frame.soak.kinds and frame.soak.max_faults
        self.has_faults = bool(may_have) and not is_pinned("faults", pinned)

    def fresh(self, dice: Dice, seed: int) -> Scenario:
        frame, pinned = self.frame, self.pinned
        drawn = {k: v for k, v in self._radio(dice).items() if not is_pinned(f"radio.{k}", pinned)}
        radio = build(Radio, asdict(frame.radio) | drawn)
        trees = self._trouble(dice).fresh() if self.has_faults else []
        faults = frame.faults if is_pinned("faults", pinned) else _built(trees)
        run = replace(frame, seed=seed, radio=radio, faults=faults)
        return with_errors(run, self.world.scenario.field, pinned) if frame.soak.errors else run

    def branch(self, dice: Dice, way: Way) -> Scenario:
        """The same run up to the way's state, and new faults from the act that led to it."""
        parent, t_s, most = way.trial.scenario, way.visit.t_s, self.frame.soak.max_faults
        past = [number for number, struck_s in way.struck_s.items() if struck_s < t_s]
        kept = parent.faults[: min(max(past, default=-1) + 1, most - 1)]
        first, *rest = self._trouble(dice).from_visit(way.visit, most - len(kept))
        # A step goes on with the parent's chain, and so may replace it. A theme is left to go on.
        is_step = len(kept) - 1 in past and kept[-1].for_s and not kept[-1].every_s
        since_s = way.struck_s[len(kept) - 1] if is_step else 0.0
        # It falls due just before the act, and so needs no exact time.
        due_s = max(0.0, math.floor(1e4 * (t_s - since_s) - 0.01) / 1e4)
        first["wait_s" if is_step else "at_s"] = due_s
        return replace(parent, faults=(*kept, *_built([first, *rest])))

    def unsettling(self, dice: Dice) -> tuple[Fault, ...]:
        return _built(self._trouble(dice).unsettling())

    def _trouble(self, dice: Dice) -> Trouble:
        return Trouble(self.frame, self.world, self.habits, dice)

    def _radio(self, dice: Dice) -> Tree:
        bounds, own = self.frame.soak, self.frame.radio
        least_ms, most_ms = hop_ms = bounds.delay_ms or HOP_MS
        shares = SELDOM_ROUGH if self.habits.lifelines else OFTEN_ROUGH
        is_slow, is_lossy, reorders = map(dice.chance, shares)
        slow_ms = max(dice.scale(*hop_ms) for _ in range(4))
        delay_ms = slow_ms if is_slow else min(max(own.latency_ms, least_ms), most_ms)
        jitter_share = is_slow * dice.choice((0.0, dice.random(), 1.0, 1.0))
        jitter_ms = rounded((delay_ms - least_ms) * jitter_share, math.floor)
        drawn = {
            "latency_ms": round(delay_ms - jitter_ms, 6),
            "jitter_ms": jitter_ms,
            "loss": is_lossy * rounded(dice.uniform(0, bounds.max_loss), math.floor),
            "burst_ms": (is_lossy and dice.chance(0.3)) * dice.scale(*BURSTS_MS),
            "duplicate": (bounds.duplicates and dice.chance(0.1)) * dice.scale(0.01, 0.5),
            "reorder": reorders * dice.scale(0.02, 0.5),
            "reorder_ms": slow_ms if reorders else Radio.reorder_ms,
            # Waiting for the channel takes milliseconds, which would hide a narrower race.
            "collisions": own.collisions and dice.chance(0.2),
        }
        # A node's own MAC is there to share the channel, and assumes that the air takes no time.
        kept = ("collisions", *_DELAYING * (not bounds.delay_ms)) if own.is_raw else ()
        return {key: value for key, value in drawn.items() if key not in kept}


def _built(trees: list[Tree]) -> tuple[Fault, ...]:
    return tuple(build(Fault, tree) for tree in trees)
