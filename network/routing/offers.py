"""Picks a next hop among the neighbours that have advertised a route to the sink."""

import math
from collections.abc import Collection, Mapping

from motefield.network.mac.link import Link
from motefield.network.phy.placement import Placement
from motefield.network.vocabulary.frames import SINK


def cost_of(link: Link, now_s: float, peer: int) -> int:
    """One hop, or where links differ, the expected tries."""
    return link.quality.cost(now_s, peer) if link.quality else 1


def _distance_m(place: Placement, node: int) -> float:
    return math.dist(place.position, place.position_of(node)) if place.knows(node) else math.inf


def best_offer(
    link: Link,
    now_s: float,
    offers: Mapping[int, int],
    own_hops: int | None,
    avoid: Collection[int] = (),
) -> int | None:
    """To prevent loops, the next hop must have fewer hops than this node has advertised."""
    usable = [
        (hops + cost_of(link, now_s, node), _distance_m(link.place, node), node)
        for node, hops in offers.items()
        if hops < (own_hops or 0)
        and (node == SINK or not (node in avoid or link.suspects(now_s, node)))
    ]
    return min(usable)[2] if usable else None
