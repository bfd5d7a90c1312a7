"""A frame carries as far as the radio's range, and no farther."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from motefield.network.phy.propagation.model import Draws, Footprint, Ground, Propagation
from motefield.network.phy.settings import Radio
from motefield.network.vocabulary.frames import Tuning

MOST_KNOWN = 64  # answers that one footprint keeps, as it is asked the same again and again


class Disc(Propagation):
    cause = "loss"

    def __init__(self, radio: Radio, ground: Ground) -> None:
        self._radio, self._ground = radio, ground
        self.loses = radio.edge_loss > 0

    def footprint(self, src: int, t_s: float, tuning: Tuning) -> Footprint:
        within = _Within(self._radio, self._ground, src, t_s, tuning.power_dbm)
        return Footprint(within, within)

    def ratio(self, footprint: Footprint, dst: int) -> float:
        """`edge_loss` grows with the square of the distance, as in Cooja's UDGM."""
        radio = self._radio
        margin_db = footprint.signals_dbm[dst] - radio.sensitivity_dbm
        return 1 - radio.edge_loss * math.pow(10, -margin_db / (5 * radio.path_loss))

    def arrival_dbm(
        self, footprint: Footprint, dst: int, draws: Draws, is_calm: bool
    ) -> float | None:
        is_lost = not is_calm and draws(dst).uniform() >= self.ratio(footprint, dst)
        return None if is_lost else footprint.signals_dbm[dst]


class _Within(Mapping[int, float]):
    """It works out only what it is asked, which for most frames is very little."""

    def __init__(
        self, radio: Radio, ground: Ground, src: int, t_s: float, power_dbm: float
    ) -> None:
        self._radio, self._ground, self._position = radio, ground, ground.position
        self._src, self._t_s, self._power_dbm = src, t_s, power_dbm
        self._centre = ground.position(src, t_s)
        self._reach_m = radio.reach_at(power_dbm) * (1 + 1e-12)
        self._known: dict[object, bool] = {}

    def __contains__(self, station: object) -> bool:
        if (is_within := self._known.get(station)) is None:
            there = self._position(station, self._t_s)  # type: ignore[arg-type]
            is_within = math.dist(self._centre, there) <= self._reach_m
            if len(self._known) < MOST_KNOWN:
                self._known[station] = is_within
        return is_within

    def __getitem__(self, station: int) -> float:
        if (apart_m := math.dist(self._centre, self._position(station, self._t_s))) > self._reach_m:
            raise KeyError(station)
        return self._power_dbm + self._radio.signal_dbm(apart_m)

    def __iter__(self) -> Iterator[int]:
        stations: list[int] = self._listed.tolist()
        return iter(stations)

    def __len__(self) -> int:
        return len(self._listed)

    @cached_property
    def _listed(self) -> NDArray[np.integer]:
        return self._ground.around(self._src, self._t_s, self._reach_m)[0]
