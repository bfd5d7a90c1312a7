"""DSDV routing (Perkins and Bhagwat, 1994), with the sink as the only destination.

Once a node has asked for a route, the sink periodically floods a new even sequence number. A node
prefers the newest number, then the fewest hops, or where links differ the fewest expected tries.
When its last usable next hop fails, the node advertises the next odd number with no route.
"""

import math

from motefield.network.mac.link import Link
from motefield.network.routing.flood import Flood
from motefield.network.routing.offers import best_offer, cost_of
from motefield.network.vocabulary.frames import Advert

SETTLE_S = 0.25  # the longest wait for a better route before advertising one


class Dsdv:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._number = -1
        self._offers: dict[int, int] = {}  # hops by neighbour, for this sequence number
        self._hops: int | None = None
        self._flood = Flood(link, SETTLE_S)
        self._heard_s = -math.inf  # of the latest route

    def is_idle(self, now_s: float) -> bool:
        """Whether the sink seems not to flood: nobody has asked it to since it was switched on."""
        return now_s > self._heard_s + 2 * self._link.place.radio.advert_s

    def next_hop(self, now_s: float) -> int | None:
        hop = best_offer(self._link, now_s, self._offers, self._hops)
        if hop is None:
            self._break(now_s)
        return hop

    def on_advert(self, now_s: float, sender: int, advert: Advert) -> None:
        if advert.hops is None:
            if advert.number > self._number and self._offers.pop(sender, None) is not None:
                self.next_hop(now_s)
            return
        if advert.number < self._number:
            return
        if advert.number > self._number:
            self._number, self._offers, self._hops = advert.number, {}, None
            self._flood.begin()
        self._offers[sender] = advert.hops
        hops, self._heard_s = advert.hops + cost_of(self._link, now_s, sender), now_s
        if self._hops is None or hops < self._hops:
            self._hops = hops
            self._flood.pass_on(now_s, self._number, self._hops)
        if advert.hops <= self._hops:
            self._flood.overhear(sender, advert)

    def _break(self, now_s: float) -> None:
        if self._hops is not None:
            self._number, self._offers, self._hops = self._number + 1, {}, None
            self._flood.begin()
            self._flood.pass_on(now_s, self._number, None)
