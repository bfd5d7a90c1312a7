"""Tells a container that has fallen silent from one that a busy host has merely delayed.

Time counts only while the orchestrator itself runs, and the patience grows with the lateness of the
heartbeats that do come. A stalled host so accuses nobody.
"""

from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

K = TypeVar("K", bound=Hashable)

# In real seconds.
SHORTEST_PERIOD_S, LONGEST_PERIOD_S = 0.1, 0.4
BEATS_IN_A_SECOND = 1000  # of all containers together, as far as those bounds allow
PATIENCE_S = 0.5  # beyond the period
MARGIN = 3  # the patience is at least so many times the worst recent lateness
HALF_LIFE_S = 5.0  # of that lateness
LONGEST_LOOK_S = 0.1  # any more time between two looks is a stall of the orchestrator


class Heartbeats(Generic[K]):
    def __init__(self, containers: int) -> None:
        period_s = containers / BEATS_IN_A_SECOND
        self.period_s = min(max(period_s, SHORTEST_PERIOD_S), LONGEST_PERIOD_S)
        self._due_s: OrderedDict[K, float] = OrderedDict()  # earliest first
        self._now_s = self._looked = self._lateness_s = 0.0

    def advance(self, wall_s: float) -> None:
        """Call it, then `hear` each beat that waits, and only then judge."""
        step_s, self._looked = min(wall_s - self._looked, LONGEST_LOOK_S), wall_s
        self._now_s += step_s
        self._lateness_s *= 0.5 ** (step_s / HALF_LIFE_S)

    def hear(self, container: K) -> None:
        late_s = self._now_s - self._due_s.pop(container, self._now_s)
        self._lateness_s = max(self._lateness_s, late_s)
        self._due_s[container] = self._now_s + self.period_s

    def forget(self, container: K) -> None:
        self._due_s.pop(container, None)

    def restart(self) -> None:
        """No beat is overdue, and none has been late."""
        for container in list(self._due_s):
            self.hear(container)
        self._lateness_s = 0.0

    def is_in_doubt(self) -> bool:
        """Whether a beat is later than any has lately been."""
        return self._is_overdue(self._patience_s / MARGIN)

    def take_silent(self) -> list[K]:
        """They are forgotten until they are heard again."""
        silent = []
        while self._is_overdue(self._patience_s):
            silent.append(self._due_s.popitem(last=False)[0])
        return silent

    @property
    def _patience_s(self) -> float:
        return max(PATIENCE_S, MARGIN * self._lateness_s)

    def _is_overdue(self, by_s: float) -> bool:
        return bool(self._due_s) and next(iter(self._due_s.values())) + by_s < self._now_s
