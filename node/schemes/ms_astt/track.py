"""A track as the node that made its latest estimate holds it."""

from typing import NamedTuple

from estimation.kalman import Belief
from network.frames import Estimate
from node.sampling import Trail


class Track(NamedTuple):
    number: int
    step: int
    signature: int
    t_s: float
    belief: Belief
    trail: Trail

    def estimate(self, leader: int, readings: int) -> Estimate:
        belief = self.belief
        return Estimate(
            self.number,
            self.step,
            self.t_s,
            *belief.position,
            *belief.velocity,
            leader,
            readings,
            belief.position_error_m2,
        )
