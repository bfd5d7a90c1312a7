"""How the main nodes of MS-AMTT reach their leader node."""

import struct
from typing import NamedTuple

from network.frames import Point

# A node's number, its offset from `around` in sensing ranges, and its battery as a share of full.
NODE = struct.Struct("<Ieee")


class Leads(NamedTuple):
    """Names the leader node of one round. Round n is read at n sampling intervals."""

    round: int
    node: int
    at: Point


class Fix(NamedTuple):
    """A main node's estimate, and some of the nodes that may hear its target next.

    The leader may be too far away to know those nodes. They take as many of these as they need.
    """

    round: int
    main: int
    main_at: Point
    track: int
    step: int
    signature: int
    t_s: float
    belief: tuple[float, ...]
    trail: tuple[tuple[float, float, float], ...]
    around: Point
    nodes: bytes

    def is_sound(self) -> bool:
        return bool(self.trail) and len(self.nodes) % NODE.size == 0
