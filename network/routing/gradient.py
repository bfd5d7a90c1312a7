"""Hop counts to the sink, which are flooded only where positions are a poor guide.

A node that cannot forward well by position floods a request: an advert with an odd number and no
route. The sink answers with a flood of a higher, even number, from which each node learns the
neighbours that are nearer the sink in hops. Nothing is renewed until a node asks again, so a field
with no void never has a flood.
"""

import math
from collections.abc import Collection

from motefield.network.mac.link import Link
from motefield.network.routing.flood import Flood
from motefield.network.routing.offers import best_offer, cost_of
from motefield.network.vocabulary.effects import ALL
from motefield.network.vocabulary.frames import SINK, Advert

SETTLE_S = 0.1
# After any flood, a node waits this long before it asks. The wait doubles with each of its own
# requests, which may be in vain.
LEAST_PAUSE_S, MOST_PAUSE_S = 2.0, 64.0


class Gradient:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._routes = Flood(link, SETTLE_S)
        self._requests = Flood(link, SETTLE_S, to_sink=True)
        self._number = self._asked = -1  # of the newest routes, and of the newest request
        self._offers: dict[int, int] = {}  # hops by neighbour
        self._hops: int | None = None
        self._flooded_s = -math.inf
        self._pause_s = LEAST_PAUSE_S

    def next_hop(self, now_s: float, avoid: Collection[int]) -> int | None:
        return best_offer(self._link, now_s, self._offers, self._hops, avoid)

    def ask(self, now_s: float) -> None:
        if now_s < self._flooded_s + self._pause_s:
            return
        is_repeat = now_s < self._flooded_s + 2 * MOST_PAUSE_S
        self._pause_s = min(2 * self._pause_s, MOST_PAUSE_S) if is_repeat else LEAST_PAUSE_S
        self._flooded_s, self._asked = now_s, (max(self._number, self._asked) + 1) | 1
        request = Advert(self._asked, None, to_all=True)
        self._link.broadcast(now_s, ALL, request)

    def on_advert(self, now_s: float, sender: int, advert: Advert) -> None:
        if advert.hops is None:
            self._on_request(now_s, sender, advert)
        elif advert.number >= self._number:
            self._on_route(now_s, sender, advert, advert.hops)

    def _on_request(self, now_s: float, sender: int, request: Advert) -> None:
        if request.number < self._number:  # its sender missed the last flood, or has restarted
            if self._routes.has_told_all:
                advert = Advert(self._number, self._hops, False)
                self._link.broadcast(now_s, [sender], advert, merge=True)
            return
        if request.number > self._asked:
            self._flooded_s, self._asked = now_s, request.number
            self._requests.begin()
            self._requests.pass_on(now_s, request.number, None)
        if request.number == self._asked:
            self._requests.overhear(sender, request)

    def _on_route(self, now_s: float, sender: int, advert: Advert, hops: int) -> None:
        place = self._link.place
        if advert.number > self._number:
            self._number, self._hops, self._flooded_s = advert.number, None, now_s
            self._offers = {SINK: 0} if place.reaches_sink and place.links == "exact" else {}
            self._routes.begin()
        self._offers[sender] = hops
        fewest = min(hops + cost_of(self._link, now_s, node) for node, hops in self._offers.items())
        if self._hops is None or fewest < self._hops:
            self._hops = fewest
            self._routes.pass_on(now_s, self._number, fewest)
        if hops <= self._hops:
            self._routes.overhear(sender, advert)
