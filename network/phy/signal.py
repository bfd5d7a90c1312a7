"""How a receiver's chance of a frame, and its opinion of the frame, follow from the signal."""

from statistics import NormalDist
from typing import NamedTuple

#: The deviation of the signal that a frame needs. It matches a testbed; see docs/links-fit.md.
NOISE_DB = 1.0
STRONG_DB = 20.0  # above the sensitivity: the strength taken for a link that loses nothing
_LQI_FROM_DB, _LQI_UNTIL_DB = -3.0, 10.0
_NORMAL = NormalDist()


class LastFrame(NamedTuple):
    """What a radio tells of the frame that a handler is called for. The rest is None."""

    rssi_dbm: float | None = None
    lqi: int | None = None  # from 0 to 255
    attempts: int | None = None


def delivery(margin_db: float, deviation_db: float = NOISE_DB) -> float:
    """The share of frames that arrive, if their mean signal is so far above the sensitivity."""
    return _NORMAL.cdf(margin_db / deviation_db)


def margin_for(ratio: float) -> float:
    return STRONG_DB if ratio >= 1 else NOISE_DB * _NORMAL.inv_cdf(max(ratio, 1e-6))


def lqi_of(margin_db: float) -> int:
    share = (margin_db - _LQI_FROM_DB) / (_LQI_UNTIL_DB - _LQI_FROM_DB)
    return round(255 * min(1.0, max(0.0, share)))
