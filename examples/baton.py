"""A whole tracking scheme. The leader asks four nodes for ranges, and passes a baton on.

motefield run thesis --set tracker.scheme=examples/baton.py:Baton
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import motefield as mf

MOTION = mf.ConstantVelocity(noise=50.0)
PATIENCE_S = 0.1  # from a reading to the update


@dataclass(frozen=True)
class Keys(mf.Settings):
    interval_s: float = mf.setting(0.5, "From one reading to the next.", ge=0.3, le=10)
    entrance_m: tuple[float, float] = mf.setting((10.0, 10.0), "Where the target comes in.")


class Turn(NamedTuple):
    """The baton: whoever has it leads a step."""

    step: int
    at_s: float
    predicted: tuple[float, ...]


class Call(NamedTuple):
    at_s: float


class Range(NamedTuple):
    at_s: float
    range_m: float


class Baton(mf.Scheme):
    messages = (Turn, Call, Range)
    settings_type = Keys

    def on_start(self, now_s):
        self.turn, self.caller, self.ranges = None, None, {}
        site, entrance = self.site, self.settings.entrance_m
        distance_m = math.dist(site.position, entrance)
        nearer = site.neighbours.within(entrance, distance_m - 1e-6)
        if now_s == 0 and distance_m < site.sensing.range_m and not nearer:
            yield mf.Note("track_start", {"track": 1})
            yield from self.lead(now_s, Turn(0, 0.3, mf.Belief.at_rest(entrance, 100.0).flat()))

    def on_message(self, now_s, sender, message):
        match message:
            case Turn():
                yield from self.lead(now_s, message)
            case Call():
                self.caller = sender
                yield mf.Sense(message.at_s)
            case Range() if self.turn and message.at_s == self.turn.at_s:
                self.ranges[sender] = message.range_m

    def lead(self, now_s, turn):
        self.turn, self.ranges = turn, {}
        group = mf.select_spread(self.site, now_s, mf.Belief.from_flat(turn.predicted), size=4)
        yield mf.Note("lead", {"track": 1, "group": group})
        yield mf.Broadcast(group, Call(turn.at_s))
        yield mf.SetTimer("update", turn.at_s + PATIENCE_S)

    def on_reading(self, now_s, reading):
        if reading.sounds:
            range_m = self.site.range_m(reading, reading.sounds[0].signature)
            yield mf.Broadcast([self.caller], Range(reading.asked_s, range_m))

    def on_timer(self, now_s, key):
        site, turn, belief = self.site, self.turn, mf.Belief.from_flat(self.turn.predicted)
        if self.ranges:
            belief = mf.gated_update(belief, site.sensors(self.ranges), list(self.ranges.values()))
            yield mf.Compute(cycles=2e6)
        predicted = mf.predict(belief, MOTION, self.settings.interval_s)
        onward = Turn(turn.step + 1, turn.at_s + self.settings.interval_s, predicted.flat())
        for heir in mf.rank(site, mf.select_spread(site, now_s, predicted, size=4))[:1]:
            yield mf.Broadcast([heir], onward)
        yield mf.Publish(site.estimate(1, turn.step, turn.at_s, belief, len(self.ranges)))
