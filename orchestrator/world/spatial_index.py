"""Finds the nodes around a point, in a time that does not grow with the field.

Every node asks once as a run starts. scipy's KDTree answers with lists, and takes longer.
"""

from bisect import bisect_left
from functools import cache

import numpy as np
from numpy.typing import NDArray

from motefield.network.vocabulary.frames import Point

Band = tuple[NDArray[np.int64], list[float], NDArray[np.complex128]]  # from west to east
SLACK_M = 1.0  # so that rounding at a band's edge loses no node


class SpatialIndex:
    """The field is cut into rows one radius high. Each row lists the nodes that may be near it."""

    def __init__(self, positions: NDArray[np.float64], radius_m: float) -> None:
        self._positions = positions
        self._radius_m = radius_m
        self._south_to_north = positions[:, 1].argsort()
        self._ys = positions[self._south_to_north, 1]
        self._band_of = cache(self._band)

    def around(self, point: Point, less_m: float | None = None) -> NDArray[np.int64]:
        """The nodes within the radius, or within a lesser one, in no order."""
        (x, y), radius_m = point, less_m or self._radius_m
        ids, xs, plane = self._band_of(y // self._radius_m)
        reach_m = radius_m + SLACK_M
        box = slice(bisect_left(xs, x - reach_m), bisect_left(xs, x + reach_m))
        near: NDArray[np.int64] = ids[box][abs(plane[box] - complex(x, y)) <= radius_m]
        return near

    def _band(self, row: float) -> Band:
        edges_m = (row - 1) * self._radius_m - SLACK_M, (row + 2) * self._radius_m + SLACK_M
        ids = self._south_to_north[slice(*self._ys.searchsorted(edges_m))]
        ids = ids[self._positions[ids, 0].argsort()]
        positions = self._positions[ids]
        return ids, positions[:, 0].tolist(), positions.view(complex).ravel()
