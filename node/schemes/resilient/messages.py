"""The messages of the resilient scheme. Each begins with the signature of its source.

If sounds are unlabelled, the node that finds a source invents a signature for it.
"""

import math
import struct
from typing import NamedTuple

from estimation.kalman import Belief, is_flat_belief
from node.algorithms.sampling import Trail
from node.schemes.common.tolerance_messages import Kept
from node.schemes.common.tolerance_reporter import Basis
from node.schemes.resilient.logged_messages import Heard

_SPREAD = struct.Struct("<10f")
_TRAIL_POINT = struct.Struct("<3f")


class Stamp(NamedTuple):
    """A step of one branch of a track. Whoever takes a track over founds a new epoch."""

    track: int
    epoch: int
    founder: int
    step: int

    def beats(self, other: "Stamp") -> bool:
        """Of two tracks the older wins. Within one, the later epoch, and then the later step."""
        return self > other if self.track == other.track else self.track < other.track

    def taken_over(self, now_s: float, node: int) -> "Stamp":
        # Epochs follow the clock, so a new epoch also beats branches that its founder never heard
        # of.
        return Stamp(self.track, max(self.epoch + 1, int(now_s * 10)), node, self.step)


class State(NamedTuple):
    """A prediction and the target's trail. Single precision halves the costliest frame's size."""

    mean: tuple[float, float, float, float]
    spread: bytes
    offsets: bytes  # the trail's points, relative to the prediction's time and position

    @classmethod
    def of(cls, at_s: float, predicted: Belief, trail: Trail) -> "State":
        x, vx, y, vy, *spread = predicted.flat()
        offsets = [
            _TRAIL_POINT.pack(t_s - at_s, was_x - x, was_y - y) for t_s, was_x, was_y in trail
        ]
        return cls((x, vx, y, vy), _SPREAD.pack(*spread), b"".join(offsets))

    def belief(self) -> Belief:
        return Belief.from_flat(self.mean + _SPREAD.unpack(self.spread))

    def trail(self, at_s: float) -> Trail:
        x, _, y, _ = self.mean
        return tuple(
            [(at_s + t, x + dx, y + dy) for t, dx, dy in _TRAIL_POINT.iter_unpack(self.offsets)]
        )

    def is_sound(self) -> bool:
        if len(self.spread) != _SPREAD.size or len(self.offsets) % _TRAIL_POINT.size:
            return False
        spread, offsets = _SPREAD.unpack(self.spread), memoryview(self.offsets).cast("f")
        return math.isfinite(sum(spread) + sum(offsets)) and is_flat_belief(self.mean + spread)


class GTrig(NamedTuple):
    """Hands a track's whole state to each member of the next group."""

    signature: int
    stamp: Stamp
    at_s: float  # when to take the reading
    interval_s: float
    group: tuple[int, ...]  # fittest first; the first leads
    state: State
    silent: tuple[int, ...]  # nearby nodes that recently did not answer
    watchdog: int  # the node that handed this step on
    basis: Basis | None = None

    def is_sound(self) -> bool:
        return bool(self.group) and self.interval_s > 0


class Got(NamedTuple):
    """Acknowledges a GTrig. Under loss, this takes far less airtime than a `Send` per member."""

    signature: int
    stamp: Stamp


class TRang(NamedTuple):
    signature: int
    track: int
    step: int
    t_s: float
    ranges_m: tuple[float, ...]  # more than one if sounds are unlabelled

    def is_sound(self) -> bool:
        return bool(self.ranges_m)


class Ask(NamedTuple):
    """A leader that missed its GTrig, and now gets ranges, asks a member for a copy."""

    signature: int
    step: int


class TLos(NamedTuple):
    """Tells the previous leader that its group did not find the target."""

    signature: int
    stamp: Stamp


class TRec(NamedTuple):
    """Asks for a range, unless the receiver knows that the track has gone on from `stamp`."""

    signature: int
    stamp: Stamp
    at_s: float


class Stand(NamedTuple):
    """The leader is silent, and the sender is a candidate to replace it."""

    signature: int
    stamp: Stamp
    rank: int  # by fitness; the lowest wins
    t_s: float
    ranges_m: tuple[float, ...]

    def is_sound(self) -> bool:
        return bool(self.ranges_m)


class Alive(NamedTuple):
    """Calls an election off: the leader has been heard from."""

    signature: int
    stamp: Stamp


class Course(NamedTuple):
    """Where a target is expected."""

    x_m: float
    y_m: float
    vx_mps: float
    vy_mps: float
    spread_m: float  # a standard deviation, on each axis

    @classmethod
    def of(cls, belief: Belief) -> "Course":
        return cls(*belief.position, *belief.velocity, math.sqrt(belief.position_error_m2 / 2))

    def after(self, dt_s: float) -> complex:
        return complex(self.x_m + dt_s * self.vx_mps, self.y_m + dt_s * self.vy_mps)

    def reach_m(self, dt_s: float) -> float:
        """How far off course the target could be, had it reversed `dt_s` earlier."""
        return 3 * self.spread_m + 2 * math.hypot(self.vx_mps, self.vy_mps) * abs(dt_s)


class News(NamedTuple):
    """A branch has been handed on as far as `stamp`, whose reading is due at `at_s`."""

    signature: int
    stamp: Stamp
    at_s: float
    course: Course | None = None  # if sounds are unlabelled


class Claim(NamedTuple):
    """A sentry hears a source that it has no news of."""

    signature: int
    range_m: float


MESSAGES = (GTrig, Got, TRang, Ask, TLos, TRec, Stand, Alive, News, Claim, Heard, Kept)
