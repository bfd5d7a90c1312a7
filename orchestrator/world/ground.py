"""Tells a model of propagation where the stations truly are, and which are near each other."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import cache

import numpy as np
from numpy.typing import NDArray

from motefield.network.vocabulary.frames import SINK, Point
from motefield.orchestrator.world.spatial_index import SpatialIndex


class TrueGround:
    def __init__(
        self,
        points: Mapping[int, Point],
        moving: Collection[int],
        position: Callable[[int, float], Point],
    ) -> None:
        self.is_still = not moving
        self.position = position if moving else lambda station, _: points[station]
        self._still = np.array([one for one in points if one != SINK and one not in moving], int)
        self._places = np.array([points[one] for one in self._still.tolist()]).reshape(-1, 2)
        self._others = [*sorted(moving), SINK]  # which no index holds
        self._index = cache(lambda radius_m: SpatialIndex(self._places, radius_m))

    def around(
        self, station: int, t_s: float, radius_m: float
    ) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        centre = self.position(station, t_s)
        # An index for each power of two, since a scheme may try any number of powers.
        rows = np.sort(self._index(2 ** math.ceil(math.log2(radius_m))).around(centre, radius_m))
        places = np.vstack((self._places[rows], [self.position(one, t_s) for one in self._others]))
        ids, apart_m = np.append(self._still[rows], self._others), np.hypot(*(places - centre).T)
        is_near = (apart_m <= radius_m) & (ids != station)
        return ids[is_near], apart_m[is_near]
