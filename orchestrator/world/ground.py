"""Tells a model of propagation where the stations truly are, and which are near each other."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from motefield.network.vocabulary.frames import SINK, Point
from motefield.node.interface.leg import Leg
from motefield.orchestrator.world.spatial_index import SpatialIndex

MOST_DRIFT = 0.25  # of the radius that is asked for. Beyond that, the stations are indexed anew.
ROUNDING_M = 1e-6


class TrueGround:
    """Each station's leg is a row of some arrays, with places as complex numbers.

    An index has where they all were at one time. It is asked for a radius that is wider by as far
    as any station can have gone since.
    """

    def __init__(
        self,
        points: Mapping[int, Point],
        moving: Collection[int],
        position: Callable[[int, float], Point],
    ) -> None:
        self.is_still = not moving
        self.position = position if moving else lambda station, _: points[station]
        self._ids = np.append(np.arange(len(points) - 1), SINK)  # so the sink's row is -1
        self._origins = np.array([complex(*points[one]) for one in self._ids.tolist()])
        self._velocities = np.zeros_like(self._origins)
        self._starts_s, self._ends_s = np.zeros((2, len(points)))
        self._indexed_s = self._latest_s = self._top_mps = self._jumps_m = 0.0
        self._index_at(0.0)

    def set_leg(self, node: int, leg: Leg, origin: Point) -> None:
        """`origin` is where the leg truly begins."""
        self._jumps_m += float(abs(self._places(node, leg.start_s) - complex(*origin)))
        way = complex(*leg.goal) - complex(*leg.origin)
        lasts_s = abs(way) / leg.speed_mps if leg.speed_mps else 0.0
        self._origins[node], self._velocities[node] = complex(*origin), lasts_s and way / lasts_s
        self._starts_s[node], self._ends_s[node] = leg.start_s, leg.start_s + lasts_s
        self._top_mps = max(self._top_mps, leg.speed_mps)
        self._latest_s = max(self._latest_s, leg.start_s)

    def around(
        self, station: int, t_s: float, radius_m: float
    ) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        drift_m = self._jumps_m + self._top_mps * (max(t_s, self._latest_s) - self._indexed_s)
        if drift_m > MOST_DRIFT * radius_m or (t_s < self._indexed_s and not self.is_still):
            self._index_at(t_s)
            drift_m = 0.0
        centre, wider_m = self.position(station, t_s), radius_m + drift_m + ROUNDING_M
        # An index for each power of two, since a scheme may try any number of powers.
        rows = np.sort(self._index(2 ** math.ceil(math.log2(wider_m))).around(centre, wider_m))
        places = self._origins[rows] if self.is_still else self._places(rows, t_s)
        ids, apart_m = self._ids[rows], abs(places - complex(*centre))
        is_near = (apart_m <= radius_m) & (ids != station)
        return ids[is_near], apart_m[is_near]

    def _places(self, rows: int | slice | NDArray[np.int64], t_s: float) -> NDArray[np.complex128]:
        gone_s = np.maximum(np.minimum(t_s, self._ends_s[rows]) - self._starts_s[rows], 0)
        places: NDArray[np.complex128] = self._origins[rows] + gone_s * self._velocities[rows]
        return places

    def _index_at(self, t_s: float) -> None:
        places = self._places(slice(None), t_s).view(float).reshape(-1, 2)
        self._index = cache(partial(SpatialIndex, places))
        self._indexed_s = self._latest_s = t_s
        self._top_mps = float(abs(self._velocities[self._ends_s > t_s]).max(initial=0))
        self._jumps_m = 0.0
