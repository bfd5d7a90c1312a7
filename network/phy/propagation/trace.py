"""Each link has the delivery ratio and the strength that were measured on it at that time."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from typing import NamedTuple

from motefield.network.phy.propagation.model import Draws, Footprint, Propagation
from motefield.network.phy.settings import Radio
from motefield.network.phy.signal import delivery, margin_for
from motefield.network.vocabulary.frames import Tuning


class Steps(NamedTuple):
    """A link as it was measured at 0 dBm. Each value holds from its time until the next."""

    times_s: tuple[float, ...]  # from 0
    ratios: tuple[float, ...]
    signals_dbm: tuple[float, ...]  # NaN where only the ratio is known


#: By sender, receiver and channel. The channel None is for a sender that has chosen none, and for
#: every channel if it is a link's only one.
Measured = Mapping[int, Mapping[int, Mapping[int | None, Steps]]]


class Trace(Propagation):
    cause = "trace"
    is_lasting = False

    def __init__(self, radio: Radio, measured: Measured) -> None:
        self._sensitivity_dbm, self._measured = radio.sensitivity_dbm, measured

    def footprint(self, src: int, t_s: float, tuning: Tuning) -> Footprint:
        signals_dbm, ratios = {}, {}
        for dst, channels in self._measured.get(src, {}).items():
            if steps := channels.get(tuning.channel if len(channels) > 1 else None):
                row = bisect_right(steps.times_s, t_s) - 1
                measured = steps.ratios[row], steps.signals_dbm[row]
                ratios[dst], signals_dbm[dst] = self._at_power(*measured, tuning.power_dbm)
        return Footprint(signals_dbm, {src, *signals_dbm}, ratios)

    def ratio(self, footprint: Footprint, dst: int) -> float:
        assert footprint.ratios
        return footprint.ratios[dst]

    def arrival_dbm(
        self, footprint: Footprint, dst: int, draws: Draws, is_calm: bool
    ) -> float | None:
        is_lost = draws(dst).uniform() >= self.ratio(footprint, dst)
        return None if is_lost else footprint.signals_dbm[dst]

    def _at_power(self, ratio: float, signal_dbm: float, power_dbm: float) -> tuple[float, float]:
        """Another power changes the ratio by as many times as it would on a generated link."""
        if math.isnan(signal_dbm):
            signal_dbm = self._sensitivity_dbm + margin_for(ratio)
        if power_dbm:
            # A link cannot be weaker than its ratio shows it to be.
            margin_db = max(signal_dbm - self._sensitivity_dbm, margin_for(min(ratio, 0.99)))
            ratio = min(1.0, ratio * delivery(margin_db + power_dbm) / delivery(margin_db))
        return ratio, signal_dbm + power_dbm
