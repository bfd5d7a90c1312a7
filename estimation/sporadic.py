"""Tracking from readings that come one at a time, whenever they come: what its filters share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from estimation.kalman import Belief
from estimation.mixture import Mixture

STALE_S = 5.0  # after this long with no reading, a filter starts afresh
LATE_S = 1.0  # a reading that is this much older than the filter's state is skipped


class Sample(NamedTuple):
    t_s: float
    node: int
    x_m: float  # where the node is
    y_m: float
    value: float  # a range in metres, or a level in decibels


class SporadicFilter(ABC):
    """Finds a source, follows it, and finds it again when it is lost."""

    def __init__(self) -> None:
        self.mixture: Mixture | None = None
        self.operations = 0  # multiplications so far, each with its addition
        self._newest: dict[int, Sample] = {}  # by node

    @property
    def belief(self) -> Belief | None:
        return self.mixture.belief if self.mixture else None

    def absorb(self, samples: Sequence[Sample]) -> None:
        """`samples` are in order of time, and none of them was given before."""
        from_s = samples[-1].t_s - STALE_S
        samples = [one for one in samples if one.t_s > from_s]
        newest = sorted([*self._newest.values(), *samples])
        self._newest = {one.node: one for one in newest if one.t_s > from_s}
        if self.mixture and samples[0].t_s < self.mixture.t_s + STALE_S:
            in_time = [one for one in samples if one.t_s > self.mixture.t_s - LATE_S]
            if self._follow(self.mixture, in_time):
                return
        latest = sorted(self._newest.values())
        self.mixture = self._first_fix(latest)
        if self.mixture and not self._follow(self.mixture, latest):
            self.mixture = None

    @abstractmethod
    def _first_fix(self, samples: Sequence[Sample]) -> Mixture | None:
        """A wide belief from one sample of each node, for the time of the oldest."""

    @abstractmethod
    def _follow(self, mixture: Mixture, samples: Sequence[Sample]) -> bool:
        """Updates `mixture`, and returns whether it still holds the source."""
