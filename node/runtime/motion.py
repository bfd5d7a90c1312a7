"""Keeps the position of a node that moves up to date."""

import math

from motefield.network.platform.platform import Platform
from motefield.node.interface.leg import Leg
from motefield.node.interface.scheme import Move
from motefield.node.interface.site import Site
from motefield.node.runtime.host import SchemeHost


def follow(platform: Platform, site: Site, now_s: float, leg: Leg) -> None:
    def locate(t_s: float) -> None:
        platform.place.position = site.position = leg.position(t_s)

    platform.locate = locate
    locate(now_s)


class Motion:
    """A mobile node's scheme chooses its legs."""

    def __init__(self, host: SchemeHost, site: Site) -> None:
        self._platform = host.platform
        self._site = site
        self._leg = Leg(0.0, site.position, site.position, site.mobile.speed_mps)
        host.effects[Move] = self._move
        host.at_start.append(lambda now_s: self._move(now_s, Move(self._leg.origin)))

    def _move(self, now_s: float, move: Move) -> None:
        x, y = map(float, move.to)
        if not math.isfinite(x + y):
            raise ValueError(f"{move!r} needs a place")
        leg = self._leg = Leg(now_s, self._leg.position(now_s), (x, y), self._leg.speed_mps)
        self._platform.put(leg)
        self._platform.note(now_s, "move", **leg.as_note())
        follow(self._platform, self._site, now_s, leg)
