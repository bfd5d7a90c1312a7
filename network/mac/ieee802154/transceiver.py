"""When one station's radio is on, and how long it has been in each state."""

import math
from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

KEPT = "kept"  # the reason of a hold that the station has asked for, and pays for by itself


class Transceiver:
    """A sleeping radio's checks are no events. They are a share of the time, and have a phase."""

    def __init__(self, sleeps: bool, crystal_s: float, on_and_off_s: NDArray[np.float64]) -> None:
        """`on_and_off_s` is kept at the start and the end of the radio's latest time on."""
        self.sleeps = sleeps
        self.off_s = -math.inf if sleeps else math.inf
        # Over all the station's lives.
        self.sent_s = 0.0
        self.paid_j = 0.0  # for those of its frames that are not free
        self.woken_s = 0.0  # on, beyond the time that the station pays for
        self.crystal_s = 0.0  # with only the crystal running
        self.served_s = 0.0  # by the processor
        self._start_s = crystal_s
        self._on_and_off_s = on_and_off_s
        self._until_s: dict[Hashable, float] = {}  # by reason
        self._settled_s = 0.0

    def wake(self, now_s: float) -> float:
        """Start the crystal, unless it runs. Returns when the radio can be used."""
        if now_s <= self.off_s:
            return now_s
        self.crystal_s += self._start_s
        self.served_s += self._start_s
        return now_s + self._start_s

    def hold(self, now_s: float, reason: Hashable, until_s: float) -> None:
        """Stay on until then. This replaces a hold for the same reason, and 0 ends one."""
        holds = self._until_s
        if not self.sleeps or max(until_s, holds.get(reason, 0.0)) <= now_s:
            return
        self.settle(now_s)
        if now_s > self.off_s:
            self._on_and_off_s[0] = now_s
            holds.clear()
        holds[reason] = max(now_s, until_s)
        self._on_and_off_s[1] = self.off_s = max(holds.values())

    def release_all(self, now_s: float, but: Hashable = None) -> None:
        for reason in list(self._until_s):
            if reason != but:
                self.hold(now_s, reason, 0.0)

    def settle(self, now_s: float) -> None:
        """Bring `woken_s` up to now."""
        if self.sleeps:
            from_s = max(self._settled_s, self._until_s.get(KEPT, 0.0))
            self.woken_s += max(0.0, min(now_s, self.off_s) - from_s)
            self._settled_s = now_s
