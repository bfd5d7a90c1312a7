"""Carries reports toward the sink, hop by hop, around nodes that do not answer."""

import math

from network import geographic
from network.dsdv import Dsdv
from network.frames import SINK, Advert, Report
from network.station import Station

MOST_HOPS = 1024  # a walk around the rim of a large field is long
MOST_AVOIDED = 96
MOST_WAITING = 64
WAIT_S = 0.25
GIVE_UP_S = 30.0
# On a slow or bursty radio all the retries take seconds, and another next hop is the quicker way.
DOUBT_S = 0.4


class Router:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._waiting: list[Report] = []
        self._dsdv = Dsdv(station) if station.place.radio.routing == "dsdv" else None

    def on_advert(self, now_s: float, sender: int, advert: Advert) -> None:
        if self._dsdv:
            self._dsdv.on_advert(now_s, sender, advert)

    def forward(self, now_s: float, report: Report, came_from: int | None = None) -> None:
        if self._dsdv is None:
            self._forward_by_position(now_s, report, came_from)
        elif report.hops >= MOST_HOPS:
            self._give_up(now_s, report)
        elif (hop := self._dsdv.next_hop(now_s)) is not None:
            self._send(now_s, hop, report)
        else:
            self._wait(now_s, report)

    def _forward_by_position(self, now_s: float, report: Report, came_from: int | None) -> None:
        place = self._station.place
        while report.hops < MOST_HOPS and len(report.avoid) <= MOST_AVOIDED:
            choice = geographic.next_hop(place, report, came_from)
            if choice is None:
                break
            hop, detour = choice
            if hop == SINK or not place.neighbours.is_suspect(now_s, hop):
                self._send(now_s, hop, report._replace(detour=detour))
                return
            report = report._replace(avoid=(*report.avoid, hop), detour=None)
        if report.avoid and report.hops < MOST_HOPS:
            self._wait(now_s, report)  # the silent nodes may only have been unlucky
        else:
            self._give_up(now_s, report)

    def undelivered(self, now_s: float, dst: int, report: Report) -> None:
        place = self._station.place
        if dst != SINK:
            self.forward(now_s, report._replace(avoid=(*report.avoid, dst), detour=None))
        elif not self._dsdv and (closer := geographic.greedy(place, report.avoid)) is not None:
            self._send(now_s, closer, report)  # its link to the sink may be the better one
        else:
            self._wait(now_s, report)

    def _send(self, now_s: float, hop: int, report: Report) -> None:
        doubt_s = math.inf if hop == SINK or self._dsdv else now_s + DOUBT_S
        self._station.send(now_s, hop, report._replace(hops=report.hops + 1), doubt_s=doubt_s)

    def _wait(self, now_s: float, report: Report) -> None:
        if now_s - report.estimate.t_s > GIVE_UP_S:
            self._give_up(now_s, report)
            return
        if not self._waiting:
            self._station.timers.set("router", now_s + WAIT_S, self._try_again)
        self._waiting.append(report)
        if len(self._waiting) > MOST_WAITING:
            self._give_up(now_s, self._waiting.pop(0))

    def _try_again(self, now_s: float) -> None:
        waiting, self._waiting = self._waiting, []
        for report in waiting:
            self.forward(now_s, Report(report.estimate, report.hops))

    def _give_up(self, now_s: float, report: Report) -> None:
        estimate = report.estimate
        self._station.note(now_s, "no_route", track=estimate.track, step=estimate.step)
