"""A station's part of a raw radio: all that its chip does with the bytes of a frame.

The medium, which never reads those, has the chip's timing.
"""

import math
from collections import deque
from collections.abc import Callable, Hashable

from motefield.network.mac.ieee802154.mac_frames import encode_ack, with_fcs
from motefield.network.mac.interface import Sending, Signal
from motefield.network.mac.link import Link
from motefield.network.mac.raw.headers import RAW, Header, header_of, is_for
from motefield.network.phy.ieee802154 import airtime_s
from motefield.network.platform.backlogs import ITEM_BYTES, QUEUES, Queue
from motefield.network.util.bounded_dict import remember
from motefield.network.vocabulary.frames import Frame, Message, Terms, Tuning
from motefield.network.vocabulary.outputs import KeptOn, Overhears
from motefield.network.vocabulary.raw import Filtering, Heard, SetAddresses, Transmit
from motefield.network.vocabulary.records import Reception

MOST_RECEIVERS = 256  # whose last frame is kept, to know a repeat of it
NO_MESSAGES = (
    'radio.standard = "raw" carries no messages. Transmit frames, or choose the standard "802.15.4"'
)
NO_FCS = (
    "A node with addresses sent bytes that are no 802.15.4 frame, so no chip acknowledges them or "
    "lets them through its filter. If they lack only the check sequence, transmit with add_fcs."
)

QUEUES["transmit"] = Queue("frames that wait for its radio", "Await on_transmitted", 1)


class RawMac:
    has_short_frames = awaits_each_ack = sends_to_nobody = True

    on_frame: Callable[[float, Heard], None]  # its host sets this

    def __init__(self, link: Link) -> None:
        self._link, self._platform, self._place = link, link.platform, link.place
        self._addresses: SetAddresses | None = None
        self._filtering = Filtering()
        self._has_warned = False
        self._waiting: deque[tuple[Transmit, Tuning | None]] = deque()
        self._under_way: Frame | None = None  # the first of those, once the medium has it
        self._latest: dict[Hashable, Frame] = {}  # not acknowledged, by whom it was for
        self._unanswered = Header(RAW)  # of the last of those
        self._listens_until_s, self._is_listening = math.inf, False
        self._ready_s: float | None = -math.inf  # when the crystal runs; None while it is off

    # For the layers above.

    def start(self, now_s: float) -> None:
        self._advance(now_s)

    def send(self, now_s: float, sending: Sending) -> None:
        raise ValueError(NO_MESSAGES)

    def frames_for(self, message: Message) -> int:
        raise ValueError(NO_MESSAGES)

    def keep_radio_on(self, now_s: float, reason: Hashable, until_s: float) -> None:
        self._listens_until_s = until_s
        self._advance(now_s)

    def set_addresses(self, now_s: float, addresses: SetAddresses) -> None:
        if not self._addresses:  # the chip answers even for a scheme that has no `on_frame`
            self._platform.put(Overhears())
        self._addresses = addresses
        filtering = Filtering(addresses.pan, addresses.own) if addresses.filter else Filtering()
        if filtering != self._filtering:
            self._filtering = filtering
            self._platform.put(filtering)

    def transmit(self, now_s: float, transmit: Transmit) -> None:
        self._platform.backlogs.add("transmit", ITEM_BYTES)
        if self._addresses and not (transmit.add_fcs or self._has_warned):
            self._has_warned = header_of(transmit.data).kind == RAW
            if self._has_warned:
                self._platform.note(now_s, "warning", text=NO_FCS)
        self._waiting.append((transmit, self._place.tuning))
        self._advance(now_s)

    def finish(self, now_s: float, ok: bool, tell: Callable[[bytes], None]) -> None:
        """The medium is done with the frame. The crystal runs on while the scheme is told."""
        frame, self._under_way = self._under_way, None
        assert frame
        self._platform.backlogs.add("transmit", -ITEM_BYTES)
        transmit, _ = self._waiting.popleft()
        if ok and (header := header_of(frame.data)).wants_ack:
            self._unanswered = header
            remember(self._latest, header.to, frame, MOST_RECEIVERS)
        tell(transmit.data)
        self._advance(now_s)

    def _advance(self, now_s: float) -> None:
        """Bring the radio to the state that is asked for, as far as its crystal allows."""
        timers, wants_to_listen = self._platform.timers, self._listens_until_s > now_s
        if not (wants_to_listen or self._waiting):
            self._ready_s = None
        elif self._ready_s is None:
            self._ready_s = self._link.power.start_crystal(now_s)
        if self._ready_s is not None and now_s < self._ready_s:
            timers.set(self, self._ready_s, self._advance)
            return
        if wants_to_listen != self._is_listening:
            self._is_listening = wants_to_listen
            self._platform.put(KeptOn(math.inf if wants_to_listen else 0.0))
            self._link.power.listen(now_s, 0.0 if wants_to_listen else None)
        if wants_to_listen and self._listens_until_s < math.inf:
            timers.set(self, self._listens_until_s, self._advance)
        else:
            timers.cancel(self)
        if self._waiting and not self._under_way:
            self._under_way = self._frame_for(*self._waiting[0])
            self._platform.put(self._under_way)

    def _frame_for(self, transmit: Transmit, tuning: Tuning | None) -> Frame:
        data = with_fcs(transmit.data) if transmit.add_fcs else transmit.data
        frame = self._new_frame(data, header := header_of(data), transmit.check, tuning)
        if (earlier := self._latest.get(header.to)) and earlier.data == data:
            return frame._replace(seq=earlier.seq, attempt=earlier.attempt + 1)
        return frame

    def _new_frame(self, data: bytes, header: Header, checks: bool, tuning: Tuning | None) -> Frame:
        link = self._link
        link.seq += 1
        terms = Terms(link.power.battery_j, False, header.wants_ack, False, checks, header.to)
        head = data, self._place.id, (), header.kind, link.seq, True, (len(data),)
        return Frame(*head, terms=terms, tuning=tuning)

    # For the medium.

    def on_air(self, now_s: float, frame: Frame, airtime_s: float) -> bool:
        return True

    def receive(
        self, now_s: float, frame: Frame, aired_s: float, stamp_s: float, signal: Signal
    ) -> None:
        link, platform, data = self._link, self._platform, frame.data
        if platform.locate:
            platform.locate(now_s)
        cause = None if link.power.draw(now_s) else "dead"
        platform.put(
            Reception(now_s, self._place.id, frame.kind, frame.src, frame.seq, cause, data)
        )
        if cause:
            return
        header = header_of(data)
        if header.kind == "Ack" and header.number == self._unanswered.number:
            self._latest.pop(self._unanswered.to, None)
        told_pending, link.last = self._acknowledge(frame.src, header), signal
        rssi_dbm, lqi, _ = link.last_frame()
        assert rssi_dbm is not None
        assert lqi is not None
        t_s = platform.clock.local_s(aired_s - airtime_s(len(data)))
        self.on_frame(now_s, Heard(data, t_s, rssi_dbm, lqi, told_pending))

    overhear = receive

    def _acknowledge(self, sender: int, header: Header) -> bool:
        """Returns whether an acknowledgement goes out with its frame-pending bit set."""
        mine = self._addresses
        if not (header.wants_ack and mine and header.to and is_for(header.to, mine.pan, mine.own)):
            return False
        data = encode_ack(header.number, is_pending := header.src in mine.pending)
        ack = self._new_frame(data, Header("Ack"), False, self._place.tuning)
        self._platform.put(ack._replace(receivers=(sender,)))
        return is_pending
