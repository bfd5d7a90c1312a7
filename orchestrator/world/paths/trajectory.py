"""The true path of a target or a node."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from motefield.estimation.geodesy import legs_m
from motefield.estimation.motion import Array
from motefield.network.vocabulary.frames import Point
from motefield.sink.store import DECIMALS

MOST_TRAVEL_PASSES = 30


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Straight lines between `points`, which are rows of (t_s, x_m, y_m) in rising time."""

    points: Array
    importance: float = 1.0
    name: str = ""  # of its track, in a user's file

    @classmethod
    def through(cls, points: Array, importance: float = 1.0, name: str = "") -> "Trajectory":
        """Rounded as `truth.csv` is, so that the file and the run agree exactly."""
        rounded = points.round(DECIMALS)
        return cls(rounded[np.unique(rounded[:, 0], return_index=True)[1]], importance, name)

    @cached_property
    def _times(self) -> list[float]:
        times: list[float] = self.points[:, 0].tolist()
        return times

    @cached_property
    def _last_leg(self) -> list[tuple[float, ...]]:
        """The ends of the leg that was last asked for, as the next time is most often on it too."""
        return [(0.0,) * 6]

    @property
    def start_s(self) -> float:
        return self._times[0]

    @property
    def end_s(self) -> float:
        return self._times[-1]

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def length_m(self) -> float:
        return float(legs_m(self.points[:, 1:]).sum())

    def position(self, t_s: float) -> Point | None:
        """None if the target does not exist then."""
        t0, x0, y0, t1, x1, y1 = self._last_leg[0]
        if not t0 <= t_s < t1:
            times = self._times
            if not times[0] <= t_s <= times[-1]:
                return None
            after = min(bisect_right(times, t_s), len(times) - 1)
            leg = *self.points[after - 1].tolist(), *self.points[after].tolist()
            t0, x0, y0, t1, x1, y1 = self._last_leg[0] = leg
        share = (t_s - t0) / (t1 - t0) if t1 > t0 else 0.0
        return x0 + share * (x1 - x0), y0 + share * (y1 - y0)

    def exists(self, times_s: Array) -> NDArray[np.bool_]:
        return (self.start_s <= times_s) & (times_s <= self.end_s)

    def emitted_s(self, at: Point, t_s: float, sound_mps: float) -> float:
        """When the target made the sound that reaches `at` at `t_s`.

        Each pass cuts the error by the ratio of the target's speed to that of sound.
        """
        made_s = t_s
        for _ in range(MOST_TRAVEL_PASSES):
            position = self.position(min(max(made_s, self.start_s), self.end_s))
            assert position
            was_s, made_s = made_s, t_s - math.dist(at, position) / sound_mps
            if abs(made_s - was_s) < 1e-6:
                break
        return made_s

    def positions(self, times_s: Array) -> Array:
        t, x, y = self.points.T
        return np.column_stack((np.interp(times_s, t, x), np.interp(times_s, t, y)))

    def velocities(self, times_s: Array) -> Array:
        """At a corner, the velocity is that of the leg which ends there."""
        steps = np.diff(self.points, axis=0)
        legs = (self.points[:, 0].searchsorted(times_s) - 1).clip(0, len(steps) - 1)
        return steps[legs, 1:] / steps[legs, :1]

    def steered(self, at_s: float, to_m: Point, speed_mps: float) -> "Trajectory":
        """From `at_s` the target goes straight to `to_m`, and waits there until its time ends."""
        if not (here := self.position(at_s)):
            return self
        there_s = at_s + math.dist(here, to_m) / speed_mps
        onward = [(at_s, *here), (there_s, *to_m), (max(there_s, self.end_s), *to_m)]
        points = np.vstack((self.points[self.points[:, 0] < at_s], onward))
        return Trajectory.through(points, self.importance, self.name).until(self.end_s) or self

    def resting_until(self, end_s: float) -> "Trajectory":
        points = np.vstack((self.points, (end_s, *self.points[-1, 1:])))
        return Trajectory.through(points, self.importance, self.name)

    def until(self, end_s: float) -> "Trajectory | None":
        return self.between(-math.inf, end_s)

    def between(self, from_s: float, until_s: float) -> "Trajectory | None":
        ends_s = np.array([max(from_s, self.start_s), min(until_s, self.end_s)])
        if ends_s[1] <= ends_s[0]:
            return None
        if from_s <= self.start_s and until_s >= self.end_s:
            return self
        times_s = self.points[:, 0]
        first, last = np.column_stack((ends_s, self.positions(ends_s)))
        inside = self.points[(ends_s[0] < times_s) & (times_s < ends_s[1])]
        return Trajectory.through(np.vstack((first, inside, last)), self.importance, self.name)


def all_until(trajectories: Iterable[Trajectory], end_s: float) -> list[Trajectory]:
    """The trajectories cut off at `end_s`, without those that have not begun by then."""
    return [cut for trajectory in trajectories if (cut := trajectory.until(end_s))]


def along_m(positions: Array) -> Array:
    """The distance that a walk through `positions` has covered at each of them."""
    return np.append(0, legs_m(positions).cumsum())


def at_speed(positions: Array, speed_mps: float, start_s: float) -> Array:
    """Rows of (t_s, x_m, y_m) for a walk through `positions`."""
    return np.column_stack((start_s + along_m(positions) / speed_mps, positions))
