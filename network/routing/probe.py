"""Finds relays that answer, after one did not.

Nodes often die together, and trying each in turn would take all its retries. So a node asks several
at once, and then prefers those that it hears. The question is an advert that is `PROBE`.
"""

import math
from collections.abc import Collection

from motefield.network.mac.link import Link
from motefield.network.vocabulary.frames import Advert, Point, Status

PROBE = Advert(0, None, to_all=False)
ASKED = 6
NEAR_THE_GOAL = 10
ANSWERS_S = 0.02  # beyond a round trip, for the answers to get the channel
LATELY_S = 2.0  # how long a node that was heard counts as alive


class Probe:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._sent_s = -math.inf

    def relays(self, now_s: float, goal: Point, avoid: Collection[int]) -> list[int]:
        """The nodes that are nearer to the goal, or else among its nearest. The nearest is first.

        If the goal's answers never come, copies of a load then gather at only a few nodes.
        """
        link, place = self._link, self._link.place
        here_m, nodes = math.dist(place.position, goal), place.neighbours.nearest(goal)
        if here_m <= place.radio.reach_m:
            nodes = nodes[:NEAR_THE_GOAL]
        within_m = max(here_m, place.radio.reach_m)
        return [
            node
            for node in nodes
            if math.dist(place.position_of(node), goal) < within_m
            and not (node in avoid or link.suspects(now_s, node))
        ]

    def send(self, now_s: float, goal: Point, avoid: Collection[int]) -> float:
        """Returns when the answers are due."""
        link, relays = self._link, self.relays(now_s, goal, avoid)
        # The best few, and a spread of the others in case those lie in one hole.
        best, others = relays[: ASKED // 2], relays[ASKED // 2 :]
        stride = max(1, len(others) // ASKED)
        link.broadcast(now_s, [*best, *others[stride - 1 :: stride]][:ASKED], PROBE)
        self._sent_s = now_s
        due_s = now_s + link.place.round_trip_s + ANSWERS_S
        link.mac.keep_radio_on(now_s, self, due_s)
        return due_s

    def answer(self, now_s: float, asker: int) -> None:
        self._link.broadcast(now_s, [asker], Status(), merge=True, awake=True)

    def preferred(self, now_s: float, avoid: Collection[int]) -> Collection[int]:
        """For a load that has met the silent nodes in `avoid`."""
        if avoid and now_s < self._sent_s + LATELY_S:
            return self._link.heard_since(self._sent_s)
        # With no probe to go by, one silent node is more often a burst of loss than a hole.
        return self._link.heard_since(now_s - LATELY_S) if len(avoid) > 1 else ()
