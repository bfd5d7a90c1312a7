"""Gives places to nodes of which only the links are known, so that a picture of them is of use."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from motefield.estimation.motion import Array

_GOLDEN = 0.618034


def by_links(links: Iterable[tuple[int, int]], grid: Array) -> Array:
    """Deals out the places of a grid, whose rows run from the south, so that peers are near.

    Each axis runs between two nodes that are many hops apart.
    """
    count = len(grid)
    peers: list[set[int]] = [{node} for node in range(count)]
    for src, dst in links:
        peers[src].add(dst)
        peers[dst].add(src)
    ends = [_hops(peers, int(_hops(peers, 0).argmax()))]
    for _ in range(3):
        ends.append(_hops(peers, int(np.min(ends, axis=0).argmax())))
    axes = np.column_stack((ends[0] - ends[1], ends[2] - ends[3]))
    ups, acrosses = np.array([axes[list(some)].mean(axis=0) for some in peers]).T
    order, positions = ups.argsort(kind="stable"), np.empty_like(grid)
    starts = [*np.unique(grid[:, 1], return_index=True)[1].tolist(), count]
    for start, end in pairwise(starts):
        row = order[start:end]
        positions[row[acrosses[row].argsort(kind="stable")]] = grid[start:end]
    # Links along a straight row would hide each other.
    pitch_m = np.ptp(grid[:, 1]) / len(starts)
    positions[:, 1] += (np.arange(count) * _GOLDEN % 1 - 0.5) * pitch_m * 0.8
    return positions


def _hops(peers: list[set[int]], start: int) -> Array:
    """A node that cannot be reached is one hop beyond the farthest that can."""
    hops, ring, reached, far = np.full(len(peers), np.inf), {start}, {start}, 0
    while ring:
        hops[list(ring)], far = far, far + 1
        ring = {peer for node in ring for peer in peers[node]} - reached
        reached |= ring
    return hops.clip(max=far)
