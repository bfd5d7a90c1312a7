"""Holds scenario time to the wall clock, and lets it give way when the host cannot keep up.

No result depends on it. An event has its scenario time, however late the host plays it.
"""

import math
from collections import Counter
from time import monotonic

TOLERANCE_S = 0.25  # in real time. So much lag is made up for, and any more slows the clock.
PERIOD_S = 1.0  # likewise: over which `recent` is measured
_STEPS_PER_DOUBLING = 32  # of the histogram of lags, whose size so does not grow with the run


class Pace:
    def __init__(self, speed: float | None) -> None:
        """With no `speed`, time goes as fast as it can."""
        self._speed = self.recent = speed
        self._lags: Counter[int] = Counter()
        self._worst_s = self._recent_worst_s = 0.0
        self._played_s = self._took_s = self._behind_s = 0.0
        self.begin(0.0)

    def begin(self, now_s: float) -> None:
        """The real time since the last period ended does not count, and is not made up for."""
        self._since, self._since_s, self._has_given_way = monotonic(), now_s, False
        self._origin = self._since - now_s / (self._speed or 1)
        self._excused_s = 0.0

    def excuse(self) -> None:
        """The present lag was a wait for a silent station. It is made up for, and not counted."""
        self._excused_s = math.inf

    def allowed_s(self, next_s: float) -> float:
        """The scenario time that the wall clock allows, given when the next event is."""
        if not self._speed:
            return math.inf
        lag_s = -self.wait_s(next_s)
        self._excused_s = min(self._excused_s, max(lag_s, 0.0))
        if lag_s < 0:
            return min(next_s + lag_s * self._speed, math.nextafter(next_s, 0))
        lag_s -= self._excused_s
        self._lags[math.ceil(_STEPS_PER_DOUBLING * math.log2(max(lag_s, 1e-6)))] += 1
        self._recent_worst_s = max(self._recent_worst_s, lag_s)
        if lag_s > TOLERANCE_S:
            self._origin += lag_s - TOLERANCE_S
            self._has_given_way = True
        return next_s + min(lag_s, TOLERANCE_S) * self._speed

    def wait_s(self, next_s: float) -> float:
        """The real time until then."""
        return self._origin + next_s / (self._speed or math.inf) - monotonic()

    @property
    def is_period_over(self) -> bool:
        return bool(self._speed) and monotonic() > self._since + PERIOD_S

    def end_period(self, now_s: float) -> float:
        """Returns its worst lag, in milliseconds."""
        played_s, took_s = now_s - self._since_s, monotonic() - self._since
        self._played_s += played_s
        self._took_s += took_s
        self._behind_s += played_s * self._has_given_way
        self.recent = played_s / took_s if self._has_given_way else self._speed
        self._since, self._since_s, self._has_given_way = self._since + took_s, now_s, False
        worst_s, self._recent_worst_s = self._recent_worst_s, 0.0
        self._worst_s = max(self._worst_s, worst_s)
        return round(1000 * worst_s, 3)

    def measures(self) -> dict[str, float | None]:
        return {
            "speed": self._speed,
            "mean_speed": float(f"{self._played_s / (self._took_s or 1):.3g}"),
            "lag_p99_ms": round(1000 * self._p99_s(), 3),
            "lag_max_ms": round(1000 * self._worst_s, 3),
            "lag_tolerance_ms": 1000 * TOLERANCE_S,
            "behind_s": round(self._behind_s, 3),
        }

    def _p99_s(self) -> float:
        left = 0.01 * self._lags.total()
        for step in sorted(self._lags, reverse=True):
            if (left := left - self._lags[step]) < 0:
                return min(self._worst_s, math.exp2(step / _STEPS_PER_DOUBLING))
        return 0.0
