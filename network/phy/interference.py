"""Says whether an 802.15.4 frame survives the other transmissions that overlap it.

A receiver locks on to a frame that begins while it is free, and misses any that begins meanwhile.
The frame that it has then survives by chance, by how much stronger it is than the others.
"""

import math
from functools import lru_cache
from itertools import pairwise

from motefield.network.phy.air import Air
from motefield.network.phy.ieee802154 import BITS_PER_S, TURNAROUND_S, bit_error_rate
from motefield.network.phy.transmissions import ROUNDING_S, Transmission
from motefield.network.util.randomness import Stream

LEAST_TO_LOCK = 10 ** (-5 / 10)  # a ratio of signal to interference, as ns-3 has it

_bit_error_rate = lru_cache(maxsize=4096)(bit_error_rate)


class Interference:
    def __init__(self, air: Air, purpose: str = "interference") -> None:
        self._random = Stream(air.seed, purpose)

    def destroys(self, wanted: Transmission, dst: int, start_s: float) -> bool:
        """For the copy of `wanted` that began at `start_s`, and has just ended."""
        end_s = start_s + wanted.airtime_s
        others = self._others(wanted, dst, start_s, end_s)
        if not others or dst not in wanted.footprint.signals_dbm:  # or it is lost anyway
            return False
        if any(one.src == dst or one.is_train for one in others):
            return True
        if not self._locks(wanted, dst, start_s):
            return True
        times_s = {t_s for one in others for t_s in (one.start_s, one.end_s)}
        cuts_s = sorted({start_s, end_s, *(t_s for t_s in times_s if start_s < t_s < end_s)})
        chance = 1.0
        for from_s, until_s in pairwise(cuts_s):
            ratio = self._ratio(wanted, others, dst, (from_s + until_s) / 2)
            chance *= (1 - _bit_error_rate(ratio)) ** (BITS_PER_S * (until_s - from_s))
        return self._random.uniform() > chance

    def _others(
        self, wanted: Transmission, dst: int, start_s: float, end_s: float
    ) -> list[Transmission]:
        """A radio is deaf while it turns round to send. A train leaves gaps for its answer."""
        is_ack = wanted.frame.kind == "Ack"
        return [
            one
            for one in wanted.overlaps
            if one.end_s > start_s + ROUNDING_S
            and one.start_s - TURNAROUND_S * (one.src == dst) < end_s - ROUNDING_S
            and one.disturbs(dst, wanted.channel)
            and not (is_ack and one.src == dst and one.is_train)
        ]

    def _locks(self, wanted: Transmission, dst: int, start_s: float) -> bool:
        if start_s != wanted.start_s:
            return self._is_free_for(wanted, dst, start_s)
        if dst not in wanted.locks:
            wanted.locks[dst] = self._is_free_for(wanted, dst, start_s)
        return wanted.locks[dst]

    def _is_free_for(self, wanted: Transmission, dst: int, start_s: float) -> bool:
        """Of frames that begin at the same moment, the one that was sent first comes first."""
        if not (others := self._others(wanted, dst, start_s, start_s + 2 * ROUNDING_S)):
            return True
        earlier = [one for one in others if one.order < wanted.order or start_s != wanted.start_s]
        if any(one.src == dst for one in others):
            return False
        if any(self._locks(one, dst, one.start_s) for one in earlier):
            return False
        return self._ratio(wanted, earlier, dst, start_s) > LEAST_TO_LOCK

    def _ratio(
        self, wanted: Transmission, others: list[Transmission], dst: int, t_s: float
    ) -> float:
        powers = [_power_mw(one, dst) for one in others if one.start_s <= t_s < one.end_s]
        return _power_mw(wanted, dst) / sum(powers) if powers else math.inf


def _power_mw(sent: Transmission, dst: int) -> float:
    return math.pow(10, sent.footprint.signals_dbm[dst] / 10)
