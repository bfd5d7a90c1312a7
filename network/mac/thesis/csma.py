"""CSMA/CA as in Hamouda's appendix A, with the timing of Table 1.

A station waits for a free channel, then DIFS, then a random number of slots, and freezes that count
whenever a station in range sends. An acknowledgement waits only SIFS. A receiver loses a frame that
overlaps any other within its own range, so hidden terminals collide.

The radio's latency is added after the airtime. It delays acknowledgements, so they too wait for a
free channel; with no latency they always find one, as in the thesis.
"""

import math
from collections.abc import Callable
from typing import Protocol

from motefield.network.phy.thesis import BITS_PER_S, bits_of
from motefield.network.phy.transmissions import Transmission
from motefield.network.util.randomness import Stream
from motefield.network.vocabulary.frames import Frame

PROPAGATION_S = 1e-6
SLOT_S = 50e-6
SIFS_S = 28e-6
DIFS_S = 128e-6
LEAST_WINDOW, MOST_WINDOW = 255, 1024
MOST_QUEUED = 128


class CsmaHost(Protocol):
    at: Callable[..., None]

    def put_on_air(self, now_s: float, frame: Frame, airtime_s: float) -> Transmission | None: ...

    def end(self, now_s: float, sent: Transmission, cause: str | None = None) -> None: ...


class Transceiver:
    __slots__ = ("acks", "channel", "counting_s", "frames", "id", "slots", "start_s")

    def __init__(self, station: int) -> None:
        self.id, self.channel = station, 0  # that of its next frame
        self.frames: list[Frame] = []  # short, and far quicker to make than a deque
        self.acks: list[Frame] = []
        self.slots: int | None = None  # of back-off left for the first of `frames`
        self.counting_s = math.inf  # when the countdown of those slots began
        self.start_s: float | None = None  # when it will send, unless it is frozen first


class Csma:
    def __init__(
        self, host: CsmaHost, seed: int, frame_bits: int = 0, first_channel: int = 0
    ) -> None:
        self._host = host
        self._seed = seed
        self._first_channel = first_channel  # of a radio that has not been tuned
        self._frame_bits = frame_bits
        self._random: dict[int, Stream] = {}
        # Only stations with something to send exist here, so sleepers cost nothing.
        self._active: dict[int, Transceiver] = {}
        self._sending: dict[Transceiver, Transmission | None] = {}  # None as it begins

    def send(self, now_s: float, frame: Frame) -> None:
        radio = self._active.get(src := frame.src)
        if radio is None:
            radio = self._active[src] = Transceiver(src)
        queue = radio.acks if frame.kind == "Ack" else radio.frames
        if len(queue) >= MOST_QUEUED:
            if sent := self._host.put_on_air(now_s, frame, 0.0):
                self._host.end(now_s, sent, "overflow")
            return
        queue.append(frame)
        if queue is radio.acks and len(queue) == 1:
            self._freeze(now_s, radio)
        self._contend(now_s, radio)

    def withdraw(self, src: int) -> list[Frame]:
        """Take back what a station has queued. A frame that is on the air stays there."""
        radio = self._active.get(src)
        if radio is None:
            return []
        frames = [*radio.acks, *radio.frames]
        radio.frames.clear()
        radio.acks.clear()
        radio.slots = radio.start_s = None
        if radio not in self._sending:
            del self._active[src]
        return frames

    def on_air(self) -> list[Frame]:
        return [sent.frame for sent in self._sending.values() if sent]

    def draw_slots(self, src: int, attempt: int) -> int:
        if src not in self._random:
            self._random[src] = Stream(self._seed, "back-off", src)
        window = min(LEAST_WINDOW << (attempt - 1), MOST_WINDOW)
        return int(self._random[src].uniform() * (window + 1))

    def _contend(self, now_s: float, radio: Transceiver) -> None:
        if radio.start_s is not None or radio in self._sending:
            return
        if not (radio.acks or radio.frames):
            del self._active[radio.id]
            return
        tuning = (radio.acks or radio.frames)[0].tuning
        channel = radio.channel = tuning.number if tuning else self._first_channel
        for sent in self._sending.values():
            if sent and sent.disturbs(radio.id, channel):
                return
        if radio.acks:
            radio.start_s = now_s + SIFS_S
        else:
            if radio.slots is None:
                radio.slots = self.draw_slots(radio.id, radio.frames[0].attempt)
            radio.counting_s = now_s + DIFS_S
            radio.start_s = radio.counting_s + radio.slots * SLOT_S
        self._host.at(radio.start_s, self._begin, radio)

    def _freeze(self, now_s: float, radio: Transceiver) -> None:
        if radio.slots and now_s > radio.counting_s:
            radio.slots = max(0, radio.slots - int((now_s - radio.counting_s) / SLOT_S + 1e-6))
        radio.start_s, radio.counting_s = None, math.inf

    def _begin(self, now_s: float, radio: Transceiver) -> None:
        if radio.start_s != now_s:
            return  # its countdown was frozen after this call was queued
        radio.start_s, radio.counting_s = None, math.inf
        if radio.acks:
            frame = radio.acks.pop(0)
        else:
            frame, radio.slots = radio.frames.pop(0), None
        airtime_s = bits_of(frame.kind, frame.sizes[0], self._frame_bits) / BITS_PER_S
        self._sending[radio] = None
        if not (sent := self._host.put_on_air(now_s, frame, airtime_s)):
            del self._sending[radio]
            self._contend(now_s, radio)
            return
        # A station whose countdown ends in the same slot cannot hear this frame in time.
        heard_s, self._sending[radio] = now_s + PROPAGATION_S, sent
        for other in self._active.values():
            if other.start_s and other.start_s > heard_s and sent.disturbs(other.id, other.channel):
                self._freeze(now_s, other)
        self._host.at(now_s + airtime_s, self._end, radio, sent)

    def _end(self, now_s: float, radio: Transceiver, sent: Transmission) -> None:
        del self._sending[radio]
        self._host.end(now_s, sent)
        for other in list(self._active.values()):
            if other is radio or (other.start_s is None and sent.disturbs(other.id, other.channel)):
                self._contend(now_s, other)
