"""Says which nodes an item has reached, and which it still owes. Checks and scores share this."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from motefield.network.vocabulary.requests import DELIVERED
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

    def add(self, t_s: float, node: int | None, event: str, fields: Mapping[str, Any]) -> None:
        if node is None:
            return
        match event, fields:
            case ("fault", {"action": "kill" | "drain"}) | ("died" | "crash", _):
                self._down.add(node)
                self._ended_s[node] = t_s
            case "fault", {"action": "pause"}:
                self._down.add(node)
            case "restart" | "resume", _:
                self._down.discard(node)

    def reach_of(self, asked: Asked) -> Reach:
        """An item is excused if nobody delivered it, and its origin may have taken it along.

        A pause that has ended is no excuse, since the node has forgotten nothing.
        """
        given = [one for one in asked.answers if one.event == DELIVERED and one.node in self._nodes]
        after_s = {one.node: one.t_s - asked.t_s for one in reversed(given)}
        is_gone = asked.node in self._down or self._ended_s.get(asked.node, -math.inf) >= asked.t_s
        lacking = set() if is_gone and not given else set(self.up).difference(after_s)
        return Reach(after_s, lacking, len(given) - len(after_s))
