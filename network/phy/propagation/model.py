"""What the medium asks of a model of propagation."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from motefield.network.util.randomness import Stream
from motefield.network.vocabulary.frames import Point, Tuning

Stations = NDArray[np.int64]
Draws = Callable[[int], Stream]  # of the link to a station


class Ground(Protocol):
    """Where the stations truly are."""

    @property
    def is_still(self) -> bool: ...

    @property
    def position(self) -> Callable[[int, float], Point]: ...

    def around(
        self, station: int, t_s: float, radius_m: float
    ) -> tuple[Stations, NDArray[np.float64]]:
        """The other stations within that distance, and how far each is."""


class Footprint(NamedTuple):
    """Where one frame goes."""

    #: Its mean strength at each other station that it may reach.
    signals_dbm: Mapping[int, float]
    #: The stations at which it fills the channel, and disturbs other frames. The sender is one.
    sensed: Collection[int]
    #: The share of such frames that each station gets, where that does not follow from the signal.
    ratios: Mapping[int, float] | None = None


class Propagation(ABC):
    cause: str  # in the journal, of a copy that a link loses
    is_lasting = True  # whether a footprint is the same at any time, if nobody moves
    loses = True  # whether a link can lose a copy at all

    @abstractmethod
    def footprint(self, src: int, t_s: float, tuning: Tuning) -> Footprint: ...

    @abstractmethod
    def ratio(self, footprint: Footprint, dst: int) -> float:
        """The share of copies that arrive, outside the calm phase."""

    @abstractmethod
    def arrival_dbm(
        self, footprint: Footprint, dst: int, draws: Draws, is_calm: bool
    ) -> float | None:
        """The strength of one copy, or None if it is lost."""
