"""What the air does to a frame on one hop. This is physics: no scheme can see it."""

import math

from network.randomness import Stream
from network.settings import Radio


class Channel:
    """The links that lead away from one station."""

    def __init__(self, radio: Radio, seed: int, src: int, life: int = 0) -> None:
        self._radio = radio
        self._seed = seed
        self._src = src
        self._life = life
        self._streams: dict[int, Stream] = {}

    def carry(self, now_s: float, dst: int) -> str | float:
        """Why a frame sent now does not reach `dst`, or else how long it takes."""
        radio = self._radio
        if radio.loss and self._lost(now_s, dst):
            return "loss"
        jitter_ms = radio.jitter_ms and radio.jitter_ms * self._draw(dst)
        return (radio.latency_ms + jitter_ms) / 1000

    def _draw(self, dst: int) -> float:
        if dst not in self._streams:
            self._streams[dst] = Stream(self._seed, "link", self._src, dst, self._life)
        return self._streams[dst].uniform()

    def _lost(self, now_s: float, dst: int) -> bool:
        memory_s = channel_memory_s(self._radio)
        if memory_s == 0:
            return self._draw(dst) < self._radio.loss
        return _fade(self._seed, self._src, dst, now_s / memory_s) < self._radio.loss


def channel_memory_s(radio: Radio) -> float:
    """The mean time between fresh draws of a link's state; 0 when losses are independent."""
    return radio.burst_ms / 1000 * (1 - radio.loss) if radio.loss else 0.0


def _fade(seed: int, a: int, b: int, when: float) -> float:
    """A level between 0 and 1 that is drawn afresh at the points of a Poisson process of rate 1.

    A link that is out while its level is under `loss` is a Gilbert–Elliott channel in continuous
    time. The points in each unit of time come from a stream of their own, so the level is a pure
    function of time: both ends of a link agree on it without talking, on every engine.
    """
    unit = math.floor(when)
    while True:
        stream = Stream(seed, "fade", min(a, b), max(a, b), unit)
        level, point = None, unit - math.log(stream.uniform())
        while point <= min(when, unit + 1):
            level = stream.uniform()
            point -= math.log(stream.uniform())
        if level is not None:
            return level
        unit -= 1
