"""How late the processes' timers fire. An overloaded host must not be mistaken for packet loss."""

import math
from collections import Counter
from collections.abc import Iterable

# The schemes' shortest waits are 50 ms of scenario time. Lag this large eats into them.
HARMFUL_P99_MS = 10.0
HARMFUL_ONCE_MS = 250.0
_STEPS_PER_DOUBLING = 32


class Lag:
    """A histogram in steps of about 2 %, so that its size does not grow with the run."""

    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()
        self.max_ms = self._recent_ms = 0.0

    def add(self, lags_ms: Iterable[float]) -> None:
        for lag_ms in lags_ms:
            self._counts[math.ceil(_STEPS_PER_DOUBLING * math.log2(max(lag_ms, 0.001)))] += 1
            self.max_ms = max(self.max_ms, lag_ms)
            self._recent_ms = max(self._recent_ms, lag_ms)

    def take_recent_ms(self) -> float:
        """The worst since this was last called."""
        worst_ms, self._recent_ms = self._recent_ms, 0.0
        return round(worst_ms, 3)

    @property
    def p99_ms(self) -> float:
        left = 0.01 * self._counts.total()
        for step in sorted(self._counts, reverse=True):
            left -= self._counts[step]
            if left < 0:
                return min(self.max_ms, math.exp2(step / _STEPS_PER_DOUBLING))
        return 0.0

    def warnings(self, speed: float) -> list[str]:
        excess = speed * max(self.p99_ms / HARMFUL_P99_MS, self.max_ms / HARMFUL_ONCE_MS)
        if excess <= 1:
            return []
        return [
            f"This host fell behind: 1 % of timers fired over {self.p99_ms:.1f} ms late, and the "
            f"worst {self.max_ms:.0f} ms. That may have changed the result. "
            f"Try --speed {speed / excess / 1.5:.1g}."
        ]
