"""Sends a station's messages one frame at a time: unslotted CSMA-CA, acknowledgements, retries.

To a sleeping radio a frame goes as a train. A receiver that has one fragment stays on for the next.
"""

import math
from collections import deque
from collections.abc import Callable

from motefield.network.mac.ieee802154.costs import Costs
from motefield.network.mac.ieee802154.mac_frames import ACK_BYTES
from motefield.network.mac.ieee802154.transceiver import KEPT
from motefield.network.mac.medium import Medium
from motefield.network.phy.ieee802154 import (
    ACK_WAIT_S,
    ASSESSMENT_S,
    BACKOFF_UNIT_S,
    LEAST_EXPONENT,
    MOST_BACKOFFS,
    MOST_EXPONENT,
    SHORT_SPACING_S,
    SYMBOL_S,
    TURNAROUND_S,
    airtime_s,
    spacing_s,
    train_s,
)
from motefield.network.phy.placement import Placement
from motefield.network.phy.transmissions import Transmission
from motefield.network.util.randomness import Stream
from motefield.network.util.tuples import make
from motefield.network.vocabulary.frames import Fate, Frame, Terms, Tuning
from motefield.network.vocabulary.records import Event, Sent

MOST_QUEUED = 128
# The standard's back-offs end long before one train does, so they go on for this many trains.
MOST_TRAINS_AWAITED = 4
LATEST_ACK_S = 0.035  # after its frame. With no collisions, any number can come in at once.
BURST_S = 0.03  # how long a sleeper stays on for the next fragment, beyond the latency
ACK_S = airtime_s(ACK_BYTES)
_WINDOWS = [2**exponent for exponent in range(LEAST_EXPONENT, MOST_EXPONENT + 1)]


class Job:
    """A message, from when its station hands it over until its last copy is gone."""

    __slots__ = ("attempt", "channel", "frame", "had", "index", "retries", "terms")

    def __init__(self, frame: Frame, terms: Terms, channel: int) -> None:
        self.frame, self.terms, self.channel = frame, terms, channel
        self.retries = 0  # of all its fragments
        self.index, self.attempt = 0, 1  # of the present fragment
        self.had: dict[tuple[int, int], set[int]] = {}  # fragments, by receiver and its life


class Airing(Transmission):
    """One fragment of a job, or the acknowledgement of one."""

    __slots__ = ("awaited", "index", "job", "number")

    job: Job
    index: int
    number: int  # the MAC's own, of 8 bits
    awaited: dict[int, float]  # when the copy begins that each receiver has yet to hear


class Chip:
    def __init__(
        self,
        medium: Medium,
        costs: Costs,
        place: Placement,
        charge_j: float,
        emit: Callable[[Airing], None],
    ) -> None:
        self._host, self._at, self._costs, self._emit_airing = medium.host, medium.at, costs, emit
        self._is_clear = medium.transmissions.is_clear
        self._channel_of = medium.channel_of
        self._senses = place.radio.collisions
        self.radio = costs.radio_of(place)
        self._turn = self._waking = 0  # a call that was queued under another number is void
        self.switch_on(place, charge_j)

    def switch_on(self, place: Placement, charge_j: float) -> None:
        self.place = place
        self.battery_j = charge_j  # as the station last told
        self._jobs: deque[Job] = deque()
        self._on_air: Airing | None = None  # until any wait for its acknowledgement is over
        self._random = Stream(place.seed, "back-off", place.id, place.life)
        self._number = self._acks = 0
        self._free_s = 0.0  # when its last single frame ends
        self._acking_until_s = 0.0  # acknowledgements go first, and with no carrier sense
        self._ready_s = 0.0  # when the spacing after the last frame ends
        self._patient_until_s = 0.0
        self._was_on_air = False
        self.tuning: Tuning | None = None  # as the station last told

    def send(self, now_s: float, frame: Frame) -> None:
        assert frame.terms
        self.battery_j = min(self.battery_j, frame.terms.battery_j)
        job = Job(frame, frame.terms, self._channel_of(frame))
        if frame.broadcast and len(self._jobs) >= MOST_QUEUED:
            self._leave_unsent(now_s, job, "overflow")
            return
        self._jobs.append(job)
        if len(self._jobs) == 1:
            self._begin_frame(self.radio.wake(now_s))

    def stop(self, now_s: float, is_paused: bool) -> None:
        self._turn += 1
        self._waking += 1
        self._was_on_air = self._on_air is not None
        self._end_airing(now_s)
        self.radio.release_all(now_s, but=KEPT if is_paused else None)
        if not is_paused:
            self._jobs.clear()

    def resume(self, now_s: float) -> None:
        if self._jobs and self._was_on_air:
            self._at(now_s, self._on_silence, self._turn)
        elif self._jobs:
            self._contend(now_s)

    # Getting the channel.

    def _begin_frame(self, now_s: float) -> None:
        self._number = (self._number + 1) & 0xFF
        self._contend(now_s)

    def _contend(self, now_s: float) -> None:
        self._patient_until_s = now_s + MOST_TRAINS_AWAITED * self.place.radio.wake_s
        self._back_off(max(now_s, self._ready_s, self._free_s), 0)

    def _back_off(self, from_s: float, backoffs: int) -> None:
        window = _WINDOWS[backoffs if backoffs < len(_WINDOWS) else -1]
        wait_s = int(self._random.uniform() * window) * BACKOFF_UNIT_S
        if from_s > self.radio.off_s:
            self.radio.crystal_s += wait_s
        self._at(from_s + wait_s + ASSESSMENT_S, self._assess, self._turn, backoffs)

    def _assess(self, now_s: float, turn: int, backoffs: int) -> None:
        if turn != self._turn:
            return
        radio, job = self.radio, self._jobs[0]
        radio.served_s += TURNAROUND_S + ASSESSMENT_S
        if now_s > radio.off_s:  # its receiver had to start, too
            radio.woken_s += TURNAROUND_S + ASSESSMENT_S
        since_s = now_s - ASSESSMENT_S
        if now_s > self._acking_until_s and self._is_clear(self.place.id, job.channel, since_s):
            if radio.sleeps:
                radio.hold(now_s, self, math.inf)
            copy_s = airtime_s(job.frame.sizes[job.index])
            self._free_s = now_s + TURNAROUND_S + copy_s
            self._at(now_s + TURNAROUND_S, self._emit, turn, copy_s)
        elif not self._senses:  # only its own acknowledgement is in the way
            self._back_off(now_s, backoffs)
        elif backoffs < MOST_BACKOFFS or now_s < self._patient_until_s:
            self._back_off(now_s, backoffs + 1)
        else:
            self._leave_unsent(now_s, self._finish(now_s), "busy")

    # On the air.

    def _emit(self, now_s: float, turn: int, copy_s: float) -> None:
        if turn != self._turn:
            return
        place, job = self.place, self._jobs[0]
        frame, terms, length_s = job.frame, job.terms, copy_s
        if terms.is_train and not (terms.wants_ack and job.index and job.attempt == 1):
            # ContikiMAC listens between copies, and gives way at once if another train has begun.
            if not self._is_clear(place.id, job.channel, now_s - ASSESSMENT_S):
                self.radio.hold(now_s, self, 0.0)
                self._free_s = now_s
                self._back_off(now_s, MOST_BACKOFFS)
                return
            length_s = train_s(copy_s, place.radio.check_interval_s)
        sent = self._on_air = Airing(frame, now_s, copy_s, now_s + length_s)
        sent.job, sent.index, sent.number = job, job.index, self._number
        self._emit_airing(sent)
        fragment = (job.index + 1, len(frame.sizes)) if len(frame.sizes) > 1 else ()
        line = now_s, place.id, frame.kind, frame.seq, frame.receivers, frame.broadcast, job.attempt
        header = self._number, terms.wants_ack, sent.stamp_s
        self._host.record_sent(make(Sent, (*line, self.battery_j, frame.data, fragment, header)))
        wait_s = ACK_WAIT_S + place.answer_delay_s if terms.wants_ack else 0.0
        self._at(sent.end_s + wait_s, self._on_silence, turn)
        if terms.is_mergeable and not job.index:
            self._host.ask(now_s, place.id, "on_air", frame, copy_s)

    def _on_silence(self, now_s: float, turn: int) -> None:
        """The frame has ended, and any wait for its acknowledgement too."""
        if turn != self._turn:
            return
        job = self._jobs[0]
        self._end_airing(now_s)
        if job.frame.broadcast:
            self._next_fragment(now_s, job)
            return
        self._ready_s = now_s  # the wait was longer than the spacing
        if fate := job.frame.fate_after(job.attempt, self.place.radio.retries, now_s):
            self._tell(now_s, self._finish(now_s), fate, 1 + job.retries)
        else:
            job.attempt, job.retries = job.attempt + 1, job.retries + 1
            self._contend(now_s)

    def _end_airing(self, now_s: float) -> None:
        sent, self._on_air = self._on_air, None
        if sent:
            if now_s < sent.end_s:
                sent.end_s = max(now_s, sent.start_s + sent.airtime_s)
            else:
                self.radio.served_s += now_s - sent.end_s
            self._ready_s = now_s + spacing_s(sent.frame.sizes[sent.index])
            self._costs.on_sent(now_s, self.radio, sent)
        if self.radio.sleeps:
            self.radio.hold(now_s, self, 0.0)

    def _next_fragment(self, now_s: float, job: Job) -> None:
        job.index, job.attempt = job.index + 1, 1
        if job.index < len(job.frame.sizes):
            self._begin_frame(now_s)
        elif not self._finish(now_s).frame.broadcast:
            self._tell(now_s, job, "delivered", 1 + job.retries)

    def _finish(self, now_s: float) -> Job:
        job = self._jobs.popleft()
        if self._jobs:
            self._begin_frame(now_s)
        return job

    def _leave_unsent(self, now_s: float, job: Job, cause: str) -> None:
        frame = job.frame
        dst = None if frame.broadcast else frame.receivers[0]
        fields = {"type": frame.kind, "dst": dst, "cause": cause}
        self._host.note(Event(now_s, frame.src, "unsent", fields))
        self._tell(now_s, job, "crowded out", job.retries)

    def _tell(self, now_s: float, job: Job, fate: Fate, attempts: int) -> None:
        self._host.ask(now_s, job.frame.src, "on_fate", job.frame.seq, fate, attempts)

    # Acknowledgements.

    def acknowledge(self, now_s: float, heard: Airing) -> None:
        at_s = now_s + TURNAROUND_S
        if now_s < self._free_s or now_s < self._acking_until_s:  # latency can let a frame in then
            at_s = max(at_s, self._free_s + SYMBOL_S, self._acking_until_s + SHORT_SPACING_S)
            if at_s > now_s + LATEST_ACK_S:
                return
        self._acking_until_s = at_s + ACK_S
        self._at(at_s, self._emit_ack, self._waking, heard)
        if self.radio.sleeps:
            has_more = heard.index + 1 < len(heard.frame.sizes)
            burst_s = has_more * (BURST_S + self.place.answer_delay_s)
            self.radio.hold(now_s, heard.src, at_s + ACK_S + burst_s)

    def _emit_ack(self, now_s: float, waking: int, heard: Airing) -> None:
        if waking != self._waking:
            return
        me, to = self.place.id, (heard.src,)
        seq = self._acks = self._acks - 1  # the station numbers its own frames upward
        if (
            tuning := self.tuning
        ) and tuning.number != heard.channel:  # it has just been tuned away
            tuning = tuning._replace(channel=heard.channel)
        head = b"", me, to, "Ack", seq, False, (ACK_BYTES,)
        frame = make(Frame, (*head, 1, 0, 0, None, tuning, False, None))
        sent = Airing(frame, now_s, ACK_S, now_s + ACK_S)
        sent.job, sent.index = heard.job, heard.index
        self._emit_airing(sent)
        header = heard.number, False, 0.0
        line = now_s, me, "Ack", seq, to, False, 1, self.battery_j, b"", (), header
        self._host.record_sent(make(Sent, line))
        self._costs.on_sent(now_s, self.radio, sent)

    def on_ack(self, now_s: float, ack: Airing) -> None:
        """It confirms only the very fragment that it answers, and so none of a later life."""
        if self._jobs and (job := self._jobs[0]) is ack.job and job.index == ack.index:
            self._turn += 1
            self._end_airing(now_s)
            self._next_fragment(now_s, job)
