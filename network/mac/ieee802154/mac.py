"""A station's part of the 802.15.4 MAC: it packs messages, and says how each is to be sent.

The rest is the work of its chip, which is part of the medium.
"""

import math
from collections.abc import Hashable
from functools import cached_property

from motefield.network.mac.ieee802154 import mac_frames
from motefield.network.mac.ieee802154.packing import Packer, packer_for
from motefield.network.mac.interface import Sending, Signal
from motefield.network.mac.link import Link
from motefield.network.util.tuples import make
from motefield.network.vocabulary.frames import Frame, Message, Terms, kind_of
from motefield.network.vocabulary.outputs import KeptOn


class Ieee802154Mac:
    has_short_frames = awaits_each_ack = sends_to_nobody = True

    def __init__(self, link: Link) -> None:
        self._link, self._place = link, link.place
        self._check_hz = link.place.radio.check_hz * link.place.sleeps(link.place.id)
        self._kept_until_s: dict[Hashable, float] = {}  # by reason

    def start(self, now_s: float) -> None:
        self._link.power.listen(now_s, self._check_hz)

    def send(self, now_s: float, sending: Sending) -> None:
        seq, message, receivers, dst, awake, until_s, suspect_at_s, is_to_all = sending
        link, place = self._link, self._place
        message, packed = self._packer.pack(message)
        sizes = mac_frames.sizes(len(packed), place.life, seq)
        battery_j, full_j = link.power.battery_j, place.neighbours.full_battery_j
        told_j = full_j * mac_frames.charge_of(battery_j, full_j) / mac_frames.FULL
        data = link.codec.encode((place.id, place.life, seq, dst, told_j, message))
        is_train = bool(place.radio.check_hz) and not awake
        is_train = is_train and (is_to_all or any(map(place.sleeps, receivers)))
        # An acknowledgement ends a train, so even a broadcast asks for one if it has one receiver.
        wants_ack = dst is not None or (is_train and len(receivers) == 1 and not is_to_all)
        terms = make(Terms, (battery_j, is_train, wants_ack, seq in link.queued, True, None))
        head = data, place.id, receivers, kind_of(message), seq, dst is None, sizes
        rest = 1, until_s, suspect_at_s, terms, place.tuning, is_to_all, None
        link.platform.outputs.append(make(Frame, (*head, *rest)))

    def frames_for(self, message: Message) -> int:
        packed = self._packer.pack(message)[1]
        return len(mac_frames.sizes(len(packed), self._place.life, self._link.seq + 1))

    def keep_radio_on(self, now_s: float, reason: Hashable, until_s: float) -> None:
        """This replaces an earlier call with the same reason."""
        if not self._check_hz:
            return
        link, self._kept_until_s[reason] = self._link, until_s
        until_s = max(self._kept_until_s.values())
        link.platform.put(KeptOn(until_s))
        link.power.listen(now_s, 0.0 if until_s > now_s else self._check_hz)
        if now_s < until_s < math.inf:
            link.timers.set(self, until_s, self.start)
        else:
            link.timers.cancel(self)

    def on_air(self, now_s: float, frame: Frame, airtime_s: float) -> bool:
        """The chip tells only of a broadcast that others might merge with."""
        self._link.queued.pop(frame.seq, None)
        return True

    def receive(
        self, now_s: float, frame: Frame, aired_s: float, stamp_s: float, signal: Signal
    ) -> float | None:
        link = self._link
        if (packet := link.decode(now_s, frame.data)) is None:
            return None
        cause = None if link.power.draw(now_s) else "dead"
        cause = link.accept(now_s, packet, frame.data, aired_s, stamp_s, signal, cause)
        return link.power.battery_j if cause in (None, "duplicate") else None

    def overhear(
        self, now_s: float, frame: Frame, aired_s: float, stamp_s: float, signal: Signal
    ) -> None:
        if self._link.power.draw(now_s):
            self._link.overhear(now_s, frame.data, aired_s, stamp_s, signal)

    @cached_property
    def _packer(self) -> Packer:
        return packer_for(self._link.codec)
