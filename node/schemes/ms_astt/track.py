"""A track as the node that made its latest estimate holds it."""

from typing import NamedTuple

from estimation.kalman import Belief
from node.sampling import Trail


class Track(NamedTuple):
    number: int
    step: int
    signature: int
    t_s: float
    belief: Belief
    trail: Trail
