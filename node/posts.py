"""Which nodes stay awake to listen.

Posts are points fixed by the field's bounds, and each is kept by the node nearest to it. A node can
work out from positions alone whether it keeps one, and which of its neighbours do.
"""

import math
from functools import cached_property, lru_cache

import numpy as np

from estimation.motion import Array
from network.frames import Point
from node.site import Box, Site

MOST_POSTS_ON_A_SIDE = 2000


@lru_cache(maxsize=4)
def border_posts(field: Box, spacing_m: float) -> Array:
    """Points around the edge of the field, at most `spacing_m` apart."""
    xs, ys = (
        _spaced(field.west_m, field.east_m, spacing_m),
        _spaced(field.south_m, field.north_m, spacing_m),
    )
    along = [(x, y) for x in xs for y in (field.south_m, field.north_m)]
    return np.array(along + [(x, y) for y in ys[1:-1] for x in (field.west_m, field.east_m)])


def _spaced(low: float, high: float, spacing_m: float) -> list[float]:
    gaps = min(math.ceil((high - low) / spacing_m), MOST_POSTS_ON_A_SIDE)
    points: list[float] = np.linspace(low, high, gaps + 1).tolist()
    return points


class Keepers:
    """The nodes that keep the posts around one node."""

    def __init__(self, site: Site, posts: Array) -> None:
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
        x, y = site.position
        mine_m = np.hypot(self._posts[:, 0] - x, self._posts[:, 1] - y)
        posts = self._posts[mine_m <= radius_m]
        if not len(posts):
            return set()
        ids = np.append(site.neighbours.ids, site.id)
        positions = np.vstack((site.neighbours.positions, site.position))
        distances_m = np.hypot(posts[:, :1] - positions[:, 0], posts[:, 1:] - positions[:, 1])
        # Of nodes equally near, the lowest id keeps the post, whoever does the reckoning.
        nearest_m = distances_m.min(axis=1, keepdims=True)
        keepers = np.where(distances_m == nearest_m, ids, ids.max()).min(axis=1)
        return set(keepers[nearest_m[:, 0] <= site.sensing.range_m].tolist())
