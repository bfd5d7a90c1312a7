"""Hands a track to the next group, and is its watchdog until the next leader hands it on."""

from collections.abc import Callable
from dataclasses import dataclass, field

from estimation.kalman import predict
from estimation.levels import Calibration
from network.vocabulary.effects import Broadcast, CancelTimer, Send, SetTimer
from network.vocabulary.readings import Reading, Sense
from node.algorithms import sampling
from node.algorithms.election import rank
from node.algorithms.sentry_posts import SentryPosts
from node.interface.energy import PREDICT_CYCLES
from node.interface.scheme import Compute, Effects
from node.schemes.resilient.memory import Fix, Memory, note
from node.schemes.resilient.messages import Got, GTrig, News, State, TLos, TRang
from node.schemes.resilient.next_group import is_vague, next_group
from node.schemes.resilient.reserve import slow_mps
from node.schemes.resilient.settings import FALLBACK_CYCLES
from node.schemes.resilient.silent import still_near, with_unanswering

MOST_FALLBACKS = 3
OVERDUE = 2.0  # after a gap of this many intervals, a vague fix is better than none
VAGUE_STEPS = 4  # after these, a track publishes whatever it has


@dataclass
class HandedStep:
    """A step that this node has handed on."""

    gtrig: GTrig
    watchdog: int | None  # this node's own watchdog, until that node has answered
    called: set[int]
    quiet_s: float  # as it was at the hand-off; the radio may have become quicker since
    follows_search: bool
    calibration: Calibration | None
    answered: set[int] = field(default_factory=set)  # members that acknowledged this epoch
    fallbacks: int = 0
    beaten: bool = False


class HandOff:
    def __init__(
        self, memory: Memory, sentries: SentryPosts, search: Callable[[float, GTrig, str], Effects]
    ) -> None:
        self._memory = memory
        self._sentries = sentries
        self._search = search
        self._handed: HandedStep | None = None

    def begin(self, now_s: float, fix: Fix) -> Effects:
        memory, settings, site = self._memory, self._memory.settings, self._memory.site
        yield Compute(PREDICT_CYCLES)
        trail = sampling.extend(fix.trail, fix.t_s, fix.belief.position, settings.trail_s)
        interval_s = settings.min_interval_s
        if fix.interval_s is not None:
            interval_s = sampling.next_interval_s(
                trail,
                fix.interval_s,
                interval_s,
                settings.max_interval_s,
                settings.smoothing,
                fix.belief.position_error_m2 if fix.acoustic.calibration else 0.0,
            )
        at_s = max(fix.t_s + interval_s, now_s + memory.timing.notice_s)
        predicted = predict(fix.belief, memory.motion, at_s - fix.t_s)
        silent = still_near(site, fix.silent, predicted.position)
        group = next_group(memory, now_s, fix, predicted, silent)
        # One silent node is forgotten at every other step, so that a node that returns is used
        # again.
        silent = silent[1:] if fix.stamp.step % 2 else silent
        stamp = fix.stamp._replace(step=fix.stamp.step + 1)
        estimate = site.estimate(fix.stamp.track, fix.stamp.step, fix.t_s, fix.belief, fix.readings)
        is_news, basis = memory.reporter.decide(estimate, fix.basis)
        if known := fix.acoustic.calibration:
            yield note("calibration", fix.stamp, **known.as_fields())
        yield from self._release()
        if group:
            state = State.of(at_s, predicted, trail, fix.acoustic.after(at_s - fix.t_s))
            gtrig = GTrig(
                memory.signature,
                stamp,
                at_s,
                interval_s,
                tuple(group),
                state,
                silent,
                site.id,
                basis,
            )
            self._handed = HandedStep(
                gtrig,
                fix.watchdog,
                set(group),
                memory.timing.quiet_s,
                fix.interval_s is None,
                fix.acoustic.calibration,
            )
            news = memory.news_of(gtrig)
            memory.learn(now_s, news)
            yield from self._repeat(now_s)
        if is_news and self._is_worth_publishing(fix):
            yield memory.reporter.publish(estimate, group)
        if not group:
            yield note("track_end", fix.stamp, reason="no neighbours")
            return
        soon_m = site.sensing.range_m + fix.belief.speed_mps * 3 * settings.max_interval_s + 1
        audience = self._sentries.near(predicted.position, soon_m)
        scale = memory.fitter.apparent_scale(fix.acoustic.calibration)
        is_slow = scale * fix.belief.speed_mps < 1.25 * slow_mps(site)
        if news.course or (is_slow and fix.stamp.step % 2 == 0):
            # Also tell the reserves, and any node that may come to lead another track nearby.
            audience += site.neighbours.within(predicted.position, soon_m)
        yield Broadcast(audience, news)
        if fix.acoustic.calibration:  # this node is near the target, so its level counts for much
            yield Sense(at_s)
        yield SetTimer(self._check_answers, now_s + memory.timing.acks_s, from_cpu=True)
        yield SetTimer(self._take_back, at_s + memory.timing.watchdog_s)

    def _is_worth_publishing(self, fix: Fix) -> bool:
        """The nodes that first hear a source may be far from it, and place it only vaguely."""
        memory = self._memory
        if fix.stamp.step < memory.range_source.first_step:
            return False
        if fix.stamp.step >= VAGUE_STEPS and fix.trail:
            is_overdue = fix.t_s > fix.trail[-1][0] + OVERDUE * memory.settings.max_interval_s
            if is_overdue:
                return True
        is_new = fix.interval_s is None or fix.stamp.step < VAGUE_STEPS
        return not (is_new and is_vague(memory.site, fix))

    def _repeat(self, now_s: float) -> Effects:
        """The GTrig also tells this node's own watchdog that it may stop watching."""
        handed, timing = self._handed, self._memory.timing
        assert handed
        unanswered = [node for node in handed.gtrig.group if node not in handed.answered]
        if now_s > handed.gtrig.at_s + timing.patience_s:
            return
        if handed.watchdog is not None:
            unanswered.append(handed.watchdog)
        yield Broadcast(unanswered, handed.gtrig, merge=True)
        yield SetTimer(self._repeat, now_s + timing.repeat_s, from_cpu=True)

    def on_reading(self, now_s: float, reading: Reading) -> Effects:
        handed, memory = self._handed, self._memory
        if handed and handed.calibration and reading.asked_s == handed.gtrig.at_s:
            gtrig, stamp = handed.gtrig, handed.gtrig.stamp
            if ranges_m := memory.range_source.listen(reading, memory.signature, gtrig):
                trang = TRang(memory.signature, stamp.track, stamp.step, reading.t_s, ranges_m)
                yield Send(gtrig.group[0], trang, until_s=now_s + memory.timing.patience_s)

    def on_got(self, sender: int, got: Got) -> Effects:
        handed = self._handed
        if not handed:
            return
        if sender == handed.watchdog:
            handed.watchdog = None
        if got.stamp == handed.gtrig.stamp and sender in handed.gtrig.group:
            handed.answered.add(sender)
        if self._is_secure(handed):
            yield CancelTimer(self._check_answers)
            size = self._memory.group_size(handed.calibration)
            if handed.watchdog is None and len(handed.answered) >= size:
                yield CancelTimer(self._repeat)

    def on_loss(self, now_s: float, tlos: TLos) -> Effects:
        handed = self._handed
        if not handed or tlos.stamp != handed.gtrig.stamp:
            return
        if handed.follows_search and self._memory.rival_track(now_s, handed.gtrig):
            # Another search would only find that track's target again.
            yield note("track_end", tlos.stamp, reason="another track has its target")
            yield from self._release()
        else:
            yield from self._take_back(now_s, "its group lost the target")

    def on_news(self, news: News) -> Effects:
        if not self._handed or not news.stamp.beats(stamp := self._handed.gtrig.stamp):
            return
        if news.stamp.track == stamp.track and news.stamp.step > stamp.step:
            yield from self._release()
            return
        # A rival branch has won. That branch may fail too, so check again when its news is stale.
        yield from self._memory.give_up(stamp, news.stamp.track)
        yield CancelTimer(self._repeat)
        yield CancelTimer(self._check_answers)
        if not self._handed.beaten:
            self._handed.beaten = True
            yield SetTimer(self._take_back, news.at_s + self._memory.timing.fresh_s)

    def _release(self) -> Effects:
        if self._handed:
            self._handed = None
            yield from map(CancelTimer, (self._repeat, self._check_answers, self._take_back))

    def _is_secure(self, handed: HandedStep) -> bool:
        group = handed.gtrig.group
        return group[0] in handed.answered and len(handed.answered) >= min(
            self._memory.enough(handed.calibration), len(group)
        )

    def _check_answers(self, now_s: float) -> Effects:
        """The fallback: replace silent members, and promote a new leader if the old is silent."""
        handed, memory, site = self._handed, self._memory, self._memory.site
        assert handed
        old = handed.gtrig
        if now_s > old.at_s + memory.timing.patience_s:
            return
        yield Compute(FALLBACK_CYCLES)
        answered = [node for node in old.group if node in handed.answered]
        unanswered = [node for node in old.group if node not in handed.answered]
        avoid = {*handed.called, *old.silent}
        fresh = memory.select(now_s, old.state.belief(), handed.calibration, avoid, answered)
        if not (answered or fresh):
            return
        handed.called.update(fresh)
        silent = with_unanswering(old.silent, unanswered)
        if old.group[0] in handed.answered:
            handed.gtrig = old._replace(group=(*answered, *fresh), silent=silent)
        else:
            # The old leader may have the GTrig after all, so it is told of its successor and kept
            # as a member.
            fresh = [node for node in fresh if node != old.group[0]]
            group = (*rank(site, answered), *rank(site, fresh), old.group[0])
            stamp = memory.take_over(now_s, old.stamp)
            handed.gtrig = old._replace(stamp=stamp, group=group, silent=silent)
            handed.answered.clear()
            memory.learn(now_s, memory.news_of(handed.gtrig))
        yield note("fallback", old.stamp, silent=unanswered, group=handed.gtrig.group)
        yield from self._repeat(now_s)
        handed.fallbacks += 1
        if handed.fallbacks < MOST_FALLBACKS:
            yield SetTimer(self._check_answers, now_s + memory.timing.acks_s)
        yield SetTimer(self._take_back, max(now_s, old.at_s) + memory.timing.watchdog_s)

    def _take_back(self, now_s: float, reason: str = "its group fell silent") -> Effects:
        assert self._handed
        gtrig, quiet_s = self._handed.gtrig, max(self._handed.quiet_s, self._memory.timing.quiet_s)
        yield from self._release()
        if now_s < gtrig.at_s + quiet_s:  # or else this node was long delayed
            yield from self._search(now_s, gtrig, reason)
