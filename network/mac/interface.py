"""What a station's MAC offers to the link above it, and to the medium below."""

import math
from collections.abc import Callable, Hashable
from typing import NamedTuple, Protocol

from motefield.network.vocabulary.frames import Frame, Message

Signal = Callable[[int], float]  # a copy's strength in dBm, given its receiver


class Sending(NamedTuple):
    """A message for one hop."""

    seq: int
    message: Message
    receivers: tuple[int, ...]
    dst: int | None  # None for a broadcast
    awake: bool = False  # the receivers' radios are taken to be on
    until_s: float = math.inf
    suspect_at_s: float = math.inf
    is_to_all: bool = False


class Mac(Protocol):
    """It is made from its `Link`, and has the medium get the channel."""

    has_short_frames: bool
    awaits_each_ack: bool  # before it sends its next frame
    sends_to_nobody: bool  # whether a broadcast to all goes out even if none is in range

    # For the layers above.

    def start(self, now_s: float) -> None: ...

    def send(self, now_s: float, sending: Sending) -> None: ...

    def frames_for(self, message: Message) -> int:
        """How many frames one hop of the message would take now."""

    def keep_radio_on(self, now_s: float, reason: Hashable, until_s: float) -> None: ...

    # For the medium.

    def on_air(self, now_s: float, frame: Frame, airtime_s: float) -> bool:
        """The channel is ready for a frame that was put out. Returns whether it is still to go."""

    def receive(
        self, now_s: float, frame: Frame, aired_s: float, stamp_s: float, signal: Signal
    ) -> float | None:
        """The sender's clock read `stamp_s` at `aired_s`.

        If the chip is to acknowledge the frame, this returns the battery's level for that.
        """

    def overhear(
        self, now_s: float, frame: Frame, aired_s: float, stamp_s: float, signal: Signal
    ) -> None:
        """The same, for a frame that was meant for others."""
