"""What is the same above every MAC: numbering, the messages that await an answer, duplicates."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Protocol

from motefield.network.encoding import timestamps
from motefield.network.encoding.codec import BadFrame, Codec
from motefield.network.mac.duplicates import Duplicates
from motefield.network.mac.interface import Mac, Sending, Signal
from motefield.network.mac.quality import LinkQuality
from motefield.network.phy.signal import LastFrame, lqi_of
from motefield.network.platform.platform import Platform
from motefield.network.platform.power import Power
from motefield.network.util.tuples import make
from motefield.network.vocabulary.effects import ALL
from motefield.network.vocabulary.frames import (
    MAX_FRAME_BYTES,
    Ack,
    Fate,
    Message,
    Packet,
    Tuning,
    kind_of,
)
from motefield.network.vocabulary.records import Reception

MOST_UNACKNOWLEDGED = 256


class Upper(Protocol):
    """Is told of the messages that arrive, and of how each `send` ends."""

    def on_message(self, now_s: float, src: int, message: Message) -> None: ...

    def on_delivered(self, now_s: float, dst: int, message: Message) -> None: ...

    def on_undelivered(self, now_s: float, dst: int, message: Message) -> None: ...

    def on_overheard(self, now_s: float, src: int, dst: int | None, message: Message) -> None: ...


class LinkUpper(Upper, Protocol):
    def on_crowded_out(self, now_s: float, dst: int, message: Message) -> None:
        """The message never got the channel, which says nothing about its receiver."""


class Link:
    upper: LinkUpper  # which sets this

    def __init__(
        self, platform: Platform, codec: Codec, power: Power, make_mac: Callable[["Link"], Mac]
    ) -> None:
        self.platform, self.place, self.timers = platform, platform.place, platform.timers
        self.codec = codec
        self.power = power
        self.duplicates = Duplicates()
        self.unacknowledged: dict[int, tuple[int, Message]] = {}  # by seq, with the receiver
        #: By seq: broadcasts that others may merge with. The MAC removes each as it is sent.
        self.queued: dict[int, tuple[Message, tuple[int, ...]]] = {}
        self.seq = 0  # of the latest frame
        self._heard_s: dict[int, float] = {}
        self.last: Signal | int | None = None  # the latest frame's strength, or a send's attempts
        self.quality = None if self.place.links == "exact" else LinkQuality(self.place)
        self.mac = make_mac(self)

    # For the layers above.

    def last_frame(self) -> LastFrame:
        if not callable(self.last):
            return LastFrame(attempts=self.last)
        rssi_dbm = self.last(self.place.id)
        return LastFrame(round(rssi_dbm, 2), lqi_of(rssi_dbm - self.place.radio.sensitivity_dbm))

    def tune(self, channel: int | None, power_dbm: float | None) -> None:
        was = self.place.tuning or self.place.radio.tuning
        power_dbm = was.power_dbm if power_dbm is None else power_dbm
        self.place.tuning = Tuning(channel or was.channel, power_dbm)
        self.platform.put(self.place.tuning)

    def send(
        self,
        now_s: float,
        dst: int,
        message: Message,
        until_s: float = math.inf,
        suspect_at_s: float = math.inf,
        awake: bool = False,
    ) -> None:
        """Send to one neighbour until it acknowledges. `upper` is told once how that ends.

        After `until_s` the message is of no use, and is given up without suspecting the peer. After
        `suspect_at_s` and two tries, the peer counts as silent even if retries are left.
        """
        if not (self.place.reaches(dst) or self.place.may_try(dst)):
            self.refuse(now_s, dst, message, "range")
        elif len(self.unacknowledged) >= MOST_UNACKNOWLEDGED:
            self.refuse(now_s, dst, message, "unacknowledged")
        else:
            seq = self.seq = self.seq + 1
            self.unacknowledged[seq] = dst, message
            sending = seq, message, (dst,), dst, awake, until_s, suspect_at_s, False
            self.mac.send(now_s, make(Sending, sending))

    def refuse(self, now_s: float, dst: int, message: Message, cause: str) -> None:
        """`upper` is told after a round trip. If it then sends again, time still goes on."""
        self.platform.note(now_s, "unsent", type=kind_of(message), dst=dst, cause=cause)
        self.platform.backlogs.add("refused", MAX_FRAME_BYTES)
        self._refused.append((now_s + self.place.round_trip_s, dst, message, cause))
        self.timers.set("refused", self._refused[0][0], self._tell_of_refusal)

    def broadcast(
        self,
        now_s: float,
        audience: Iterable[int],
        message: Message,
        merge: bool = False,
        awake: bool = False,
    ) -> None:
        """Send once, unacknowledged, to `ALL` or to the stations of `audience` that are in range.

        Repeats that come faster than a busy channel can take them would congest it. With `merge`, a
        receiver is skipped while an equal message is still queued for it.
        """
        is_to_all = audience is ALL
        audience = self.place.all_in_range() if is_to_all else audience
        is_sure = self.place.links == "exact" and not self.place.tuning
        wanted = self.place.reaches if is_sure else self.place.may_try
        receivers = tuple(filter(wanted, dict.fromkeys(audience)))
        goes_anyway = is_to_all and (self.mac.sends_to_nobody or not is_sure)
        for queued, served in self.queued.values() if merge else ():
            if type(queued) is type(message) and queued == message:
                receivers = tuple([node for node in receivers if node not in served])
                goes_anyway = False
        if receivers or goes_anyway:
            seq = self.seq = self.seq + 1
            if merge:
                self.queued[seq] = message, receivers
            sending = seq, message, receivers, None, awake, math.inf, math.inf, is_to_all
            self.mac.send(now_s, make(Sending, sending))

    def suspects(self, now_s: float, node: int) -> bool:
        return self.place.neighbours.is_suspect(self.platform.clock.local_s(now_s), node)

    def heard_since(self, since_s: float) -> set[int]:
        return {node for node, t_s in self._heard_s.items() if t_s >= since_s}

    @cached_property
    def _refused(self) -> deque[tuple[float, int, Message, str]]:
        return deque()

    def _tell_of_refusal(self, now_s: float) -> None:
        _, dst, message, cause = self._refused.popleft()
        self.platform.backlogs.add("refused", -MAX_FRAME_BYTES)
        if self._refused:
            self.timers.set("refused", self._refused[0][0], self._tell_of_refusal)
        tell = self.upper.on_undelivered if cause == "range" else self.upper.on_crowded_out
        self.last = 0
        tell(now_s, dst, message)

    # For the MAC.

    def on_fate(self, now_s: float, seq: int, fate: Fate, attempts: int) -> None:
        """Only the first fate of a message counts."""
        if seq not in self.unacknowledged:
            self.queued.pop(seq, None)
            return
        if self.platform.locate:
            self.platform.locate(now_s)
        dst, message = self.unacknowledged.pop(seq)
        neighbours, self.last = self.place.neighbours, attempts
        if self.quality and attempts:
            self.quality.on_sent(now_s, dst, attempts, fate == "delivered")
        if fate == "delivered":
            neighbours.heard(dst, neighbours.battery_j(dst))
            self._heard_s[dst] = now_s
            self.upper.on_delivered(now_s, dst, message)
        elif fate == "crowded out":
            self.upper.on_crowded_out(now_s, dst, message)
        else:
            if fate == "unanswered":
                neighbours.suspect(self.platform.clock.local_s(now_s), dst)
            self.upper.on_undelivered(now_s, dst, message)

    def decode(self, now_s: float, data: bytes) -> Packet | None:
        """Data that is no packet for this station is recorded as dropped."""
        place = self.place
        if self.platform.locate:
            self.platform.locate(now_s)
        try:
            src, _, seq, dst, _, message = packet = self.codec.decode(data)
        except BadFrame as bad:
            self.platform.put(Reception(now_s, place.id, None, None, None, bad.cause))
            return None
        if dst is None or dst == place.id:
            return packet
        self.platform.put(Reception(now_s, place.id, kind_of(message), src, seq, "foreign"))
        return None

    def accept(
        self,
        now_s: float,
        packet: Packet,
        data: bytes,
        aired_s: float,
        stamp_s: float,
        signal: Signal,
        cause: str | None,
    ) -> str | None:
        """Record a packet, and hand its message up if it is new and the MAC has no `cause` not to.

        Returns the cause, if it is dropped.
        """
        src, life, seq, _, battery_j, message = packet
        platform, place = self.platform, self.place
        cause = cause or self.duplicates.admit(src, life, seq)
        platform.outputs.append(
            make(Reception, (now_s, place.id, kind_of(message), src, seq, cause, data))
        )
        if cause is None:
            place.neighbours.heard(src, battery_j)
            self._heard_s[src] = now_s
            if self.quality:
                self.quality.on_heard(src, signal(place.id))
            if type(message) is not Ack:
                self.last, local_s = signal, platform.clock.local_s(aired_s)
                if local_s != stamp_s and self.codec.is_stamped(message):
                    message = self.codec.shifted(message, timestamps.offset_s(stamp_s, local_s))
                self.upper.on_message(now_s, src, message)
        return cause

    def overhear(
        self, now_s: float, data: bytes, aired_s: float, stamp_s: float, signal: Signal
    ) -> None:
        """A message is handed up once, however many of its tries are heard."""
        if self.platform.locate:
            self.platform.locate(now_s)
        src, life, seq, dst, _, message = self.codec.decode(data)
        if not self._overheard.admit(src, life, seq):
            self.last, local_s = signal, self.platform.clock.local_s(aired_s)
            if local_s != stamp_s and self.codec.is_stamped(message):
                message = self.codec.shifted(message, timestamps.offset_s(stamp_s, local_s))
            self.upper.on_overheard(now_s, src, dst, message)

    @cached_property
    def _overheard(self) -> Duplicates:
        return Duplicates()
