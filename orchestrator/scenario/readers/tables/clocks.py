"""Mends a clock that starts again, at midnight or on the hour, or that daylight saving moves."""

import numpy as np

from estimation.motion import Array
from orchestrator.scenario.readers.tables.dates import DAY_S

HOUR_S = 3600.0
_MONTHS_OF_CHANGE = (3, 4, 9, 10, 11)
_LONGEST_STEP_S = 900.0  # across a change of daylight saving


def unwrapped(times_s: Array, period_s: float) -> Array | None:
    """For rows in order of time. None if the clock never starts again, or they are in no order."""
    for way in (1, -1):
        steps_s = np.diff(times_s[::way])
        wraps = steps_s < -period_s * 23 / 24
        if wraps.any() and (steps_s[~wraps] >= 0).all():
            turns: Array = np.append(0, wraps.cumsum())[::way]
            return times_s + period_s * turns
    return None


def across_midnight(times_s: Array) -> Array:
    """For times with no dates: the recording begins after a gap of over half a day, if any."""
    ordered = np.sort(times_s)
    gaps = np.flatnonzero(np.diff(ordered) > DAY_S / 2)
    return times_s + DAY_S * (times_s <= ordered[gaps[0]]) if len(gaps) else times_s


def daylight_changes(times_s: Array, has_dates: bool) -> tuple[Array, int] | None:
    """Local times without the hour that daylight saving adds or takes, and the first row moved.

    At a change, the clock steps by an hour and one ordinary step, from one whole hour to another,
    at night, in spring or autumn. A track that begins afresh, earlier, has had no change yet.
    """
    way = -1 if len(times_s) > 1 and np.median(np.diff(times_s)) < 0 else 1
    ordered = times_s[::way]
    steps_s = np.diff(ordered)
    if not (steps_s > 0).any():
        return None
    most_s = min(_LONGEST_STEP_S, 3 * float(np.median(steps_s[steps_s > 0])))
    hours = np.round(steps_s / HOUR_S)
    rests_s = steps_s - hours * HOUR_S
    is_change = (abs(hours) == 1) & (rests_s > 0) & (rests_s <= most_s)
    is_change &= (ordered[1:] % HOUR_S < rests_s) & ((ordered[1:] + HOUR_S) % DAY_S < 6 * HOUR_S)
    if has_dates:
        months = ordered[1:].astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1
        is_change &= np.isin(months, _MONTHS_OF_CHANGE)
    if not is_change.any():
        return None
    moved = np.append(0, (hours * is_change).cumsum())
    is_fresh = np.append(True, (steps_s < -most_s) & ~is_change)
    moved -= moved[np.maximum.accumulate(np.arange(len(moved)) * is_fresh)]
    row = np.arange(len(moved))[::way][is_change.argmax() + 1]
    return (ordered - HOUR_S * moved)[::way], int(row)
