"""Log-distance path loss, with log-normal shadowing that lasts and fading that does not.

    signal = power + sensitivity + 10 n log10(range / d) + S ± A / 2 + F

S is drawn once for each pair of stations, A once for the difference between its two directions, and
F for each copy. A copy arrives if its signal is above the sensitivity, give or take `NOISE_DB`.
"""

import math

import numpy as np
from numpy.typing import NDArray

from motefield.network.phy.propagation.model import Draws, Footprint, Ground, Propagation
from motefield.network.phy.settings import Radio
from motefield.network.phy.signal import NOISE_DB, delivery
from motefield.network.util.randomness import derive, normals
from motefield.network.vocabulary.frames import SINK, Tuning

MOST_DEVIATIONS = 3.5  # of a lasting draw, which so bounds how far a link can reach
WEAKEST_DB = 4.5  # under the sensitivity, plus twice the fading: any weaker link is none
SENSED_DB = 3.0  # under the sensitivity. A weaker frame could not destroy one that is heard.


class LogDistance(Propagation):
    cause = "shadowing"

    def __init__(self, radio: Radio, ground: Ground, seed: int, sink_as: int = SINK) -> None:
        """The sink has the luck of the station `sink_as`, and is beside it."""
        self._radio, self._ground, self._sink_as = radio, ground, sink_as
        self._seeds = derive(seed, "shadowing"), derive(seed, "asymmetry")
        self._weakest_db = WEAKEST_DB + 2 * radio.fading_db
        self._luckiest_db = MOST_DEVIATIONS * (radio.shadowing_db + radio.asymmetry_db / 2)

    def footprint(self, src: int, t_s: float, tuning: Tuning) -> Footprint:
        radio, power_dbm = self._radio, tuning.power_dbm
        reach_m = radio.reach_at(power_dbm + self._weakest_db + self._luckiest_db)
        ids, apart_m = self._ground.around(src, t_s, reach_m)
        margins_db = 10 * radio.path_loss * np.log10(radio.range_m / apart_m.clip(radio.near_m))
        margins_db += power_dbm + self._gains_db(src, ids)
        kept = margins_db >= -self._weakest_db
        signals_dbm = (radio.sensitivity_dbm + margins_db[kept]).tolist()
        sensed = frozenset([src, *ids[margins_db >= -SENSED_DB].tolist()])
        return Footprint(dict(zip(ids[kept].tolist(), signals_dbm, strict=True)), sensed)

    def ratio(self, footprint: Footprint, dst: int) -> float:
        margin_db = footprint.signals_dbm[dst] - self._radio.sensitivity_dbm
        return delivery(margin_db, math.hypot(NOISE_DB, self._radio.fading_db))

    def arrival_dbm(
        self, footprint: Footprint, dst: int, draws: Draws, is_calm: bool
    ) -> float | None:
        signal_dbm, noise_db = footprint.signals_dbm[dst], 0.0
        if not is_calm:
            stream = draws(dst)
            signal_dbm += self._radio.fading_db * stream.normal()
            noise_db = NOISE_DB * stream.normal()
        return signal_dbm if signal_dbm >= self._radio.sensitivity_dbm + noise_db else None

    def _gains_db(self, src: int, ids: NDArray[np.int64]) -> NDArray[np.float64]:
        src, ids = self._sink_as if src == SINK else src, np.where(ids == SINK, self._sink_as, ids)
        pairs = (np.minimum(ids, src) + 1 << 32) + np.maximum(ids, src) + 1
        shadows, slopes = (
            normals(seed, pairs).clip(-MOST_DEVIATIONS, MOST_DEVIATIONS) for seed in self._seeds
        )
        halves_db = np.sign(ids - src) * self._radio.asymmetry_db / 2
        gains_db: NDArray[np.float64] = (
            self._radio.shadowing_db * shadows * (ids != src) + halves_db * slopes
        )
        return gains_db
