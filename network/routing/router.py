"""Carries reports and parcels hop by hop, around nodes that do not answer."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any, cast

from motefield.network.encoding.codec import BadFrame
from motefield.network.mac.link import Link, Upper
from motefield.network.platform.backlogs import ITEM_BYTES
from motefield.network.routing import geographic
from motefield.network.routing.copies import Copies
from motefield.network.routing.next_hop import NextHops, avoiding, goal_of
from motefield.network.routing.report_queue import ReportQueue
from motefield.network.routing.root import Root
from motefield.network.util.bounded_dict import remember
from motefield.network.vocabulary.effects import Route
from motefield.network.vocabulary.frames import (
    SINK,
    Advert,
    Message,
    Parcel,
    ReportLike,
    Routed,
    Status,
)

MOST_HOPS = 1024  # a walk around the edge of a large field is long
MOST_WAITING = 64
MOST_REMEMBERED = 8192
WAIT_S = 0.25
GIVE_UP_S = 30.0
GIVE_UP_ON_A_NODE_S = 3.0  # unlike the sink, a silent node is not expected back
# On a slow radio, using up all the retries takes seconds. Another next hop is quicker.
SUSPECT_AFTER_S = 0.4
# A node has one report on its way at a time, and one more for each of these in a round trip.
REPORT_EVERY_S = 0.05


class Router:
    """Its link's messages that are no part of routing go on to `upper`, as opened parcels do."""

    upper: Upper  # which sets this
    #: At the sink: is given each report, and the neighbour that it came from.
    collect: Callable[[float, Any, int | None], None] | None = None

    def __init__(self, link: Link) -> None:
        self.link, link.upper = link, self
        self._codec = link.codec
        self._waiting: list[Parcel] = []
        self._wrapped = 0
        self._opened: dict[tuple[int, tuple[int, int]], None] = {}
        self._reports_sent = 0  # and not yet acknowledged or given up
        self._is_held_up = False  # reports wait for the timer, or for a new one
        self._next_hops = NextHops(link)
        self._root = Root(link) if link.place.id == SINK else None

    @cached_property
    def _reports(self) -> ReportQueue:
        return ReportQueue(self.link.mac.has_short_frames)

    @cached_property
    def _copies(self) -> Copies:
        return Copies()

    # For the layer above.

    def report(self, now_s: float, report: ReportLike, came_from: int | None = None) -> None:
        if self.collect:
            self.collect(now_s, report, came_from)
            return
        items = wanted = report.split()
        if came_from is not None:
            wanted = [one for one in items if self._copies.is_wanted(one.key, report.hops)]
        self._is_held_up = False
        if wanted and not (self._reports_sent or self._reports or items[1:]):
            self._forward(now_s, report, came_from)
        else:
            self._drop(now_s, self._reports.put(wanted, came_from))
            self._send_reports(now_s)

    def route(self, now_s: float, route: Route) -> None:
        place = self.link.place
        self._wrapped += 1
        at, number = route.at or place.position_of(route.to), (place.life, self._wrapped)
        sent_s = self._load_time_s(now_s)
        parcel = Parcel(route.to, at, place.id, number, sent_s, *self._codec.wrap(route.message))
        if route.to == place.id:  # not at once: the scheme's handler has yet to finish
            self.link.platform.backlogs.add("to itself", 2 * ITEM_BYTES + len(parcel.body))
            self.link.timers.set(number, now_s, partial(self._open_own, parcel))
        else:
            self._forward(now_s, parcel)

    # For the link.

    def on_message(self, now_s: float, src: int, message: Any) -> None:
        kind = type(message)
        if kind is Parcel:
            self._on_parcel(now_s, message, src)
        elif kind in self._codec.routed:
            self.report(now_s, message, src)
        elif kind is Advert:
            (self._root or self._next_hops).on_advert(now_s, src, message)
        elif kind is not Status:
            self.upper.on_message(now_s, src, message)

    def on_overheard(self, now_s: float, src: int, dst: int | None, message: Any) -> None:
        if type(message) not in self._codec.routed:
            self.upper.on_overheard(now_s, src, dst, message)

    def on_delivered(self, now_s: float, dst: int, message: Any) -> None:
        if type(message) not in self._codec.routed:
            self.upper.on_delivered(now_s, dst, message)
        elif type(message) is not Parcel:
            self._reports_sent -= 1
            for item in message.split() if dst == SINK else ():
                self._copies.has_arrived(item.key)
            self._send_reports(now_s)
        elif dst == message.to:
            self._copies.has_arrived((message.origin, message.number))

    def on_undelivered(self, now_s: float, dst: int, message: Any) -> None:
        if type(message) not in self._codec.routed:
            self.upper.on_undelivered(now_s, dst, message)
            return
        place, load = self.link.place, self._taken_back(message)
        if isinstance(load, Parcel):
            self._reroute(now_s, dst, load)
        elif dst == SINK and not (self._next_hops.is_adaptive or place.links == "unmapped"):
            self._wait(now_s, load)
        else:
            # Newer items may have come meanwhile, so these go back in the queue.
            report = avoiding(load, place.id if dst == SINK else dst)
            self._drop(now_s, self._reports.put(report.split()))
            if place.links == "unmapped":
                self._hold_reports(now_s + WAIT_S * (dst == SINK))
            elif self._next_hops.is_adaptive and (dst == SINK or not load.by_hops):
                self._hold_reports(self._next_hops.probe.send(now_s, place.sink, report.avoid))
        self._send_reports(now_s)

    def on_crowded_out(self, now_s: float, dst: int, message: Any) -> None:
        if type(message) in self._codec.routed:  # no other hop would do better
            self._wait(now_s, self._taken_back(message))
        else:
            self.upper.on_undelivered(now_s, dst, message)

    def _taken_back(self, load: Routed) -> Routed:
        self._reports_sent -= type(load) is not Parcel
        return load._replace(hops=load.hops - 1)

    def _open_own(self, parcel: Parcel, now_s: float) -> None:
        self.link.platform.backlogs.add("to itself", -2 * ITEM_BYTES - len(parcel.body))
        self.link.last = None
        self._on_parcel(now_s, parcel, None)

    def _on_parcel(self, now_s: float, parcel: Parcel, came_from: int | None) -> None:
        key = parcel.origin, parcel.number
        if parcel.to != self.link.place.id:
            if self._copies.is_wanted(key, parcel.hops):
                self._forward(now_s, parcel, came_from)
        # After a lost acknowledgement, an earlier hop may have sent a second copy another way.
        elif key not in self._opened:
            remember(self._opened, key, None, MOST_REMEMBERED)
            try:
                message = self._codec.unwrap(parcel)
            except BadFrame:
                self._give_up(now_s, parcel)
            else:
                self.upper.on_message(now_s, parcel.origin, message)

    def _forward(self, now_s: float, load: Routed, came_from: int | None = None) -> None:
        if load.hops >= MOST_HOPS:
            self._give_up(now_s, load)
            return
        hop, load, may_wait = self._next_hops.choose(now_s, load, came_from)
        if hop is not None:
            self._send(now_s, hop, load)
        elif may_wait:
            self._wait(now_s, load)
        else:
            self._give_up(now_s, load)

    def _reroute(self, now_s: float, dst: int, parcel: Parcel) -> None:
        """Copies of a parcel do not merge, so it never steps away from a silent goal."""
        place = self.link.place
        if dst != parcel.to:
            self._forward(now_s, avoiding(parcel, dst))
        elif (
            dst == SINK
            and not (self._next_hops.dsdv or place.is_mobile or place.links == "unmapped")
            and (closer := geographic.greedy(place, place.sink, parcel.avoid)) is not None
        ):
            self._send(now_s, closer, parcel)  # its link to the sink may be the better one
        else:
            self._wait(now_s, parcel)

    def _send_reports(self, now_s: float) -> None:
        # On a MAC that awaits each acknowledgement, more would only queue.
        most = 0 if self.link.mac.awaits_each_ack else self.link.place.round_trip_s / REPORT_EVERY_S
        while self._reports and self._reports_sent <= most and not self._is_held_up:
            self._forward(now_s, *self._reports.take())

    def _load_time_s(self, now_s: float) -> float:
        """A load's time is on its holder's clock if times are converted, and else true."""
        return self.link.platform.clock.local_s(now_s) if self._codec.converts_times else now_s

    def _send(self, now_s: float, hop: int, load: Routed) -> None:
        patience_s = SUSPECT_AFTER_S + 2 * self.link.place.radio.wake_s
        suspect_at_s = (
            math.inf if hop == goal_of(load) or self._next_hops.dsdv else now_s + patience_s
        )
        sent = cast(Message, load._replace(hops=load.hops + 1))
        self.link.send(now_s, hop, sent, suspect_at_s=suspect_at_s)
        self._reports_sent += type(load) is not Parcel

    def _wait(self, now_s: float, load: Routed) -> None:
        load, held_s = load._replace(avoid=(), detour=None, by_hops=False), self._load_time_s(now_s)
        if not isinstance(load, Parcel):
            self._drop(now_s, self._reports.put(load.split()))
            self._drop(now_s, self._reports.take_older(held_s - GIVE_UP_S))
            self._hold_reports(now_s + WAIT_S)
        elif held_s - load.sent_s > (GIVE_UP_S if load.to == SINK else GIVE_UP_ON_A_NODE_S):
            self._give_up(now_s, load)
        else:
            if not self._waiting:
                self.link.timers.set("parcels", now_s + WAIT_S, self._try_parcels)
            self._waiting.append(load)
            if len(self._waiting) > MOST_WAITING:
                self._give_up(now_s, self._waiting.pop(0))

    def _hold_reports(self, until_s: float) -> None:
        self._is_held_up = True
        self.link.timers.set("reports", until_s, self._try_reports)

    def _try_reports(self, now_s: float) -> None:
        self._is_held_up = False
        self._send_reports(now_s)

    def _try_parcels(self, now_s: float) -> None:
        waiting, self._waiting = self._waiting, []
        for parcel in waiting:
            self._forward(now_s, parcel)

    def _give_up(self, now_s: float, load: Routed) -> None:
        if isinstance(load, Parcel):
            self.link.platform.note(now_s, "no_route", type=load.kind, dst=load.to)
        else:
            self._drop(now_s, load.split())

    def _drop(self, now_s: float, items: Iterable[ReportLike]) -> None:
        for item in items:
            self.link.platform.note(now_s, "no_route", **item.label)
