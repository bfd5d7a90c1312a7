"""The scenario keys of [radio]."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from motefield.network.phy import ieee802154
from motefield.network.vocabulary.frames import Tuning
from motefield.network.vocabulary.raw import MOST_FRAME_BYTES
from motefield.network.vocabulary.settings import Settings, changed_keys, setting

LEAST_CHECK_HZ = 0.1
CHANNELS = range(11, 27)
LEAST_POWER_DBM, MOST_POWER_DBM = -60, 30
LONGEST_AIRTIME_S = ieee802154.airtime_s(MOST_FRAME_BYTES)


@dataclass(frozen=True)
class Radio(Settings):
    standard: Literal["thesis", "802.15.4", "raw"] = setting(
        "thesis",
        'The thesis\'s radio; [a real one](radio.md), "802.15.4", which a mote brings; or that '
        'with [no MAC](raw-radio.md), "raw".',
    )
    check_hz: float = setting(
        0.0, "802.15.4: a sleeping radio's channel checks a second. 0: always on.", ge=0, le=128
    )
    range_m: float = setting(
        100.0, "How far a frame carries at 0 dBm, with no shadowing.", gt=0, le=1e6
    )
    loss: float = setting(0.0, "The share of frames lost, on each hop.", ge=0, le=1)
    burst_ms: float = setting(
        0.0,
        "Above 0: that share is lost in outages of this mean length on each link.",
        ge=0,
        le=1e7,
    )
    latency_ms: float = setting(
        1.0, "The least time that a hop takes. With 802.15.4: 0.", ge=0, le=60_000
    )
    jitter_ms: float = setting(0.0, "A hop takes up to this much longer.", ge=0, le=60_000)
    shadowing_db: float = setting(
        0.0,
        "The deviation of each [link's](links.md) lasting gain, in both directions.",
        ge=0,
        le=100,
    )
    asymmetry_db: float = setting(
        0.0, "That of the difference between its two directions.", ge=0, le=100
    )
    fading_db: float = setting(
        0.0, "That of each single frame. Any of these three ends the disc.", ge=0, le=100
    )
    path_loss: float = setting(3.0, "The signal falls by this power of distance.", ge=1, le=10)
    sensitivity_dbm: float = setting(
        -87.3,
        "The signal at `range_m`. Beyond the disc, half of such frames arrive.",
        ge=-200,
        le=0,
    )
    edge_loss: float = setting(
        0.0, "A disc loses this share more at its edge, by the square of distance.", ge=0, le=1
    )
    power_dbm: float = setting(
        0.0, "With which every radio starts to send.", ge=LEAST_POWER_DBM, le=MOST_POWER_DBM
    )
    channel: int | None = setting(
        None,
        "On which every radio starts: 26, or on a trace the mean of all.",
        ge=CHANNELS[0],
        le=CHANNELS[-1],
    )
    duplicate: float = setting(0.0, "The share of frames that arrive twice.", ge=0, le=1)
    reorder: float = setting(0.0, "The share of frames held back, for others to pass.", ge=0, le=1)
    reorder_ms: float = setting(20.0, "The longest that they are held back.", ge=0, le=60_000)
    routing: Literal["geographic", "gpsr", "dsdv"] = setting(
        "geographic", "How estimates reach the sink."
    )
    advert_s: float = setting(15.0, "How often the sink renews DSDV's routes.", ge=0.5, le=1e6)
    collisions: bool = setting(True, "Carrier sense and collisions.")
    retries: int = setting(
        7, "How often an unacknowledged frame is sent again. With 802.15.4: 3.", ge=0, le=100
    )
    frame_bits: int = setting(
        0, "Above 0: every frame counts as this long. 802.15.4 ignores it.", ge=0, le=1e6
    )

    def __post_init__(self) -> None:
        if self.check_hz and self.standard != "802.15.4":
            raise ValueError('check_hz goes with standard = "802.15.4"')
        if 0 < self.check_hz < LEAST_CHECK_HZ:
            raise ValueError(f"check_hz must be at least {LEAST_CHECK_HZ}, or 0 for always on")
        if self.is_raw and (idle := {"retries", "routing", "advert_s"} & {*changed_keys(self)}):
            raise ValueError(f'{min(idle)} would have no effect with standard = "raw"')
        if self.edge_loss and not self.is_disc:
            raise ValueError("edge_loss goes with the disc, and so with no shadowing or fading")

    @property
    def is_disc(self) -> bool:
        return not (self.shadowing_db or self.asymmetry_db or self.fading_db)

    @cached_property
    def tuning(self) -> Tuning:
        return Tuning(self.channel, self.power_dbm)

    @cached_property
    def reach_m(self) -> float:
        """The range at the power with which radios start."""
        return self.reach_at(self.power_dbm)

    def reach_at(self, power_dbm: float) -> float:
        return self.range_m * math.pow(10, power_dbm / (10 * self.path_loss))

    @cached_property
    def near_m(self) -> float:
        """Closer than this, a frame gets no stronger."""
        return min(1.0, self.range_m / 10)

    def signal_dbm(self, distance_m: float) -> float:
        """Of a frame that is sent at 0 dBm, with no shadowing."""
        ratio = self.range_m / max(distance_m, self.near_m)
        return self.sensitivity_dbm + 10 * self.path_loss * math.log10(ratio)

    @cached_property
    def is_802154(self) -> bool:
        return self.standard != "thesis"

    @cached_property
    def is_raw(self) -> bool:
        return self.standard == "raw"

    @property
    def may_sleep(self) -> bool:
        return self.check_hz > 0 or self.is_raw

    @cached_property
    def check_interval_s(self) -> float:
        return self.check_hz and 1 / self.check_hz

    @cached_property
    def wake_s(self) -> float:
        """How much longer a frame may take to reach a sleeping radio than one that is on."""
        return self.check_hz and self.check_interval_s + LONGEST_AIRTIME_S + ieee802154.COPY_GAP_S

    @property
    def longest_delay_s(self) -> float:
        return (self.latency_ms + self.jitter_ms) / 1000

    @cached_property
    def is_steady(self) -> bool:
        """Whether every frame that arrives does so once, after the same delay."""
        return not (self.jitter_ms or self.duplicate or self.reorder)

    @cached_property
    def memory_s(self) -> float:
        """The mean time between fresh draws of a link's state; 0 when losses are independent."""
        return self.burst_ms / 1000 * (1 - self.loss) if self.loss else 0.0
