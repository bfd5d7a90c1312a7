"""Which nodes take the next reading (Hamouda, §3.9)."""

from collections.abc import Iterator
from itertools import islice

from estimation.kalman import Belief, foresee
from estimation.motion import Array
from node.site import Site


def mahalanobis_squared(positions: Array, predicted: Belief) -> Array:
    """D² of Eq. 3.33, for each row of `positions`."""
    (xx, xy), (_, yy) = predicted.position_covariance.tolist()
    x, y = predicted.position
    dx, dy = positions[:, 0] - x, positions[:, 1] - y
    squares: Array = (dx * (yy * dx - 2 * xy * dy) + xx * dy * dy) / (xx * yy - xy * xy)
    return squares


def candidates(site: Site, now_s: float, predicted: Belief) -> Iterator[int]:
    """The neighbours thought to be alive, in the order of Eq. 3.38.

    Selection fitness falls as the Mahalanobis distance grows, so ordering by that distance gives
    the same result, and needs no division by it for a node right at the predicted position.
    """
    neighbours = site.neighbours
    order = mahalanobis_squared(neighbours.positions, predicted).argsort(kind="stable")
    for node in neighbours.ids[order].tolist():
        if not neighbours.is_suspect(now_s, node):
            yield node


def select_group(
    site: Site, now_s: float, predicted: Belief, least: int, most: int, error_m2: float
) -> list[int]:
    """Fig. 25: the smallest group whose foreseen error is at most `error_m2` (ψ₀).

    Empty if there are fewer than `least` neighbours.
    """
    ranked = list(islice(candidates(site, now_s, predicted), most))
    if len(ranked) < least:
        return []
    for size in range(least, len(ranked)):
        if foresee(predicted, site.sensors(ranked[:size])).position_error_m2 <= error_m2:
            return ranked[:size]
    return ranked
