"""A station's timers. The engine needs to know only when the next one is due."""

import math
from collections.abc import Callable, Hashable

Action = Callable[[float], None]


class Timers:
    """Named timers. Those due at the same moment fire in the order in which they were set."""

    def __init__(self) -> None:
        # A station has a handful at a time, so a scan beats a heap with cancellation.
        self._due_s: dict[Hashable, float] = {}
        self._actions: dict[Hashable, Action] = {}

    @property
    def next_s(self) -> float:
        return min(self._due_s.values()) if self._due_s else math.inf

    def set(self, key: Hashable, at_s: float, action: Action) -> None:
        self.cancel(key)
        self._due_s[key] = at_s
        self._actions[key] = action

    def cancel(self, key: Hashable) -> None:
        if key in self._due_s:
            del self._due_s[key], self._actions[key]

    def clear(self) -> None:
        self._due_s.clear()
        self._actions.clear()

    def fire_next(self, now_s: float) -> None:
        """Run the earliest timer, if it is due."""
        if self.next_s <= now_s:
            key = min(self._due_s, key=self._due_s.__getitem__)
            del self._due_s[key]
            self._actions.pop(key)(now_s)
