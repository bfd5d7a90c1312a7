"""A group's work at one step: members send ranges to the leader, or elect a new leader."""

from collections.abc import Callable
from dataclasses import dataclass, field

from estimation.kalman import predict
from network.vocabulary.effects import Broadcast, CancelTimer, Send, SetTimer
from network.vocabulary.readings import Reading, Sense
from node.interface.scheme import Compute, Effects
from node.schemes.resilient.memory import Fix, Memory, answer, has_moved_on, note
from node.schemes.resilient.messages import (
    Alive,
    Ask,
    Course,
    Got,
    GTrig,
    News,
    Stamp,
    Stand,
    TLos,
    TRang,
)
from node.schemes.resilient.range_source import Answers, Heard, loudest_first
from node.schemes.resilient.settings import Timing
from node.schemes.resilient.silent import with_missing

STANDS = 3  # how many times a candidate broadcasts its `Stand`


@dataclass
class Duty:
    gtrig: GTrig
    leading: bool
    timing: Timing  # as it was when the duty began
    ranges: Heard = field(default_factory=dict)
    needed: int = 0  # how many ranges the leader waits for; it falls as time passes
    read_s: float = 0.0  # when the leader takes its own reading
    calls_left: int = 0
    leader_answered: bool = False
    candidates: dict[int, int] = field(default_factory=dict)  # each candidate's rank


class Member:
    def __init__(self, memory: Memory, hand_on: Callable[[float, Fix], Effects]) -> None:
        self._memory = memory
        self._hand_on = hand_on
        self._me = memory.site.id
        self._duty: Duty | None = None
        self._joined: Stamp | None = None
        self._early: dict[int, TRang] = {}  # ranges that arrived before this node's own GTrig

    def on_gtrig(self, now_s: float, gtrig: GTrig) -> Effects:
        memory, stamp = self._memory, gtrig.stamp
        known = memory.fresh(now_s)
        if known and known.stamp.beats(stamp):
            yield Broadcast((gtrig.watchdog, gtrig.group[0]), known, merge=True)
            return
        if self._me in gtrig.group and not memory.serve(stamp):
            return
        yield answer(gtrig.watchdog, Got(gtrig.signature, stamp))
        if self._me not in gtrig.group or stamp == self._joined:
            return
        self._joined = stamp
        yield from self._stand_down()
        needed = len(gtrig.group) + gtrig.state.is_calibrated  # the watchdog then listens too
        duty = self._duty = Duty(gtrig, gtrig.group[0] == self._me, memory.timing, needed=needed)
        yield Sense(gtrig.at_s)
        if not duty.leading:
            yield note("join", stamp, epoch=stamp.epoch)
            return
        yield note("lead", stamp, epoch=stamp.epoch, group=gtrig.group)
        duty.read_s = max(now_s, gtrig.at_s)
        wait_s = (
            memory.timing.enough_of_many_s if gtrig.state.is_calibrated else memory.timing.enough_s
        )
        yield SetTimer(self._settle_for_most, duty.read_s + wait_s)
        early, self._early = self._early, {}
        for node, trang in early.items():
            if (trang.track, trang.step) == (stamp.track, stamp.step):
                duty.ranges[node] = trang.t_s, trang.ranges_m

    def on_reading(self, now_s: float, reading: Reading) -> Effects:
        duty, memory = self._duty, self._memory
        if not duty or reading.asked_s != duty.gtrig.at_s or self._me in duty.ranges:
            return
        if not (ranges_m := memory.range_source.listen(reading, memory.signature, duty.gtrig)):
            return
        duty.ranges[self._me] = reading.t_s, ranges_m
        if duty.leading:
            yield from self._conclude_if_ready(now_s, duty)
            return
        stamp, timing = duty.gtrig.stamp, memory.timing
        trang = TRang(memory.signature, stamp.track, stamp.step, reading.t_s, ranges_m)
        yield Send(duty.gtrig.group[0], trang, until_s=now_s + timing.watchdog_s)
        yield SetTimer(self._stand, now_s + timing.silence_s)

    def on_news(self, news: News) -> Effects:
        duty = self._duty
        if not duty:
            return
        stamp = duty.gtrig.stamp
        if news.stamp.beats(stamp) or (duty.candidates and has_moved_on(news, stamp)):
            if duty.leading:
                yield from self._memory.give_up(stamp, news.stamp.track)
            yield from self._stand_down()

    def _stand_down(self) -> Effects:
        if self._duty:
            self._duty = None
            timers = (
                self._settle_for_most,
                self._settle_for_any,
                self._stand,
                self._broadcast_stand,
            )
            yield from map(CancelTimer, timers)

    # The leader.

    def on_range(self, now_s: float, sender: int, trang: TRang) -> Effects:
        duty = self._duty
        if duty and (trang.track, trang.step) == (duty.gtrig.stamp.track, duty.gtrig.stamp.step):
            duty.ranges[sender] = trang.t_s, trang.ranges_m
            yield from self._conclude_if_ready(now_s, duty)
            return
        known = self._memory.fresh(now_s)
        over = known and known.stamp.track == trang.track and known.stamp.step > trang.step
        if not over and not (
            self._joined and (self._joined.track, self._joined.step) == (trang.track, trang.step)
        ):
            self._early[sender] = trang
            yield answer(sender, Ask(trang.signature, trang.step))

    def on_ask(self, sender: int, ask: Ask) -> Effects:
        if self._duty and self._duty.gtrig.stamp.step == ask.step:
            yield answer(sender, self._duty.gtrig)

    def _settle_for_most(self, now_s: float) -> Effects:
        duty, timing = self._duty, self._memory.timing
        assert duty
        duty.needed = min(duty.needed, self._memory.enough(duty.gtrig.state.acoustic().calibration))
        yield SetTimer(self._settle_for_any, duty.read_s + timing.patience_s)
        yield from self._conclude_if_ready(now_s, duty)

    def _settle_for_any(self, now_s: float) -> Effects:
        assert self._duty
        self._duty.needed = 0
        yield from self._conclude_if_ready(now_s, self._duty)

    def _conclude_if_ready(self, now_s: float, duty: Duty) -> Effects:
        if not duty.leading or len(duty.ranges) < duty.needed:
            return
        yield from self._stand_down()
        memory, gtrig = self._memory, duty.gtrig
        if not memory.is_timely(now_s, gtrig.at_s, duty.timing):
            return  # this node was held up, and the track has gone on without it
        # If most readings were late, the estimate is for their time and not the planned one.
        times_s = sorted(t_s for t_s, _ in duty.ranges.values()) or [gtrig.at_s]
        t_s, predicted = max(gtrig.at_s, times_s[len(times_s) // 2]), gtrig.state.belief()
        if t_s > gtrig.at_s:
            predicted = predict(predicted, memory.motion, t_s - gtrig.at_s)
        expected = Course.of(predicted, gtrig.state.acoustic().calibration)
        answers = Answers(duty.ranges, len(gtrig.group), t_s)
        if ranges := memory.range_source.pick(
            memory.signature, gtrig.stamp, answers, expected, gtrig.interval_s
        ):
            fit = memory.fitter.step(predicted, gtrig, ranges, t_s)
            yield Compute(fit.cycles + memory.range_source.cycles)
            if fit.belief:
                missing = [node for node in gtrig.group if node not in duty.ranges]
                fix = Fix(
                    gtrig.stamp,
                    t_s,
                    fit.belief,
                    fit.readings,
                    fit.acoustic,
                    gtrig.state.trail(gtrig.at_s),
                    gtrig.interval_s,
                    gtrig.watchdog,
                    with_missing(gtrig.silent, missing),
                    loudest_first(ranges),
                    gtrig.basis,
                )
                yield from self._hand_on(now_s, fix)
                return
        yield note("lost", gtrig.stamp, ranges=len(duty.ranges))
        if rival := memory.rival_track(now_s, gtrig):  # the watchdog may be too far off to know
            yield answer(gtrig.watchdog, rival)
        yield Send(gtrig.watchdog, TLos(memory.signature, gtrig.stamp))

    # The election.

    def on_range_delivered(self, to: int, trang: TRang) -> Effects:
        duty = self._duty
        if duty and to == duty.gtrig.group[0] and trang.step == duty.gtrig.stamp.step:
            yield from self._call_off(duty)

    def on_alive(self, alive: Alive) -> Effects:
        if self._duty and alive.stamp == self._duty.gtrig.stamp:
            yield from self._call_off(self._duty)

    def _call_off(self, duty: Duty) -> Effects:
        duty.leader_answered = True
        yield CancelTimer(self._stand)
        yield CancelTimer(self._broadcast_stand)

    def _stand(self, now_s: float) -> Effects:
        duty, memory = self._duty, self._memory
        assert duty
        gtrig = duty.gtrig
        if not memory.is_timely(now_s, gtrig.at_s, duty.timing):
            return
        rank = duty.candidates[self._me] = gtrig.group.index(self._me)
        yield CancelTimer(self._stand)
        yield note("stand", gtrig.stamp, silent=gtrig.group[0], rank=rank)
        duty.calls_left = STANDS
        yield from self._broadcast_stand(now_s)

    def _broadcast_stand(self, now_s: float) -> Effects:
        duty, memory = self._duty, self._memory
        assert duty
        if not duty.calls_left:
            yield from self._decide_election(now_s, duty)
            return
        duty.calls_left -= 1
        rank, mine = duty.candidates[self._me], duty.ranges[self._me]
        stand = Stand(memory.signature, duty.gtrig.stamp, rank, *mine)
        yield Broadcast(duty.gtrig.group, stand, merge=True)
        yield SetTimer(self._broadcast_stand, now_s + memory.timing.election_s / STANDS)

    def on_stand(self, now_s: float, sender: int, stand: Stand) -> Effects:
        duty, known = self._duty, self._memory.fresh(now_s)
        if known and (known.stamp.beats(stand.stamp) or has_moved_on(known, stand.stamp)):
            yield answer(sender, known)
        elif duty and duty.gtrig.stamp == stand.stamp:
            if duty.leader_answered or duty.leading:
                yield answer(sender, Alive(stand.signature, stand.stamp))
                return
            duty.candidates[sender] = stand.rank
            duty.ranges[sender] = stand.t_s, stand.ranges_m
            if self._me in duty.ranges and self._me not in duty.candidates:
                yield from self._stand(now_s)

    def _decide_election(self, now_s: float, duty: Duty) -> Effects:
        """The best-ranked candidate takes over, unless it heard no other candidate.

        A lone candidate may be the node that is cut off, so it leaves the recovery to the watchdog.
        """
        candidates = sorted(duty.candidates, key=lambda node: (duty.candidates[node], node))
        if candidates[0] != self._me or len(candidates) < 2:
            return
        silent, stamp = duty.gtrig.group[0], self._memory.take_over(now_s, duty.gtrig.stamp)
        duty.gtrig = duty.gtrig._replace(stamp=stamp)
        duty.leading, duty.needed = True, 0
        took_s = now_s - duty.ranges[self._me][0]
        yield note("elected", stamp, silent=silent, candidates=candidates, took_s=took_s)
        yield note("lead", stamp, epoch=stamp.epoch, group=candidates)
        yield from self._conclude_if_ready(now_s, duty)
