"""A node's `Site`: all that a scheme may know without being told by a frame or a reading."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import numpy as np

from motefield.estimation.kalman import Belief
from motefield.estimation.motion import Array
from motefield.estimation.sensors import Acoustics, RangeSensors
from motefield.network.phy.placement import Placement
from motefield.network.phy.signal import LastFrame
from motefield.network.util.randomness import Stream
from motefield.network.vocabulary.frames import Message, Point
from motefield.network.vocabulary.settings import Settings, setting
from motefield.node.interface.energy import Battery, Energy
from motefield.node.interface.readings import Reading
from motefield.node.interface.task_graph import Job
from motefield.sink.estimates import Estimate, track_number

NEAR_FIELD_M = 1.0  # closer than this, a source gets no louder


@dataclass(frozen=True)
class Sensing(Settings):
    range_m: float = setting(50.0, "How far a node hears.", gt=0, le=1e6)
    noise_m: float = setting(0.0316, "The standard deviation of a range.", ge=0, le=1e4)
    noise_growth_m: float = setting(
        0.0, "A range's variance grows by this times the range (γ).", ge=0, le=1e4
    )
    fringe_m: float = setting(
        0.0, "Within this of that range, on either side, hearing is by chance (r_t).", ge=0, le=1e6
    )
    fringe_rate: float = setting(
        0.5, "That chance is exp(−λ aᵝ), a metres into it (λ).", ge=0, le=1e3
    )
    fringe_shape: float = setting(0.5, "And β.", gt=0, le=10)
    missed: float = setting(0.0, "The chance that a reading misses a source in range.", ge=0, le=1)
    false_alarms: float = setting(
        0.0, "The mean number of sounds in a reading that have no source.", ge=0, le=10
    )
    mode: Literal["tagged", "unlabelled", "mixed", "logged"] = setting(
        "tagged", 'Sources with signatures, without, or as one sum. A log sets "logged".'
    )
    logged: Literal["ranges", "levels"] | None = setting(
        None, "What the log holds. [ranges] or [levels] sets it, for schemes to read."
    )
    source_power: float = setting(40.0, "A source's power at 1 m (S).", ge=1e-12, le=1e12)
    decay: float = setting(2.0, "Power falls with this power of distance (n).", ge=1, le=8)
    sample_hz: float = setting(100.0, "Mixed: a microphone's sample rate.", ge=1, le=48_000)
    hiss: float = setting(0.001, "Mixed: the deviation of each sample's noise.", ge=0, le=1e6)
    air_db_per_m: float = setting(0.005, "Mixed: what the air absorbs.", ge=0, le=10)

    def __post_init__(self) -> None:
        if self.fringe_m > self.range_m:
            raise ValueError("fringe_m must be at most range_m")

    def detection(self, range_m: float) -> float:
        """The chance that a source at `range_m` is detected (Qian et al., Eq. 1)."""
        if range_m > self.range_m + self.fringe_m:
            return 0.0
        into_m = max(0.0, range_m - self.range_m + self.fringe_m)
        return math.exp(-self.fringe_rate * into_m**self.fringe_shape)

    def amplitudes(self, ranges_m: Array) -> Array:
        """In mixed sensing: a unit-power waveform's amplitudes, ignoring the sensing range."""
        ranges_m = np.maximum(ranges_m, NEAR_FIELD_M)
        spread = np.sqrt(self.source_power / ranges_m**self.decay)
        return spread * 10 ** (-self.air_db_per_m * ranges_m / 20)

    def deviation_m(self, range_m: float) -> float:
        return math.sqrt(self.noise_m**2 + self.noise_growth_m * range_m)

    def sensors(self, anchors: Array) -> RangeSensors:
        return RangeSensors(anchors, self.noise_m, self.noise_growth_m)

    @cached_property
    def acoustics(self) -> Acoustics:
        return Acoustics(self.source_power, self.decay)


@dataclass(frozen=True)
class Mobile(Settings):
    nodes: int = setting(
        4, "For a scheme that has them. They start around the border.", ge=0, le=64
    )
    speed_mps: float = setting(20.0, "How fast they go.", gt=0, le=1e4)
    reach: float = setting(6.0, "How far they hear, in sensing ranges.", ge=1, le=1e3)
    noise_m: float = setting(
        1.0, "The deviation of a range that comes with a bearing.", gt=0, le=1e4
    )
    bearing_noise: float = setting(0.01, "That of the bearing, in radians.", gt=0, le=1)


class Box(NamedTuple):
    west_m: float
    south_m: float
    east_m: float
    north_m: float

    @classmethod
    def around(cls, centre: Point, half_width_m: float, half_height_m: float) -> "Box":
        x, y = centre
        return cls(x - half_width_m, y - half_height_m, x + half_width_m, y + half_height_m)

    @property
    def width_m(self) -> float:
        return self.east_m - self.west_m

    @property
    def height_m(self) -> float:
        return self.north_m - self.south_m

    @property
    def centre(self) -> Point:
        return (self.west_m + self.east_m) / 2, (self.south_m + self.north_m) / 2

    def depth_m(self, point: Point) -> float:
        """How far inside the box a point is; negative outside."""
        x, y = point
        return min(x - self.west_m, self.east_m - x, y - self.south_m, self.north_m - y)


class Site:
    """A node's own position and battery, its neighbours, and the constants of the deployment."""

    def __init__(
        self,
        place: Placement,
        field: Box,
        sensing: Sensing,
        energy: Energy,
        battery: Battery,
        mobile: Mobile,
        jobs: Sequence[Job],
        saved: Mapping[str | int, Any] = MappingProxyType({}),
        frames_for: Callable[[Message], int] = lambda _: 1,
        last_frame: Callable[[], LastFrame] = LastFrame,
    ) -> None:
        self.id = place.id
        self.position = place.position
        self.neighbours = place.neighbours
        self.sink = place.sink
        self.field = field
        self.sensing = sensing
        self.energy = energy
        self.jobs = jobs  # the jobs that this node must get done
        self.saved = saved  # its flash
        self.mobile = mobile
        self.mobiles = place.mobiles
        self.radio_range_m = place.radio.reach_m
        self.frames_for = frames_for  # how many frames a message takes
        #: How much longer a frame may take to a sleeping radio. 0 without low-power listening.
        self.wake_s = place.radio.wake_s
        self.radio_standard = place.radio.standard
        self._place, self._last_frame = place, last_frame
        self.position_of = place.position_of
        self._battery = battery
        self._newest_track = -1

    @property
    def round_trip_s(self) -> float:
        """The time for a frame and its answer on a free channel. A `radio` fault changes it.

        It includes `wake_s` for each of the two.
        """
        return self._place.round_trip_s

    @property
    def last_frame(self) -> LastFrame:
        """In `on_message` and `on_overheard`, the frame's `rssi_dbm` and `lqi`.

        In `on_delivered` and `on_undelivered`, the `attempts` that the `Send` took.
        """
        return self._last_frame()

    @property
    def channel_busy(self) -> float:
        """The share of the last half second in which other stations' frames were in range.

        It is 0 with collisions off.
        """
        sense = self._place.channel_busy
        return sense(self.id) if sense else 0.0

    def random(self) -> float:
        """A number between 0 and 1, from this node's own stream of the run's seed."""
        return self._stream.uniform()

    @cached_property
    def _stream(self) -> Stream:
        return Stream(self._place.seed, "scheme", self.id, self._place.life)

    def battery_j(self, node: int) -> float:
        """This node's own level, or a neighbour's as last heard."""
        return self._battery.left_j if node == self.id else self.neighbours.battery_j(node)

    def positions(self, nodes: Iterable[int]) -> Array:
        return np.array([self.position_of(node) for node in nodes]).reshape(-1, 2)

    def sensors(self, nodes: Iterable[int]) -> RangeSensors:
        return self.sensing.sensors(self.positions(nodes))

    def range_m(self, reading: Reading, signature: int) -> float | None:
        """The distance to the loudest source with this signature, if it was heard."""
        for sound in reading.sounds:
            if sound.signature == signature:
                return self.sensing.acoustics.range_m(sound.power)
        return None

    def ranges_m(self, reading: Reading) -> list[float]:
        """The distance to each source, nearest first."""
        return [self.sensing.acoustics.range_m(sound.power) for sound in reading.sounds]

    def estimate(
        self, track: int, step: int, t_s: float, belief: Belief, readings: int
    ) -> Estimate:
        """A belief as this node would publish it."""
        state = (*belief.position, *belief.velocity)
        return Estimate(track, step, t_s, *state, self.id, readings, belief.position_error_m2)

    def new_track(self, now_s: float) -> int:
        """A unique track number. An older track has a lower number."""
        self._newest_track = track_number(now_s, self.id, self._newest_track)
        return self._newest_track
