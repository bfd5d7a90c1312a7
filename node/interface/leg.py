"""A stretch of motion. A mobile node tells the world of it, and the world a node on a path."""

import math
from typing import Any, NamedTuple

from motefield.network.vocabulary.frames import Point
from motefield.network.vocabulary.portable import portable


@portable
class Leg(NamedTuple):
    """A node goes straight to `goal`, and waits there."""

    start_s: float
    origin: Point
    goal: Point
    speed_mps: float

    def as_note(self) -> dict[str, Any]:
        """The fields of its `move` line in the journal."""
        return {"from_m": self.origin, "to_m": self.goal, "speed_mps": self.speed_mps}

    def position(self, t_s: float) -> Point:
        (x, y), (to_x, to_y), length_m = self.origin, self.goal, math.dist(self.origin, self.goal)
        share = (
            min(1.0, max(0.0, t_s - self.start_s) * self.speed_mps / length_m) if length_m else 1
        )
        return x + share * (to_x - x), y + share * (to_y - y)
