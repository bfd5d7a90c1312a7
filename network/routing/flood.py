"""Passes an advert on through the network, without waking every neighbour of every node.

That would cost more than the routed loads do. So once a nearby node has sent as good an advert to
all its neighbours, a node wakes only the neighbours that no such advert could reach.
"""

import math
from collections.abc import Iterable

import numpy as np

from motefield.network.mac.link import Link
from motefield.network.vocabulary.effects import ALL
from motefield.network.vocabulary.frames import SINK, Advert

TRAINS_TO_SETTLE = 16
ENOUGH_TOLD = 8  # adverts as good as its own, after which a node with no map keeps quiet


class Flood:
    def __init__(self, link: Link, settle_s: float, to_sink: bool = False) -> None:
        self._link = link
        # The longest wait for other adverts, before sending one.
        self._settle_s = settle_s + TRAINS_TO_SETTLE * link.place.radio.wake_s
        self._to_sink = to_sink
        self._advert: Advert | None = None
        self._told_all: list[int] = []
        self.has_told_all = False

    def begin(self) -> None:
        """What was heard so far is of an earlier flood."""
        self._told_all, self.has_told_all = [], False

    def overhear(self, sender: int, advert: Advert) -> None:
        """`advert` is as good as this node's own."""
        if advert.to_all:
            self._told_all.append(sender)

    def pass_on(self, now_s: float, number: int, hops: int | None) -> None:
        self._advert = Advert(number, hops, True)
        at_s = now_s + self._settle_s * self._link.platform.random.uniform()
        self._link.timers.set(self, at_s, self._send)

    def _send(self, now_s: float) -> None:
        assert self._advert
        place, neighbours = self._link.place, self._link.place.neighbours
        if place.links == "unmapped":  # positions do not tell who was reached
            self.has_told_all |= len(self._told_all) < ENOUGH_TOLD
            if len(self._told_all) < ENOUGH_TOLD:
                self._link.broadcast(now_s, ALL, self._advert)
            return
        others = [place.position_of(node) for node in self._told_all if place.knows(node)]
        covered = any(math.dist(place.position, at) <= place.radio.reach_m / 2 for at in others)
        unreached = np.ones(len(neighbours.ids), dtype=bool)
        for position in others if covered else ():
            unreached &= neighbours.distances_m(position) > place.radio.reach_m
        audience: Iterable[int] = neighbours.ids[unreached].tolist() + [SINK] * self._to_sink
        self.has_told_all |= not covered
        audience = audience if covered or place.links == "exact" else ALL
        self._link.broadcast(now_s, audience, self._advert._replace(to_all=not covered))
