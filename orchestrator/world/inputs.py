"""What the world gives to the nodes as a run goes, such as readings or requests."""

import math
from collections.abc import Callable
from typing import Any, Protocol

from motefield.node.interface.leg import Leg
from motefield.orchestrator.world.paths.legs import NextLegs


class Inputs(Protocol):
    """An engine passes these on without looking into them."""

    next_s: float  # when the next one is due

    def take_next(self) -> list[tuple[int, Any]]:
        """Those that are due at `next_s`, each with its node."""

    def request(self, now_s: float, node: int, request: Any) -> None:
        """A node has put out something for the world. Each workload ignores what is not its own."""

    def on_death(self, now_s: float, node: int) -> None: ...


class AllInputs:
    """The inputs of a run's workloads as one. It also follows where the nodes go."""

    def __init__(self, parts: list[Inputs], set_leg: Callable[[int, Leg], None]) -> None:
        self._parts, self._set_leg = parts, set_leg
        #: By node, an input that still holds, and that it is given again when it has been down.
        self.lasting: dict[int, Any] = {}
        self._plan()

    def take_next(self) -> list[tuple[int, Any]]:
        taken = self._next.take_next()
        if type(self._next) is NextLegs:
            for node, leg in taken:
                self._set_leg(node, leg)
                self.lasting[node] = leg
        self._plan()
        return taken

    def request(self, now_s: float, node: int, request: Any) -> None:
        if type(request) is Leg:
            self._set_leg(node, request)
            return
        for part in self._parts:
            part.request(now_s, node, request)
        self._plan()

    def on_death(self, now_s: float, node: int) -> None:
        for part in self._parts:
            part.on_death(now_s, node)
        self._plan()

    def _plan(self) -> None:
        self.next_s = math.inf
        for part in self._parts:
            if part.next_s < self.next_s:
                self._next, self.next_s = part, part.next_s
