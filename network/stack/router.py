"""Carries reports and parcels hop by hop, around nodes that do not answer."""

import math

from network.stack import geographic
from network.stack.codec import BadFrame, Codec
from network.stack.dsdv import Dsdv
from network.stack.link_layer import Station
from network.util.bounded_dict import remember
from network.vocabulary.effects import Route
from network.vocabulary.frames import SINK, Advert, Message, Parcel, Report, Routed

MOST_HOPS = 1024  # a walk around the edge of a large field is long
MOST_AVOIDED = {Report: 96, Parcel: 20}  # as many as the frame has room for
MOST_WAITING = 64
MOST_REMEMBERED = 8192
WAIT_S = 0.25
GIVE_UP_S = 30.0
GIVE_UP_ON_A_NODE_S = 3.0  # unlike the sink, a silent node is not expected back
# On a slow or bursty radio, using up all the retries takes seconds. Another next hop is quicker.
SUSPECT_AFTER_S = 0.4
# Nodes often die together, and each dead one costs that long. So a load that has met two prefers
# the nodes that were heard within this time. One silent node is more often a burst of loss.
LATELY_S = 2.0


class Router:
    def __init__(self, station: Station, codec: Codec) -> None:
        self._station = station
        self._codec = codec
        self._waiting: list[Routed] = []
        self._wrapped = 0
        self._opened: dict[tuple[int, tuple[int, int]], None] = {}
        place = station.place
        uses_dsdv = place.radio.routing == "dsdv" and place.id != SINK and not place.is_mobile
        self._dsdv = Dsdv(station) if uses_dsdv else None

    def on_advert(self, now_s: float, sender: int, advert: Advert) -> None:
        if self._dsdv:
            self._dsdv.on_advert(now_s, sender, advert)

    def wrap(self, now_s: float, route: Route) -> Parcel:
        place = self._station.place
        self._wrapped += 1
        at, number = route.at or place.position_of(route.to), (place.life, self._wrapped)
        sent_s = self._load_time_s(now_s)
        return Parcel(route.to, at, place.id, number, sent_s, *self._codec.wrap(route.message))

    def take(self, now_s: float, parcel: Parcel, came_from: int | None = None) -> Message | None:
        """The parcel's message, if it is new and for this station. Other parcels are forwarded."""
        if parcel.to != self._station.place.id:
            self.forward(now_s, parcel, came_from)
            return None
        # After a lost acknowledgement, an earlier hop may have sent a second copy another way.
        if (parcel.origin, parcel.number) in self._opened:
            return None
        remember(self._opened, (parcel.origin, parcel.number), None, MOST_REMEMBERED)
        try:
            return self._codec.unwrap(parcel)
        except BadFrame:
            self._give_up(now_s, parcel)
            return None

    def forward(self, now_s: float, load: Routed, came_from: int | None = None) -> None:
        if self._dsdv is None or self._goal(load) != SINK:  # DSDV knows only the way to the sink
            self._forward_by_position(now_s, load, came_from)
        elif load.hops >= MOST_HOPS:
            self._give_up(now_s, load)
        elif (hop := self._dsdv.next_hop(now_s)) is not None:
            self._send(now_s, hop, load)
        else:
            self._wait(now_s, load)

    def _forward_by_position(self, now_s: float, load: Routed, came_from: int | None) -> None:
        place = self._station.place
        while load.hops < MOST_HOPS and len(load.avoid) <= MOST_AVOIDED[type(load)]:
            alive = self._station.heard_since(now_s - LATELY_S) if len(load.avoid) > 1 else ()
            choice = geographic.next_hop(place, load, came_from, alive)
            if choice is None:
                break
            hop, detour = choice
            if hop == self._goal(load) or not self._station.suspects(now_s, hop):
                self._send(now_s, hop, load._replace(detour=detour))
                return
            load = load._replace(avoid=(*load.avoid, hop), detour=None)
        if load.avoid and load.hops < MOST_HOPS:
            self._wait(now_s, load)  # the silent nodes may only have been unlucky
        else:
            self._give_up(now_s, load)

    def undelivered(self, now_s: float, dst: int, load: Routed) -> None:
        place = self._station.place
        if dst != self._goal(load):
            avoid = (*load.avoid, dst)[-MOST_AVOIDED[type(load)] - 1 :]
            self.forward(now_s, load._replace(avoid=avoid, detour=None))
        elif (
            dst == SINK
            and not (self._dsdv or place.is_mobile)
            and (closer := geographic.greedy(place, place.sink, load.avoid)) is not None
        ):
            self._send(now_s, closer, load)  # its link to the sink may be the better one
        else:
            self._wait(now_s, load)

    def _goal(self, load: Routed) -> int:
        return load.to if isinstance(load, Parcel) else SINK

    def _load_time_s(self, now_s: float) -> float:
        """A load's time is on its holder's clock if times are converted, and else true."""
        return self._station.clock.local_s(now_s) if self._codec.converts_times else now_s

    def _send(self, now_s: float, hop: int, load: Routed) -> None:
        suspect_at_s = (
            math.inf if hop == self._goal(load) or self._dsdv else now_s + SUSPECT_AFTER_S
        )
        self._station.send(now_s, hop, load._replace(hops=load.hops + 1), suspect_at_s=suspect_at_s)

    def _wait(self, now_s: float, load: Routed) -> None:
        since_s = load.sent_s if isinstance(load, Parcel) else load.estimate.t_s
        age_s = self._load_time_s(now_s) - since_s
        if age_s > (GIVE_UP_S if self._goal(load) == SINK else GIVE_UP_ON_A_NODE_S):
            self._give_up(now_s, load)
            return
        if not self._waiting:
            self._station.timers.set("router", now_s + WAIT_S, self._try_again)
        self._waiting.append(load)
        if len(self._waiting) > MOST_WAITING:
            self._give_up(now_s, self._waiting.pop(0))

    def _try_again(self, now_s: float) -> None:
        waiting, self._waiting = self._waiting, []
        for load in waiting:
            self.forward(now_s, load._replace(avoid=(), detour=None))

    def _give_up(self, now_s: float, load: Routed) -> None:
        if isinstance(load, Parcel):
            self._station.note(now_s, "no_route", type=load.kind, dst=load.to)
        else:
            self._station.note(
                now_s, "no_route", track=load.estimate.track, step=load.estimate.step
            )
