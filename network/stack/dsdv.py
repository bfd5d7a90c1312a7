"""DSDV routing (Perkins and Bhagwat, 1994), with the sink as the only destination.

The sink periodically floods a new even sequence number. A node prefers the newest number, then the
fewest hops, or on a link trace the fewest expected tries. When its last usable next hop fails, the
node advertises the next odd number with no route.

Waking every neighbour of every node would cost more than the tracking does. So once a nearby node
has advertised an equally good route to all its neighbours, a node wakes only the neighbours that no
such advert could reach.
"""

import math

import numpy as np

from network.stack.link_layer import Station
from network.vocabulary.frames import SINK, Advert

SETTLE_S = 0.25  # the longest wait for a better route before advertising one


class Dsdv:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._number = -1
        self._offers: dict[int, int] = {}  # hops by neighbour, for this sequence number
        self._hops: int | None = None
        self._told_all: list[int] = []  # senders of an equally good advert with `to_all`

    def next_hop(self, now_s: float) -> int | None:
        """To prevent loops, the next hop must have fewer hops than this node has advertised."""
        place = self._station.place
        usable = [
            (hops + self._cost(node), math.dist(place.position, place.position_of(node)), node)
            for node, hops in self._offers.items()
            if hops < (self._hops or 0)
            and (node == SINK or not self._station.suspects(now_s, node))
        ]
        if usable:
            return min(usable)[2]
        self._break(now_s)
        return None

    def on_advert(self, now_s: float, sender: int, advert: Advert) -> None:
        if advert.hops is None:
            if advert.number > self._number and self._offers.pop(sender, None) is not None:
                self.next_hop(now_s)
            return
        if advert.number < self._number:
            return
        if advert.number > self._number:
            self._number, self._offers, self._hops = advert.number, {}, None
            self._told_all = []
        self._offers[sender] = advert.hops
        if self._hops is None or advert.hops + self._cost(sender) < self._hops:
            self._hops = advert.hops + self._cost(sender)
            self._advertise_soon(now_s)
        if advert.to_all and advert.hops <= self._hops:
            self._told_all.append(sender)

    def _cost(self, peer: int) -> int:
        links = self._station.place.links
        return 1 if links is None else links.cost(peer)

    def _break(self, now_s: float) -> None:
        if self._hops is not None:
            self._number, self._offers, self._hops = self._number + 1, {}, None
            self._advertise_soon(now_s)

    def _advertise_soon(self, now_s: float) -> None:
        at_s = now_s + SETTLE_S * self._station.random.uniform()
        self._station.timers.set("advert", at_s, self._advertise)

    def _advertise(self, now_s: float) -> None:
        place, neighbours = self._station.place, self._station.place.neighbours
        others = [place.position_of(node) for node in self._told_all] if self._hops else []
        covered = any(math.dist(place.position, at) <= place.radio.range_m / 2 for at in others)
        covered &= place.links is None  # on a link trace, positions do not tell who was reached
        unreached = np.ones(len(neighbours.ids), dtype=bool)
        for position in others if covered else ():
            unreached &= neighbours.distances_m(position) > place.radio.range_m
        advert = Advert(self._number, self._hops, to_all=not covered)
        self._station.broadcast(neighbours.ids[unreached].tolist(), advert)
