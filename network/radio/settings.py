"""The scenario keys of [radio]."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from network.vocabulary.settings import Settings, setting


@dataclass(frozen=True)
class Radio(Settings):
    range_m: float = setting(100.0, "How far a frame carries.", gt=0, le=1e6)
    loss: float = setting(0.0, "The share of frames lost, on each hop.", ge=0, le=1)
    burst_ms: float = setting(
        0.0,
        "Above 0: that share is lost in outages of this mean length on each link.",
        ge=0,
        le=1e7,
    )
    latency_ms: float = setting(1.0, "The least time that a hop takes.", ge=0, le=60_000)
    jitter_ms: float = setting(0.0, "A hop takes up to this much longer.", ge=0, le=60_000)
    shadowing_db: float = setting(
        0.0, "Above 0: log-normal shadowing, so that loss grows with distance.", ge=0, le=100
    )
    path_loss: float = setting(3.0, "The path-loss exponent, for shadowing.", ge=1, le=10)
    duplicate: float = setting(0.0, "The share of frames that arrive twice.", ge=0, le=1)
    reorder: float = setting(0.0, "The share of frames held back, for others to pass.", ge=0, le=1)
    reorder_ms: float = setting(20.0, "The longest that they are held back.", ge=0, le=60_000)
    routing: Literal["geographic", "gpsr", "dsdv"] = setting(
        "geographic", "How estimates reach the sink."
    )
    advert_s: float = setting(15.0, "How often the sink renews DSDV's routes.", ge=0.5, le=1e6)
    collisions: bool = setting(True, "Carrier sense and collisions. Virtual engine only.")
    retries: int = setting(7, "How often an unacknowledged frame is sent again.", ge=0, le=100)
    frame_bits: int = setting(
        0, "Above 0: every frame counts as this long, whatever its encoded size.", ge=0, le=1e6
    )

    @property
    def longest_delay_s(self) -> float:
        return (self.latency_ms + self.jitter_ms) / 1000

    @property
    def longest_flight_s(self) -> float:
        """The longest delay, with the time for which a reordered frame is held back."""
        return self.longest_delay_s + bool(self.reorder) * self.reorder_ms / 1000

    @cached_property
    def is_perfect(self) -> bool:
        return not any((self.loss, self.shadowing_db, self.jitter_ms, self.duplicate, self.reorder))

    @cached_property
    def memory_s(self) -> float:
        """The mean time between fresh draws of a link's state; 0 when losses are independent."""
        return self.burst_ms / 1000 * (1 - self.loss) if self.loss else 0.0

    @cached_property
    def outage_wait_s(self) -> float:
        """After this long, a link's state is all but independent. Only `Site` offers it."""
        return 2 * self.memory_s
