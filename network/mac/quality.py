"""Estimates how good each link is, from the frames that a station hears and those that it sends.

A link's share is that of tries which are acknowledged. Until there have been tries, the signal of
the peer's frames gives a guess, and before that its distance does. Old tries count for less, so a
link that has failed is tried again in time.
"""

import math

from motefield.network.phy.placement import Placement
from motefield.network.phy.signal import delivery

COST_OF_A_TRY = 10  # so that a route's cost can be an integer
MOST_COST = 1000
# How far the way out is taken to differ from what the way back, or the distance, suggests.
HEARD_DOUBT_DB, UNHEARD_DOUBT_DB = 2.0, 4.0
UNMAPPED_SHARE = 0.25  # of a link of which nothing is known
GUESS_TRIES = 2.0  # what the guess counts for
TRY_DECAY = 0.8  # of the earlier tries, at each send
HALF_LIFE_S = 60.0
SIGNAL_DECAY = 0.7


class LinkQuality:
    def __init__(self, place: Placement) -> None:
        self._place = place
        self._signals_dbm: dict[int, float] = {}
        self._tries: dict[int, tuple[float, float, float]] = {}  # answered, all, and as of when

    def on_heard(self, peer: int, rssi_dbm: float) -> None:
        earlier_dbm = self._signals_dbm.get(peer, rssi_dbm)
        self._signals_dbm[peer] = rssi_dbm + SIGNAL_DECAY * (earlier_dbm - rssi_dbm)

    def on_sent(self, now_s: float, peer: int, attempts: int, was_answered: bool) -> None:
        answered, tries = self._tried(now_s, peer)
        self._tries[peer] = TRY_DECAY * answered + was_answered, TRY_DECAY * tries + attempts, now_s

    def share(self, now_s: float, peer: int) -> float:
        answered, tries = self._tried(now_s, peer)
        return (answered + GUESS_TRIES * self._guess(peer)) / (tries + GUESS_TRIES)

    def cost(self, now_s: float, peer: int) -> int:
        """The expected tries for an acknowledged frame (ETX), in `COST_OF_A_TRY`."""
        return round(COST_OF_A_TRY / max(self.share(now_s, peer), COST_OF_A_TRY / MOST_COST))

    def _tried(self, now_s: float, peer: int) -> tuple[float, float]:
        answered, tries, then_s = self._tries.get(peer, (0.0, 0.0, now_s))
        weight = math.exp2((then_s - now_s) / HALF_LIFE_S)
        return weight * answered, weight * tries

    def _guess(self, peer: int) -> float:
        place, radio = self._place, self._place.radio
        if peer in self._signals_dbm:
            return delivery(self._signals_dbm[peer] - radio.sensitivity_dbm, HEARD_DOUBT_DB) ** 2
        if place.links == "unmapped" or not place.knows(peer):
            return UNMAPPED_SHARE
        signal_dbm = radio.power_dbm + radio.signal_dbm(
            math.dist(place.position, place.position_of(peer))
        )
        return delivery(signal_dbm - radio.sensitivity_dbm, UNHEARD_DOUBT_DB) ** 2
