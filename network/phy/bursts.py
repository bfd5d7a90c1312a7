"""Outages: a link that loses its share of frames in bursts."""

import math

from motefield.network.util.randomness import Stream


def level_of(seed: int, src: int, dst: int, when: float) -> float:
    """A level between 0 and 1 that is drawn afresh at the points of a Poisson process of rate 1.

    A link that is out while its level is under `loss` is a Gilbert–Elliott channel in continuous
    time. The points in each unit of time come from a stream of their own, so the level is a pure
    function of time: the same on every engine, whatever the traffic. Each direction of a link has
    its own level.
    """
    unit = math.floor(when)
    while True:
        stream = Stream(seed, "fade", src, dst, unit)
        level, point = None, unit - math.log(stream.uniform())
        while point <= min(when, unit + 1):
            level = stream.uniform()
            point -= math.log(stream.uniform())
        if level is not None:
            return level
        unit -= 1
