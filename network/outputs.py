"""What a station asks of its engine, and the readings that it gets back."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from network.frames import SINK, Estimate, Point

# `make(Fate, (a, b, ...))` is `Fate(a, b, ...)` in half the time, for what every frame needs.
make = tuple.__new__


class Transmit(NamedTuple):
    """Put a frame on the air, for `receivers` only."""

    data: bytes
    receivers: tuple[int, ...]
    kind: str
    seq: int
    bits: int
    attempt: int  # from 1
    broadcast: bool


class Sense(NamedTuple):
    """Take one reading at `at_s`, or at once if that has passed. It is answered even if silent."""

    at_s: float
    aimed: bool = False  # on a mobile node: with its better sensor, which gives bearings too


class Leg(NamedTuple):
    """A mobile node goes straight to `goal`, and waits there."""

    start_s: float
    origin: Point
    goal: Point
    speed_mps: float

    def position(self, t_s: float) -> Point:
        (x, y), (to_x, to_y), length_m = self.origin, self.goal, math.dist(self.origin, self.goal)
        share = (
            min(1.0, max(0.0, t_s - self.start_s) * self.speed_mps / length_m) if length_m else 1
        )
        return x + share * (to_x - x), y + share * (to_y - y)


class Watch(NamedTuple):
    """Listen at each multiple of `every_s`, and answer only when something is heard. 0 stops it."""

    every_s: float


class Tape(NamedTuple):
    """In mixed sensing: record all the time, and answer with each stretch of so many samples."""

    samples: int


class Ignore(NamedTuple):
    """Until then, this source alone is no reason for a `Watch` to wake the node."""

    signature: int
    until_s: float


class Keep(NamedTuple):
    """Store an estimate for good, before doing what follows."""

    estimate: Estimate
    received_s: float

    def as_event(self) -> "Event":
        """For the journal, if the estimate was new."""
        track, step, of_s, x_m, y_m, *_ = self.estimate
        fields = {"track": track, "step": step, "of_s": of_s, "x_m": x_m, "y_m": y_m}
        fields |= {"error_m2": self.estimate.error_m2, "readings": self.estimate.readings}
        return Event(self.received_s, SINK, "store", fields)


class Work(NamedTuple):
    """At the sink: call `task` aside, while frames are still answered, and hand its result back."""

    task: Callable[[], Any]


class Sent(NamedTuple):
    """For the journal: a frame went on the air."""

    t_s: float
    node: int
    kind: str
    seq: int
    receivers: tuple[int, ...]
    broadcast: bool
    attempt: int
    battery_j: float


class Fate(NamedTuple):
    """For the journal: `node` took a frame in, or did not because of `cause`."""

    t_s: float
    node: int
    kind: str | None  # None, like `src` and `seq`, if the frame could not be read
    src: int | None
    seq: int | None
    cause: str | None


class Event(NamedTuple):
    """For the journal: anything else."""

    t_s: float
    node: int | None
    event: str
    fields: dict[str, Any]


Record = Sent | Fate | Event
Listening = Sense | Watch | Ignore | Tape | Leg  # all that bears on what a node hears
Output = Transmit | Listening | Keep | Work | Record


# Users' schemes may unpack a Sound or a Reading, so each stays a tuple of three. Whatever else they
# carry is an attribute of a subclass.


class Sound(NamedTuple):
    """One source as a microphone hears it."""

    signature: int  # opaque; 0 for every source when sensing is unlabelled
    power: float
    importance: float

    @property
    def bearing(self) -> float | None:
        """From an aimed Sense: in radians, anticlockwise from east."""
        return self.radians if isinstance(self, _Sighting) else None


class Reading(NamedTuple):
    t_s: float
    sounds: tuple[Sound, ...]  # loudest first
    asked_s: float | None  # the `at_s` of the Sense that this answers; None from a Watch

    @property
    def samples(self) -> bytes:
        """From a Tape, in single precision; `t_s` is then that of the first."""
        return self.data if isinstance(self, _Recording) else b""


class _Sighting(Sound):
    radians: float


class _Recording(Reading):
    data: bytes


def sound_of(signature: int, power: float, importance: float, bearing: float | None) -> Sound:
    if bearing is None:
        return make(Sound, (signature, power, importance))
    sighting = _Sighting(signature, power, importance)
    sighting.radians = bearing
    return sighting


def reading_of(
    t_s: float, sounds: tuple[Sound, ...], asked_s: float | None, samples: bytes
) -> Reading:
    if not samples:
        return Reading(t_s, sounds, asked_s)
    recording = _Recording(t_s, sounds, asked_s)
    recording.data = samples
    return recording
