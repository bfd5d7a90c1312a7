"""Says which nodes an item has reached, and which it still owes. Checks and scores share this."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from motefield.network.vocabulary.records import Event
from motefield.network.vocabulary.requests import DELIVERED
from motefield.orchestrator.views.events import state_after
from motefield.orchestrator.workloads.common.history import Asked

LIFE_EVENTS = "fault", "died", "crash", "restart", "resume"


class Reach(NamedTuple):
    after_s: dict[int, float]  # from the request until each node first delivered it
    lacking: set[int]  # running nodes that should have
    duplicates: int  # in any life


class Lives:
    """Follows which nodes are running, and when each last lost its memory."""

    def __init__(self, nodes: Iterable[int]) -> None:
        self._nodes = frozenset(nodes)
        self._down: set[int] = set()
        self._ended_s: dict[int, float] = {}

    @property
    def up(self) -> frozenset[int]:
        return self._nodes - self._down

    def add(self, event: Event) -> None:
        if (node := event.node) is None or not (state := state_after(event)):
            return
        if state == "up":
            self._down.discard(node)
            return
        self._down.add(node)
        if state != "paused":
            self._ended_s[node] = event.t_s

    def reach_of(self, asked: Asked) -> Reach:
        """An item is excused if nobody delivered it, and its origin may have taken it along.

        A pause that has ended is no excuse, since the node has forgotten nothing.
        """
        given = [one for one in asked.answers if one.event == DELIVERED and one.node in self._nodes]
        after_s = {one.node: one.t_s - asked.t_s for one in reversed(given)}
        is_gone = asked.node in self._down or self._ended_s.get(asked.node, -math.inf) >= asked.t_s
        lacking = set() if is_gone and not given else set(self.up).difference(after_s)
        return Reach(after_s, lacking, len(given) - len(after_s))
