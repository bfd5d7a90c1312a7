"""Acknowledges and retries as the thesis does. Each packet is one frame, and no radio sleeps."""

from collections.abc import Hashable
from functools import partial

from motefield.network.mac.interface import Sending, Signal
from motefield.network.mac.link import Link
from motefield.network.mac.thesis.history import LinkHistory
from motefield.network.phy.thesis import bits_of
from motefield.network.util.tuples import make
from motefield.network.vocabulary.frames import Ack, Frame, Message, Packet, Tuning, kind_of
from motefield.network.vocabulary.records import Sent

BACKOFF_UNIT_S = 250e-6
MOST_BACKOFF_UNITS = 16


class ThesisMac:
    has_short_frames = awaits_each_ack = sends_to_nobody = False

    def __init__(self, link: Link) -> None:
        self._link = link
        self._platform, self._place, self._power = link.platform, link.place, link.power
        self._history = LinkHistory()
        self._attempts: dict[int, int] = {}  # by seq, of the frames that have been sent again

    def start(self, now_s: float) -> None:
        if self._power.pays_to_listen:  # no real radio has the thesis's free channel to wake it
            self._power.listen(now_s, 0.0)

    def send(self, now_s: float, sending: Sending, tuning: Tuning | None = None) -> None:
        seq, message, receivers, dst, _, until_s, suspect_at_s, is_to_all = sending
        if dst is not None and type(message) is not Ack:
            self._history.on_send()
        me, life = self._place.id, self._place.life
        data = self._link.codec.encode((me, life, seq, dst, self._power.battery_j, message))
        head = data, me, receivers, kind_of(message), seq, dst is None, (len(data),)
        rest = 1, until_s, suspect_at_s, None, tuning or self._place.tuning, is_to_all, None
        self._platform.outputs.append(make(Frame, (*head, *rest)))

    def frames_for(self, message: Message) -> int:
        return 1

    def keep_radio_on(self, now_s: float, reason: Hashable, until_s: float) -> None:
        """Any frame wakes this radio."""

    def on_air(self, now_s: float, frame: Frame, airtime_s: float) -> bool:
        """A frame is paid for as it begins, and is always completed."""
        link, platform = self._link, self._platform
        data, src, receivers, kind, seq, broadcast, _, attempt = frame[:8]
        if platform.locate:
            platform.locate(now_s)
        if link.queued:
            link.queued.pop(seq, None)
        awaited = not broadcast and kind != "Ack"
        if awaited and seq not in link.unacknowledged:
            return False
        bits = bits_of(kind, len(data), self._place.radio.frame_bits)
        if not self._power.pay_to_send(now_s, frame, bits):
            return False
        sent = now_s, src, kind, seq, receivers, broadcast, attempt, self._power.battery_j
        header = seq, awaited, platform.clock.local_s(now_s + airtime_s)
        platform.outputs.append(make(Sent, (*sent, data, (), header)))
        if awaited:
            if attempt > 1:
                self._attempts[seq] = attempt
            due_s = now_s + airtime_s + self._ack_timeout_s(now_s, frame)
            platform.timers.set(seq, due_s, partial(self._retry, frame))
        return True

    def receive(
        self, now_s: float, frame: Frame, aired_s: float, stamp_s: float, signal: Signal
    ) -> None:
        link, data, kind, cause = self._link, frame.data, frame.kind, None
        if (packet := link.decode(now_s, data)) is None:
            return
        src, life, _, dst, _, message = packet
        bits = bits_of(kind, len(data), self._place.radio.frame_bits)
        if not self._power.pay_to_receive(now_s, kind, bits):
            cause = "dead"
        elif src in self._history.given_up:
            self._history.on_peer_heard(now_s, src, link.duplicates.has_restarted(src, life))
        tuning = self._place.tuning  # before the scheme may change it
        cause = link.accept(now_s, packet, data, aired_s, stamp_s, signal, cause)
        if type(message) is Ack:
            if cause is None and message.life == self._place.life:
                link.timers.cancel(message.seq)
                link.on_fate(now_s, message.seq, "delivered", self._attempts.pop(message.seq, 1))
        # The acknowledgement comes last, so that the sink has stored what it acknowledges. A
        # duplicate is acknowledged too, since it means that the first acknowledgement was lost.
        elif dst is not None and cause in (None, "duplicate"):
            tuning = tuning or (self._place.tuning and self._place.radio.tuning)
            self._acknowledge(now_s, packet, bool(cause), tuning)

    def overhear(
        self, now_s: float, frame: Frame, aired_s: float, stamp_s: float, signal: Signal
    ) -> None:
        bits = bits_of(frame.kind, len(frame.data), self._place.radio.frame_bits)
        if self._power.pay_to_receive(now_s, frame.kind, bits):
            self._link.overhear(now_s, frame.data, aired_s, stamp_s, signal)

    def _acknowledge(
        self, now_s: float, packet: Packet, is_duplicate: bool, tuning: Tuning | None
    ) -> None:
        src, life, seq, _, _, message = packet
        acks = 1
        # A lost acknowledgement makes a router send its load a second way as well.
        if isinstance(message, self._link.codec.routed):
            acks = self._history.acks_to_send((src, seq), is_duplicate, len(message.avoid))
        for _ in range(acks):
            self._link.seq += 1
            self.send(now_s, Sending(self._link.seq, make(Ack, (life, seq)), (src,), src), tuning)

    def _ack_timeout_s(self, now_s: float, frame: Frame) -> float:
        """How long to wait for an acknowledgement before sending the frame again."""
        link, attempt = self._link, frame.attempt
        wait_s = self._place.round_trip_s
        if attempt > 1:
            units = min(2**attempt, MOST_BACKOFF_UNITS)
            wait_s += self._platform.random.uniform() * units * BACKOFF_UNIT_S
        if type(link.unacknowledged[frame.seq][1]) in link.codec.routed:
            return wait_s  # another next hop is quicker than the end of an outage
        return max(wait_s, self._history.outage_wait_s(now_s))

    def _retry(self, frame: Frame, now_s: float) -> None:
        if frame.attempt == 1:
            self._history.on_retry()
        if not (fate := frame.fate_after(frame.attempt, self._place.radio.retries, now_s)):
            self._platform.outputs.append(frame._replace(attempt=frame.attempt + 1))
            return
        self._attempts.pop(frame.seq, None)
        self._link.on_fate(now_s, frame.seq, fate, frame.attempt)
        if fate == "unanswered":
            self._history.given_up[frame.receivers[0]] = now_s, frame.attempt
