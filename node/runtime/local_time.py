"""Wraps a scheme so that it sees its node's own clock, which may drift or be skewed."""

import math
from dataclasses import replace
from typing import Any

from motefield.network.util.bounded_dict import remember
from motefield.network.vocabulary.clocks import LocalClock
from motefield.network.vocabulary.effects import KeepRadioOn, Send, SetTimer
from motefield.network.vocabulary.frames import Message
from motefield.network.vocabulary.raw import Heard
from motefield.network.vocabulary.requests import Request
from motefield.node.interface.readings import Ignore, Reading, Sense
from motefield.node.interface.scheme import Effects, Scheme
from motefield.node.interface.site import Site

MOST_PENDING = 4096


class OnLocalTime(Scheme):
    """Each time that goes into the scheme is on `clock`, and each that comes out is made true."""

    def __init__(self, site: Site, inner: Scheme, clock: LocalClock) -> None:
        super().__init__(site, None)
        self.clock = clock
        self._inner = inner
        # Converting a time there and back could round it. So a reading gets the very value that its
        # `Sense` had, a timer never fires before the time that it was set for, and only a skew sets
        # the time back.
        self._asked_s: dict[float, tuple[float, ...]] = {}
        self._due_s: dict[Any, tuple[float, LocalClock]] = {}
        self._latest = -math.inf, clock

    def on_start(self, now_s: float) -> Effects:
        return self._to_true_time(self._inner.on_start(self._local_s(now_s)))

    def on_message(self, now_s: float, sender: int, message: Message) -> Effects:
        return self._to_true_time(self._inner.on_message(self._local_s(now_s), sender, message))

    def on_overheard(self, now_s: float, sender: int, to: int | None, message: Message) -> Effects:
        return self._to_true_time(
            self._inner.on_overheard(self._local_s(now_s), sender, to, message)
        )

    def on_frame(self, now_s: float, frame: Heard) -> Effects:
        return self._to_true_time(self._inner.on_frame(self._local_s(now_s), frame))

    def on_transmitted(self, now_s: float, data: bytes, ok: bool) -> Effects:
        return self._to_true_time(self._inner.on_transmitted(self._local_s(now_s), data, ok))

    def on_reading(self, now_s: float, reading: Reading) -> Effects:
        t_s, asked_s = self.clock.local_s(reading.t_s), reading.asked_s
        if asked_s is not None and (waiting := self._asked_s.pop(asked_s, None)):
            if waiting[1:]:
                self._asked_s[asked_s] = waiting[1:]
            asked_s = waiting[0]
            if self.clock.true_s(asked_s) == reading.t_s:
                t_s = asked_s
        local = Reading(t_s, reading.sounds, asked_s, reading.samples)
        return self._to_true_time(self._inner.on_reading(self._local_s(now_s, t_s), local))

    def on_request(self, now_s: float, request: Request) -> Effects:
        return self._to_true_time(self._inner.on_request(self._local_s(now_s), request))

    def on_timer(self, now_s: float, key: Any) -> Effects:
        due_s, set_by = self._due_s.pop(key, (-math.inf, None))
        local_s = self._local_s(now_s, due_s if set_by == self.clock else -math.inf)
        return self._to_true_time(self._inner.on_timer(local_s, key))

    def on_delivered(self, now_s: float, to: int, message: Message) -> Effects:
        return self._to_true_time(self._inner.on_delivered(self._local_s(now_s), to, message))

    def on_undelivered(self, now_s: float, to: int, message: Message) -> Effects:
        return self._to_true_time(self._inner.on_undelivered(self._local_s(now_s), to, message))

    def _local_s(self, now_s: float, least_s: float = -math.inf) -> float:
        latest_s, read_on = self._latest
        if read_on == self.clock:
            least_s = max(least_s, latest_s)
        self._latest = max(least_s, self.clock.local_s(now_s)), self.clock
        return self._latest[0]

    def _to_true_time(self, effects: Effects) -> Effects:
        true_s = self.clock.true_s
        for effect in effects or ():
            match effect:
                case SetTimer(key, at_s, from_cpu):
                    remember(self._due_s, key, (at_s, self.clock), MOST_PENDING)
                    yield SetTimer(key, true_s(at_s), from_cpu)
                case Send() | KeepRadioOn():
                    yield replace(effect, until_s=true_s(effect.until_s))
                case Ignore(signature, until_s):
                    yield Ignore(signature, true_s(until_s))
                case Sense(at_s, aimed):
                    asked_s = true_s(at_s)
                    waiting = (*self._asked_s.get(asked_s, ()), at_s)
                    # A paused node misses its readings, so not every `Sense` is answered.
                    remember(self._asked_s, asked_s, waiting, MOST_PENDING)
                    yield Sense(asked_s, aimed)
                case _:
                    yield effect
