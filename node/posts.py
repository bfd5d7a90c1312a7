"""Which nodes stay awake to listen.

Posts are points fixed by the field's bounds, and each is kept by the node nearest to it. A node can
work out from positions alone whether it keeps one, and which of its neighbours do.
"""

import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from network.frames import Point
from node.site import Box, Site

Posts = NDArray[np.complex128]  # each as x + iy

MOST_POSTS_ON_A_SIDE = 2000


@lru_cache(maxsize=4)
def border_posts(field: Box, spacing_m: float) -> Posts:
    """Points around the edge of the field, at most `spacing_m` apart."""
    xs, ys = (
        _spaced(field.west_m, field.east_m, spacing_m),
        _spaced(field.south_m, field.north_m, spacing_m),
    )
    along = [complex(x, y) for x in xs for y in (field.south_m, field.north_m)]
    return np.array(along + [complex(x, y) for y in ys[1:-1] for x in (field.west_m, field.east_m)])


def _spaced(low: float, high: float, spacing_m: float) -> list[float]:
    gaps = min(math.ceil((high - low) / spacing_m), MOST_POSTS_ON_A_SIDE)
    points: list[float] = np.linspace(low, high, gaps + 1).tolist()
    return points


class Keepers:
    """The nodes that keep the posts around one node."""

    def __init__(self, site: Site, posts: Posts) -> None:
        self._site = site
        self._posts = posts

    def includes_me(self) -> bool:
        return self._site.id in self._of_posts_within(self._site.sensing.range_m)

    def near(self, point: Point, radius_m: float) -> list[int]:
        """The neighbours among them that are within `radius_m` of `point`."""
        return [node for node, at in self._known if math.dist(at, point) <= radius_m]

    @cached_property
    def _known(self) -> list[tuple[int, Point]]:
        site = self._site
        keepers = self._of_posts_within(site.radio_range_m + site.sensing.range_m) - {site.id}
        return [(node, site.position_of(node)) for node in sorted(keepers)]

    def _of_posts_within(self, radius_m: float) -> set[int]:
        site = self._site
        mine_m = abs(self._posts - complex(*site.position))
        near = mine_m <= radius_m
        mine_m = mine_m[near]
        if not len(mine_m) or not len(site.neighbours.ids):
            return {site.id} if (mine_m <= site.sensing.range_m).any() else set()
        theirs_m = abs(self._posts[near, None] - site.neighbours.plane)
        nearest = site.neighbours.ids[theirs_m.argmin(axis=1)].tolist()
        # Of nodes equally near, the lowest id keeps the post, whoever does the reckoning.
        rivals = zip(theirs_m.min(axis=1).tolist(), nearest, strict=True)
        keepers = map(min, rivals, [(distance_m, site.id) for distance_m in mine_m.tolist()])
        return {node for distance_m, node in keepers if distance_m <= site.sensing.range_m}
