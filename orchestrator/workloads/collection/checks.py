"""The checks of a collection: each packet reaches the root once."""

import math
from collections.abc import Callable, Iterable
from typing import Any, Protocol, cast

from motefield.network.vocabulary.frames import name_of
from motefield.network.vocabulary.requests import DELIVERED
from motefield.node.interface.check import Check
from motefield.orchestrator.workloads.common.checks import AnswerCheck, HistoryCheck
from motefield.orchestrator.workloads.common.history import Answer, Asked

LOOK_EVERY_S = 1.0  # at the links of nodes that move


class Roots(Protocol):
    """What the workload adds to a check's `truth`."""

    def is_root(self, station: int) -> bool: ...

    def linked_to_root(self, nodes: Iterable[int]) -> set[int]: ...


def arrivals(asked: Asked, is_root: Callable[[int], bool]) -> list[Answer]:
    return [one for one in asked.answers if one.event == DELIVERED and is_root(one.node)]


def _roots(check: Check) -> Roots:
    return cast(Roots, check.truth)


class AtMostOnce(AnswerCheck):
    """Only the root delivers a packet, and only once, even if it restarts."""

    name = "at-most-once"
    answered_by = DELIVERED

    def on_answer(self, asked: Asked) -> None:
        station = asked.answers[-1].node
        said = f"{name_of(station)} delivered request {asked.request.id} of node {asked.node}"
        if not _roots(self).is_root(station):
            self.fail(f"{said}, but only the sink or the node that sink.node names may")
            return
        first = next(one for one in asked.answers if _roots(self).is_root(one.node))
        if first is not asked.answers[-1]:
            self.fail(f"{said}, which had been delivered at {first.t_s:.3f} s")


class Delivered(HistoryCheck):
    """Each packet of the calm phase reaches the root, if its node has a way there."""

    name = "delivered"

    def __init__(self) -> None:
        super().__init__()
        self._emptied_s = -math.inf  # a relay takes with it whatever it held
        self._cut_off: set[int] = set()  # at some time in the calm phase
        self._looked_s, self._has_moves = -math.inf, False

    def applies(self) -> bool:
        return bool(self.scenario.calm_s)

    def on_note(self, t_s: float, node: int | None, event: str, fields: dict[str, Any]) -> None:
        asked = self.history.add(t_s, node, event, fields)
        self._has_moves |= event == "move"
        if event == "died":
            self._emptied_s = t_s
        elif asked and self._has_moves and t_s >= self._looked_s + LOOK_EVERY_S:
            calm_s = self.calm_from_s
            if calm_s is not None and t_s > calm_s:
                self._look(t_s)

    def on_end(self, t_s: float) -> None:
        self._look(t_s)
        late = (one for one in self.asked_in_calm() if one.t_s > self._emptied_s)
        due = [one for one in late if one.node not in self._cut_off]
        if lost := [one for one in due if not arrivals(one, _roots(self).is_root)]:
            first = lost[0]
            self.fail(
                f"{len(lost):,} of {len(due):,} requests of the calm phase never reached the root. "
                f"The first is request {first.request.id}, made at node {first.node} at "
                f"{first.t_s:.3f} s"
            )

    def _look(self, t_s: float) -> None:
        self._looked_s = t_s
        self._cut_off |= set(self.nodes) - _roots(self).linked_to_root(self.up)
