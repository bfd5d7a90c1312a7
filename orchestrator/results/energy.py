"""Keeps each node's energy by state over all its lives, and works out duty cycle and lifetime."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from motefield.estimation.motion import Array
from motefield.network.mac.medium import Medium
from motefield.network.vocabulary.frames import SINK
from motefield.node.runtime.meter import (
    COUNTS,
    LISTEN_J,
    PROCESSOR_J,
    RADIO_ON_S,
    RECEIVE_J,
    STATES,
    TRANSMIT_J,
    UP_S,
    Meter,
)
from motefield.orchestrator.world.world import World

DAY_S = 86_400
_SPENT = [TRANSMIT_J, RECEIVE_J, LISTEN_J, PROCESSOR_J, RADIO_ON_S]  # as the medium has them


class Use(NamedTuple):
    """What each node has used over a span of the run."""

    counts: Array  # a row for each node, in the order of a `Meter`
    lifetimes_days: Array  # at the span's mean rates; infinite where that cannot be told
    fixed: int  # the later nodes are mobile. They have no battery, and do not count.

    def of(self, nodes: Sequence[int]) -> dict[str, float | None]:
        """The measures of these nodes together, by their names in the summary."""
        rows = [node for node in nodes if node < self.fixed]
        counts, days = self.counts[rows], self.lifetimes_days[rows].min(initial=np.inf)
        up_s = counts[:, UP_S]
        on_s = np.minimum(counts[:, RADIO_ON_S], up_s)
        return {
            "energy_j": float(counts[:, : len(STATES)].sum()),
            "duty_cycle": round(float(on_s.sum() / up_s.sum()), 9) if up_s.any() else None,
            "lifetime_days": float(days) if days < np.inf else None,
        }


class EnergyAccounts:
    """A node meters what it does itself, and the medium meters the rest."""

    def __init__(self, world: World, medium: Medium) -> None:
        self._world, self._medium = world, medium
        nodes = range(len(world.positions))
        self._charges_j = np.array([world.charge_j(node) for node in nodes])
        self._meters: dict[int, Meter] = {}  # of the lives that are going on
        self._earlier = np.zeros((len(nodes), COUNTS))
        self._marks: dict[float, Array] = {}  # the counts at some times

    def on_meter(self, node: int, meter: Meter | None) -> None:
        """That of a node's present life."""
        if meter:
            self._meters[node] = meter

    def on_death(self, now_s: float, node: int) -> None:
        if meter := self._meters.pop(node, None):
            self._earlier[node] += np.add(meter.offsets, np.multiply(meter.rates, now_s))

    def on_switching_on(self, now_s: float, node: int) -> float:
        """Returns the charge that is left for this life."""
        if node == SINK:
            return 0.0
        spent_j = self._earlier[node, : len(STATES)].sum() + self._medium.settle(now_s, node)
        return max(0.0, float(self._charges_j[node] - spent_j))

    def spent_j(self, now_s: float) -> list[float]:
        spent_j: list[float] = self._counts(now_s)[:, : len(STATES)].sum(axis=1).tolist()
        return spent_j

    def mark(self, now_s: float, since_s: float) -> None:
        """A span begins, of which `spans` is to tell."""
        self._marks[since_s] = self._counts(now_s)

    def spans(self, now_s: float) -> dict[float, Use]:
        """The use since the start and since each mark, by their times."""
        return {since_s: self._use(since_s, now_s) for since_s in (0.0, *self._marks)}

    def measures(self, now_s: float) -> dict[str, Any]:
        """For the summary."""
        use = self._use(0.0, now_s)
        whole, joules = use.of(range(use.fixed)), use.counts[: use.fixed, : len(STATES)]
        return {
            "duty_cycle": whole["duty_cycle"],
            "lifetime_days": whole["lifetime_days"],
            "energy_by_state_j": dict(zip(STATES, joules.sum(axis=0).tolist(), strict=True)),
        }

    def _use(self, since_s: float, now_s: float) -> Use:
        whole, scenario = self._counts(now_s), self._world.scenario
        counts = (whole - self._marks.get(since_s, 0.0)).clip(0)
        spent_j, lifetimes_s = counts[:, : len(STATES)].sum(axis=1), np.full(len(whole), np.inf)
        # A real radio spends most on listening. Without that cost, a lifetime would be of nothing.
        if not (scenario.radio.is_802154 and scenario.energy.listen_w is None):
            charges_j = self._charges_j
            np.divide(charges_j * (now_s - since_s), spent_j, lifetimes_s, where=spent_j > 0)
            # A battery that ran empty lasted as long as its node was up.
            is_empty = whole[:, : len(STATES)].sum(axis=1) >= charges_j * (1 - 1e-9)
            lifetimes_s[is_empty] = whole[is_empty, UP_S]
        return Use(counts, lifetimes_s / DAY_S, len(self._world.fixed))

    def _counts(self, now_s: float) -> Array:
        """A row for each node, in the order of a `Meter`."""
        counts = self._earlier.copy()
        if self._meters:
            meters = np.array(list(self._meters.values()))
            counts[list(self._meters)] += meters[:, 0] + meters[:, 1] * now_s
        if (spent := self._medium.spent(now_s)) is not None:
            counts[: len(spent), _SPENT] += spent
            # Frames that overlap cannot take the place of more listening than there has been.
            counts[:, RECEIVE_J] += np.minimum(counts[:, LISTEN_J], 0)
        counts = counts.clip(0)
        # A node's last cost may be more than its battery had left.
        joules = counts[:, : len(STATES)]
        is_over = joules.sum(axis=1) > self._charges_j
        joules[is_over] *= (self._charges_j[is_over] / joules[is_over].sum(axis=1))[:, None]
        return counts
