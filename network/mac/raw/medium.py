"""Raw radios on the medium: when a chip can send, and which chips pass a frame on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from motefield.network.mac.ieee802154.metered import MeteredMedium
from motefield.network.mac.ieee802154.transceiver import KEPT, Transceiver
from motefield.network.mac.medium import Absence, MediumHost
from motefield.network.mac.raw.headers import is_for
from motefield.network.phy.air import Air
from motefield.network.phy.channel_faults import ChannelFaults
from motefield.network.phy.ieee802154 import ASSESSMENT_S, TURNAROUND_S, airtime_s
from motefield.network.phy.placement import Placement
from motefield.network.phy.transmissions import ROUNDING_S, Transmission
from motefield.network.vocabulary.frames import Frame
from motefield.network.vocabulary.raw import Address, Filtering, Transmitted
from motefield.network.vocabulary.records import Event, Sent


@dataclass(slots=True)
class Chip:
    """That of one life. It finishes a frame while its station is paused."""

    radio: Transceiver
    battery_j: float  # as the station last told
    hears_from_s: float  # when its receiver last started
    free_s: float  # when the last frame that it has taken on ends
    is_alive: bool = True
    filtering: Filtering = Filtering()

    def passes(self, to: tuple[int, Address] | None) -> bool:
        pan, own = self.filtering
        return own is None or (to is not None and is_for(to, pan, own))

    def is_named_by(self, to: tuple[int, Address] | None) -> bool:
        return to is not None and to[1] in (self.filtering.own or ())


class RawMedium(MeteredMedium):
    """A frame that names a receiver is an acknowledgement of the chip's own."""

    def __init__(self, host: MediumHost, air: Air, faults: ChannelFaults) -> None:
        super().__init__(host, air, faults)
        self._chips: dict[int, Chip] = {}
        self.handlers[Filtering] = self._filter

    def switch_on(self, now_s: float, place: Placement, charge_j: float) -> None:
        super().switch_on(now_s, place, charge_j)
        earlier = self._chips.get(place.id)
        radio = earlier.radio if earlier else self._costs.radio_of(place)
        self._chips[place.id] = Chip(radio, charge_j, now_s, earlier.free_s if earlier else 0.0)
        radio.hold(now_s, KEPT, math.inf)

    def _stop_chip(self, now_s: float, station: int, absence: Absence) -> None:
        if absence == "dead":
            self._chips[station].is_alive = False
            self._chips[station].radio.release_all(now_s)

    def keep_on(self, now_s: float, station: int, until_s: float) -> None:
        if until_s > now_s:
            self._wake(now_s, self._chips[station])
        self._chips[station].radio.hold(now_s, KEPT, until_s)

    def cut_off(self, now_s: float) -> None:
        super().cut_off(now_s)
        for _, sent in self.host.pending(self._end):
            for dst in sent.frame.receivers:
                self.drop(now_s, sent.frame, dst, "ended")

    def _filter(self, now_s: float, station: int, filtering: Filtering) -> None:
        self._chips[station].filtering = filtering

    def _wake(self, now_s: float, chip: Chip) -> None:
        """Its station has already started the crystal."""
        if now_s > chip.radio.off_s:
            chip.hears_from_s = now_s + TURNAROUND_S

    # Sending.

    def queue(self, now_s: float, frame: Frame) -> None:
        assert frame.terms
        chip = self._chips[frame.src]
        chip.battery_j = min(chip.battery_j, frame.terms.battery_j)
        self._wake(now_s, chip)
        if frame.terms.checks:
            from_s = max(now_s, chip.free_s, chip.hears_from_s)
            chip.radio.hold(now_s, "check", from_s + ASSESSMENT_S)
            self.at(from_s + ASSESSMENT_S, self._assess, chip, frame, from_s)
        else:
            self._turn_round(now_s, chip, frame)

    def _assess(self, now_s: float, chip: Chip, frame: Frame, from_s: float) -> None:
        if not chip.is_alive:
            return
        chip.radio.served_s += ASSESSMENT_S
        is_clear = self.transmissions.is_clear(frame.src, self.channel_of(frame), from_s)
        if is_clear and chip.free_s <= from_s:
            self._turn_round(now_s, chip, frame)
        else:
            self.host.note(Event(now_s, frame.src, "tally", {"name": "busy_checks", "value": 1.0}))
            self.host.tell(now_s, frame.src, "give", Transmitted(False))

    def _turn_round(self, now_s: float, chip: Chip, frame: Frame) -> None:
        start_s = max(now_s, chip.free_s) + TURNAROUND_S
        chip.free_s = start_s + airtime_s(frame.sizes[0])
        chip.radio.served_s += TURNAROUND_S
        chip.radio.hold(now_s, "send", chip.free_s)
        self.at(start_s, self._emit, chip, frame)

    def _emit(self, now_s: float, chip: Chip, frame: Frame) -> None:
        if not chip.is_alive:
            return
        assert frame.terms
        length_s, to, answered = airtime_s(frame.sizes[0]), frame.terms.to, frame.receivers
        sent = Transmission(frame, now_s, length_s, now_s + length_s)
        self.begin(sent)
        receivers = tuple(
            [
                one
                for one in sent.footprint.signals_dbm
                if one in answered or (one in self.overhearers and self._chips[one].passes(to))
            ]
        )
        is_unicast = len(receivers) == 1 and (
            receivers == answered or self._chips[receivers[0]].is_named_by(to)
        )
        sent.frame = frame._replace(receivers=receivers, broadcast=not is_unicast)
        line = now_s, frame.src, frame.kind, frame.seq, receivers, not is_unicast, frame.attempt
        self.at(sent.end_s, self._end, None if answered else chip, sent)
        self.host.record_sent(Sent(*line, chip.battery_j, frame.data))

    # Receiving.

    def _end(self, now_s: float, asker: Chip | None, sent: Transmission) -> None:
        """`asker` is the chip whose station awaits the outcome."""
        self._costs.on_sent(now_s, self._chips[sent.src].radio, sent)
        if receivers := sent.frame.receivers:
            hit = [dst for dst in receivers if sent.overlaps and self._is_hit(sent, dst)]
            lost = {dst: self._deafness(now_s, sent, dst) or "collision" for dst in hit}
            self.carry(now_s, sent, receivers, lost)
        if asker and asker.is_alive:
            self.host.tell(now_s, sent.src, "give", Transmitted(True))

    def _is_hit(self, sent: Transmission, dst: int) -> bool:
        return self._interference.destroys(sent, dst, sent.start_s)

    def _is_tuned(self, sent: Transmission, dst: int) -> bool:
        return True  # that is judged as the copy arrives, which may be later

    def hand_over(self, now_s: float, sent: Transmission, receivers: Sequence[int]) -> None:
        hearers = []
        for dst in receivers:
            if cause := self._deafness(now_s, sent, dst):
                self.drop(now_s, sent.frame, dst, cause)
            else:
                self._chips[dst].radio.served_s += sent.airtime_s
                hearers.append(dst)
        if hearers:
            self.host.ask_all(now_s, hearers, "receive", sent.frame, now_s, sent.stamp_s, sent)

    def _deafness(self, now_s: float, sent: Transmission, dst: int) -> str | None:
        """Why the chip has not been able to hear all of a copy that ends now."""
        chip, from_s = self._chips[dst], now_s - sent.airtime_s + ROUNDING_S
        channel, since_s = self._tuned.get(dst, (self._first_channel, 0.0))
        if dst in self.down:
            return self.down[dst]
        if channel != sent.channel or since_s > from_s:
            return "channel"
        if chip.hears_from_s > from_s or now_s > chip.radio.off_s:
            return "asleep"
        return "collision" if chip.free_s > from_s else None
