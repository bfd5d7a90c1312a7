"""Chooses a load's next hop: by hop counts where the node has them, and else by position."""

import math
from functools import cached_property, partial
from typing import NamedTuple, TypeVar, cast

from motefield.network.mac.link import Link
from motefield.network.routing import geographic
from motefield.network.routing.dsdv import Dsdv
from motefield.network.routing.gradient import Gradient
from motefield.network.routing.probe import PROBE, Probe
from motefield.network.vocabulary.frames import SINK, Advert, Parcel, Routed

# As many silent nodes as the frame has room for.
MOST_AVOIDED_BY_A_REPORT, MOST_AVOIDED_BY_A_PARCEL = 96, 20
SHORT_STRIDE = 0.2  # in radio ranges. A hop that gains less on the sink is near a void.
MOST_SIDESTEPS = 8  # a report that has met more silent nodes waits for the sink

Load = TypeVar("Load", bound=Routed)


class Choice(NamedTuple):
    hop: int | None
    load: Routed  # with the state of its route
    may_wait: bool = True  # with no hop: whether one may turn up


def goal_of(load: Routed) -> int:
    return load.to if isinstance(load, Parcel) else SINK


def avoiding(load: Load, node: int) -> Load:
    """A report that avoids the node which holds it is one whose link to the sink has failed."""
    avoid = (*load.avoid, node)[-_most_avoided(load) - 1 :]
    return cast(Load, load._replace(avoid=avoid, detour=None, by_hops=False))


def _most_avoided(load: Routed) -> int:
    return MOST_AVOIDED_BY_A_PARCEL if type(load) is Parcel else MOST_AVOIDED_BY_A_REPORT


class NextHops:
    def __init__(self, link: Link) -> None:
        self._link = link
        place = link.place
        routing = None if place.id == SINK or place.is_mobile else place.radio.routing
        self.dsdv = Dsdv(link) if routing == "dsdv" else None
        self.is_adaptive = routing == "geographic"  # it asks for hop counts, and probes

    @cached_property
    def probe(self) -> Probe:
        return Probe(self._link)

    @cached_property
    def _gradient(self) -> Gradient:
        return Gradient(self._link)

    def on_advert(self, now_s: float, sender: int, advert: Advert) -> None:
        if advert == PROBE:
            self.probe.answer(now_s, sender)
        elif self.dsdv:
            self.dsdv.on_advert(now_s, sender, advert)
            if advert.hops is None and self.dsdv.is_idle(now_s):
                self._gradient.on_advert(now_s, sender, advert)
        elif self.is_adaptive:
            self._gradient.on_advert(now_s, sender, advert)

    def choose(self, now_s: float, load: Routed, came_from: int | None) -> Choice:
        place = self._link.place
        is_for_sink = goal_of(load) == SINK  # hop counts tell only the way to the sink
        if is_for_sink and self.dsdv:
            if (hop := self.dsdv.next_hop(now_s)) is None and self.dsdv.is_idle(now_s):
                self._gradient.ask(now_s)
            return Choice(hop, load)
        if not (is_for_sink and self.is_adaptive):
            return self._by_position(now_s, load, came_from)
        if place.links == "unmapped":
            if (hop := self._gradient.next_hop(now_s, load.avoid)) is None:
                self._gradient.ask(now_s)
            return Choice(hop, load)
        if type(load) is not Parcel and place.reaches_sink and place.id in load.avoid:
            return Choice(self._sidestep(now_s, load), load)
        if (hop := self._gradient.next_hop(now_s, load.avoid)) is not None:
            return Choice(hop, load._replace(detour=None, by_hops=True))
        if load.by_hops:  # or the next node's hop count could send it back here
            load = avoiding(load, place.id)
        choice = self._by_position(now_s, load, came_from)
        if self._shows_a_void(choice):
            self._gradient.ask(now_s)
        return choice

    def _by_position(self, now_s: float, load: Routed, came_from: int | None) -> Choice:
        link = self._link
        came_from = came_from if came_from is None or link.place.knows(came_from) else None
        share = partial(link.quality.share, now_s) if link.quality else None
        while len(load.avoid) <= _most_avoided(load):
            alive = self.probe.preferred(now_s, load.avoid) if load.avoid else ()
            if (found := geographic.next_hop(link.place, load, came_from, alive, share)) is None:
                break
            hop, detour = found
            if hop == goal_of(load) or not link.suspects(now_s, hop):
                return Choice(hop, load if detour == load.detour else load._replace(detour=detour))
            load = avoiding(load, hop)
        return Choice(None, load, bool(load.avoid))  # silent nodes may only have been unlucky

    def _shows_a_void(self, choice: Choice) -> bool:
        """A short hop does not, if it only passes over silent nodes or poor links."""
        (hop, load, _), place = choice, self._link.place
        if hop is None or load.detour:
            return True
        if hop == SINK or load.avoid or self._link.quality:
            return False
        here_m, there_m = (math.dist(place.position_of(n), place.sink) for n in (place.id, hop))
        return here_m - there_m < SHORT_STRIDE * place.radio.reach_m

    def _sidestep(self, now_s: float, report: Routed) -> int | None:
        """The sink does not answer. Another node's link to it may be the better one."""
        relays = self.probe.relays(now_s, self._link.place.sink, report.avoid)
        if not relays or len(report.avoid) > MOST_SIDESTEPS:
            return None
        alive = self.probe.preferred(now_s, report.avoid)
        return next((node for node in relays if node in alive), relays[0])
