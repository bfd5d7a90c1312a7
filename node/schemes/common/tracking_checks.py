"""The checks of a tracker that promises to converge: `epoch`, `one-track` and `quiet`."""

import math
from collections import defaultdict
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from motefield.estimation.motion import Array
from motefield.estimation.trilateration import trilaterate
from motefield.network.util.bounded_dict import remember
from motefield.network.vocabulary.frames import Message, Point, name_of
from motefield.node.interface.check import Check

SETTLE_S = 5.0
LOOK_EVERY_S = 0.25
MOST_TRACKS = 40_000
CHI_SQUARE_999 = 13.82  # with two degrees of freedom


class Epoch(Check):
    """Within one life, a node never returns to an earlier epoch of a track."""

    name = "epoch"

    def on_start(self, t_s: float) -> None:
        self._epochs: dict[int, dict[int, int]] = defaultdict(dict)

    def on_note(self, t_s: float, node: int | None, event: str, fields: dict[str, Any]) -> None:
        if node is None:
            return
        if event == "fault" and fields["action"] == "kill":
            self._epochs.pop(node, None)
        elif "epoch" in fields and "track" in fields:
            epochs, track, epoch = self._epochs[node], fields["track"], fields["epoch"]
            if epoch < epochs.get(track, epoch):
                self.fail(f"{name_of(node)} went back from epoch {epochs[track]} to {epoch}")
            remember(epochs, track, epoch, MOST_TRACKS)


class _InCalm(Check):
    def applies(self) -> bool:
        # With measured or lasting links, a log or moving nodes, positions do not say what could
        # be tracked.
        radio = self.scenario.radio
        is_measured = (
            self.scenario.links.path
            or self.scenario.log
            or radio.shadowing_db
            or radio.asymmetry_db
        )
        if self.calm_from_s is None or is_measured or self.scenario.moves:
            return False
        self._calm_s = self.calm_from_s + self._mending_s()
        return bool(self._calm_s + SETTLE_S < self.scenario.duration_s)

    def _mending_s(self) -> float:
        """How long the network may still be broken once the faults have stopped."""
        return 0.0


class Quiet(_InCalm):
    """Once the faults stop, a node that is far from every target sends nothing."""

    name = "quiet"

    def applies(self) -> bool:
        return super().applies() and not self.scenario.sensing.false_alarms

    @cached_property
    def _paths(self) -> list[Array]:
        """First read in the calm phase, when no target can be steered any more."""
        return [np.array(path).T for path in self.truth.paths()]

    def on_send(self, t_s: float, node: int, message: Message) -> None:
        if t_s < self._calm_s + SETTLE_S or self.calm_from_s is None:
            return
        # A search may wake nodes a radio range beyond those that heard the target, and no more.
        woken_m = 2 * self.scenario.sensing.range_m + self.scenario.radio.reach_m
        times_s, (x_m, y_m) = np.linspace(t_s - SETTLE_S, t_s, 21), self.truth.position(node)
        for at_s, xs_m, ys_m in self._paths:
            if at_s[0] <= t_s <= at_s[-1] + SETTLE_S:
                east_m, north_m = (np.interp(times_s, at_s, one) for one in (xs_m, ys_m))
                if np.hypot(east_m - x_m, north_m - y_m).min() <= woken_m:
                    return
        kind = type(message).__name__
        self.fail(f"node {node} sent a {kind}, with no target near it for {SETTLE_S:g} s")


class Stored(NamedTuple):
    received_s: float
    t_s: float
    track: int
    position: Point
    gate_m: float  # a target within this distance may be the track's


class OneTrack(_InCalm):
    """Once the faults stop, each target that the nodes cover has exactly one track."""

    name = "one-track"

    def _mending_s(self) -> float:
        """Under DSDV, only the next flood mends a route."""
        return self.scenario.radio.advert_s if self.scenario.radio.routing == "dsdv" else 0.0

    def on_start(self, t_s: float) -> None:
        self._stored: list[Stored] = []

    def on_note(self, t_s: float, node: int | None, event: str, fields: dict[str, Any]) -> None:
        if event == "store" and t_s >= self._calm_s:
            position = fields["x_m"], fields["y_m"]
            gate_m = self._gate_m(fields["error_m2"])
            self._stored.append(Stored(t_s, fields["of_s"], fields["track"], position, gate_m))

    def _gate_m(self, error_m2: float) -> float:
        """Under [errors], even the best tracker's estimate is now and then outside a fixed gate.

        So the gate grows by the estimate's own 99.9 % radius, to at most three times its size.
        """
        gate_m: float = self.scenario.score.gate_m
        if self.scenario.errors == type(self.scenario.errors)():
            return gate_m
        return gate_m + min(math.sqrt(CHI_SQUARE_999 * max(0.0, error_m2) / 2), 2 * gate_m)

    def on_end(self, t_s: float) -> None:
        if self.calm_from_s is None:
            return
        connected = sorted(self.truth.connected_to_sink(self.up))
        nodes = np.array([self.truth.position(node) for node in connected]).reshape(-1, 2)
        covered_since_s: dict[int, float] = {}
        newest: dict[int, Stored] = {}
        arrivals, max_age_s = sorted(self._stored, reverse=True), self.scenario.score.max_age_s
        for now_s in np.arange(self._calm_s, t_s, LOOK_EVERY_S).tolist():
            while arrivals and arrivals[-1].received_s <= now_s:
                one = arrivals.pop()
                newest[one.track] = max(one, newest.get(one.track, one), key=lambda s: s.t_s)
            covered_since_s = {
                target: covered_since_s.get(target, now_s)
                for target, position in self.truth.targets(now_s).items()
                if self._is_covered(nodes, position)
            }
            # Where targets are close together, so are their tracks.
            near = [self._near(one) for one in newest.values() if now_s - one.t_s < max_age_s]
            for target, since_s in covered_since_s.items():
                mine = [targets for targets in near if target in targets]
                if now_s - since_s >= SETTLE_S and not 1 <= len(mine) <= len(set().union(*mine)):
                    self.fail(f"target {target} has {len(mine)} tracks", now_s)

    def _near(self, one: Stored) -> set[int]:
        return {
            target
            for target, position in self.truth.targets(one.t_s).items()
            if math.dist(position, one.position) <= one.gate_m
        }

    def _is_covered(self, nodes: Array, position: Point) -> bool:
        """Whether the position can be trilaterated by nodes that hear the target and each other."""
        ranges_m = np.hypot(*(nodes - position).T)
        near = ranges_m <= min(self.scenario.sensing.range_m, self.scenario.radio.reach_m / 2)
        return trilaterate(nodes[near], ranges_m[near]) is not None


TRACKING_CHECKS = (Epoch, OneTrack, Quiet)
