"""Judges whether a run is alive, for /healthz."""

import math
from time import monotonic

STALLED_AFTER_S = 120.0  # an engine gives up on a station that hangs well before this


class Health:
    """Only an engine that plays can stall. Starting and finishing take as long as they take."""

    def __init__(self) -> None:
        self._phase, self._due_at = "starting", math.inf

    def beat(self, phase: str) -> None:
        """The engine has polled, and must do so again."""
        self._phase, self._due_at = phase, monotonic() + STALLED_AFTER_S

    def rest(self, phase: str) -> None:
        """The engine will poll no more."""
        self._phase, self._due_at = phase, math.inf

    def verdict(self) -> tuple[bool, str]:
        """Whether the run is alive, and its phase."""
        phase = "stalled" if monotonic() > self._due_at else self._phase
        return phase not in ("stalled", "failed"), phase
