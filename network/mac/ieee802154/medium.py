"""802.15.4 radios on the medium: who hears which copy of a frame, and has a whole message."""

import math
from collections.abc import Sequence
from typing import Any

from motefield.network.mac.ieee802154.chip import Airing, Chip
from motefield.network.mac.ieee802154.metered import MeteredMedium
from motefield.network.mac.ieee802154.transceiver import KEPT
from motefield.network.mac.medium import Absence, MediumHost
from motefield.network.phy.air import Air
from motefield.network.phy.channel_faults import ChannelFaults
from motefield.network.phy.ieee802154 import COPY_GAP_S, next_copy_s
from motefield.network.phy.interference import Interference
from motefield.network.phy.placement import Placement
from motefield.network.phy.transmissions import ROUNDING_S
from motefield.network.util.tuples import make
from motefield.network.vocabulary.frames import Frame, Tuning
from motefield.network.vocabulary.records import Reception

ASLEEP = -math.inf  # as the time of the copy that a radio hears


class Ieee802154Medium(MeteredMedium):
    def __init__(self, host: MediumHost, air: Air, faults: ChannelFaults) -> None:
        super().__init__(host, air, faults)
        self._side_interference = Interference(air, "overheard")  # so that it changes no other draw
        self._chips: dict[int, Chip] = {}  # made on first use
        self._charges_j: dict[int, float] = {}  # with which each station began its life
        self._awaited: dict[Airing, None] = {}  # those that a receiver has yet to hear

    def queue(self, now_s: float, frame: Frame) -> None:
        self._chip(frame.src).send(now_s, frame)

    def tune(self, now_s: float, station: int, tuning: Tuning) -> None:
        super().tune(now_s, station, tuning)
        self._chip(station).tuning = tuning

    def switch_on(self, now_s: float, place: Placement, charge_j: float) -> None:
        super().switch_on(now_s, place, charge_j)
        self._charges_j[place.id] = charge_j
        if chip := self._chips.get(place.id):
            chip.switch_on(self.places[place.id], charge_j)

    def _stop_chip(self, now_s: float, station: int, absence: Absence) -> None:
        self._chip(station).stop(now_s, is_paused=absence == "paused")

    def resume(self, now_s: float, station: int) -> None:
        super().resume(now_s, station)
        self._chips[station].resume(now_s)

    def keep_on(self, now_s: float, station: int, until_s: float) -> None:
        radio = self._chip(station).radio
        if until_s > now_s > radio.off_s:
            radio.wake(now_s)
            for train in self._awaited:  # it need not wait for its check to hear these
                copy_s = next_copy_s(train.start_s, train.airtime_s, now_s)
                if copy_s < train.awaited.get(station, ASLEEP):
                    self.at(copy_s + train.airtime_s, self._end_early_copy, train, station, copy_s)
        radio.hold(now_s, KEPT, until_s)

    def cut_off(self, now_s: float) -> None:
        super().cut_off(now_s)
        for sent in self._awaited:
            for dst in sent.awaited:
                self.drop(now_s, sent.frame, dst, "ended")
        for chip in self._chips.values():
            chip.stop(now_s, is_paused=True)

    def _chip(self, station: int) -> Chip:
        if station not in self._chips:
            given = self.places[station], self._charges_j[station], self._put_on_air
            self._chips[station] = Chip(self, self._costs, *given)
        return self._chips[station]

    # On the air.

    def _put_on_air(self, sent: Airing) -> None:
        self.begin(sent)
        start_s, receivers = sent.start_s, sent.frame.receivers
        awaited = sent.awaited = dict.fromkeys(receivers, start_s)
        self._awaited[sent] = None
        if self.air.radio.check_interval_s:
            for dst in receivers:
                if start_s <= self._chip(dst).radio.off_s:
                    continue
                awaited[dst] = ASLEEP
                if sent.is_train:
                    copy_s = awaited[dst] = self._checked_copy_s(sent, dst)
                    self.at(copy_s + sent.airtime_s, self._end_copy, sent, (dst,))
            receivers = tuple([dst for dst in receivers if awaited[dst] <= start_s])
        self.at(start_s + sent.airtime_s, self._end_copy, sent, receivers)
        for dst in self.bystanders(sent) if self.overhearers else ():
            if start_s <= self._chip(dst).radio.off_s:
                self.at(start_s + sent.airtime_s, self._end_side_copy, sent, dst, start_s)
            elif sent.is_train:
                copy_s = self._checked_copy_s(sent, dst)
                self.at(copy_s + sent.airtime_s, self._end_side_copy, sent, dst, copy_s)

    def _checked_copy_s(self, train: Airing, sleeper: int) -> float:
        """When the first copy begins after the sleeper's next check."""
        phase_s, start_s = self._costs.overhearing.phases_s.item(sleeper), train.start_s
        wait_s = (phase_s - start_s) % self.air.radio.check_interval_s
        return next_copy_s(start_s, train.airtime_s, start_s + wait_s)

    def _end_side_copy(self, now_s: float, sent: Airing, dst: int, copy_s: float) -> None:
        if sent.end_s < now_s - ROUNDING_S or not self.is_overheard(now_s, sent, dst):
            return
        if not (sent.overlaps and self._side_interference.destroys(sent, dst, copy_s)):
            (had := sent.job.had.setdefault((dst, self.places[dst].life), set())).add(sent.index)
            if len(had) == len(sent.frame.sizes):
                self.at(
                    now_s + self.places[dst].radio.latency_ms / 1000,
                    self.tell_bystanders,
                    sent,
                    [dst],
                )

    def _end_early_copy(self, now_s: float, sent: Airing, dst: int, copy_s: float) -> None:
        is_on = now_s <= self._chips[dst].radio.off_s
        if is_on and now_s <= sent.end_s + ROUNDING_S and copy_s < sent.awaited.get(dst, ASLEEP):
            sent.awaited[dst] = copy_s
            self._end_copy(now_s, sent, (dst,))

    def _end_copy(self, now_s: float, sent: Airing, receivers: Sequence[int]) -> None:
        awaited, done, lost = sent.awaited, [], {}
        for dst in receivers:
            copy_s = awaited.get(dst, math.inf)
            if copy_s + sent.airtime_s > now_s + ROUNDING_S:
                continue  # it has had an earlier copy, or awaits a later one
            if copy_s == ASLEEP or sent.end_s < now_s - ROUNDING_S:
                lost[dst] = "asleep"  # through a single frame, or until its train was cut short
            elif sent.overlaps and self._interference.destroys(sent, dst, copy_s):
                ends_s = now_s + COPY_GAP_S + sent.airtime_s
                if ends_s <= sent.end_s + ROUNDING_S and now_s <= self._chip(dst).radio.off_s:
                    awaited[dst] = now_s + COPY_GAP_S
                    self.at(ends_s, self._end_copy, sent, (dst,))
                    continue
                lost[dst] = "collision"
            del awaited[dst]
            done.append(dst)
        if not awaited:
            self._awaited.pop(sent, None)
        if done:
            self.carry(now_s, sent, done, lost)

    # At the receivers.

    def hand_over(self, now_s: float, sent: Any, receivers: Sequence[int]) -> None:
        frame = sent.frame
        if frame.kind == "Ack":
            (dst,) = receivers
            self.host.record(make(Reception, (now_s, dst, "Ack", frame.src, frame.seq, None, b"")))
            self._chip(dst).on_ack(now_s, sent)
            return
        if len(frame.sizes) > 1:
            receivers = [dst for dst in receivers if self._is_whole(now_s, sent, dst)]
        if not receivers:
            return
        aired_s = sent.start_s + sent.airtime_s
        levels_j = self.host.ask_all(
            now_s, receivers, "receive", frame, aired_s, sent.stamp_s, sent
        )
        for dst, battery_j in zip(receivers, levels_j, strict=True):
            if battery_j is not None and dst not in self.down:
                chip = self._chip(dst)
                chip.battery_j = min(chip.battery_j, battery_j)
                chip.radio.served_s += sent.airtime_s * (sent.start_s <= chip.radio.off_s)
                if sent.job.terms.wants_ack:
                    chip.acknowledge(now_s, sent)

    def _is_whole(self, now_s: float, sent: Airing, dst: int) -> bool:
        """Takes a fragment. One that leaves the message unfinished is recorded here."""
        chip, frame = self._chip(dst), sent.frame
        had = sent.job.had.setdefault((dst, chip.place.life), set())
        cause = "duplicate" if sent.index in had else None
        had.add(sent.index)
        if len(had) == len(frame.sizes):
            return True
        self.host.record(Reception(now_s, dst, frame.kind, frame.src, frame.seq, cause))
        chip.radio.served_s += sent.airtime_s * (sent.start_s <= chip.radio.off_s)
        # To acknowledge the last would say that the whole message has come.
        if sent.job.terms.wants_ack and sent.index + 1 < len(frame.sizes):
            chip.acknowledge(now_s, sent)
        return False
