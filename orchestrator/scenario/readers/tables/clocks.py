"""Mends a clock that starts again, at midnight or on the hour, or that daylight saving moves."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from estimation.motion import Array
from orchestrator.scenario.readers.tables.dates import DAY_S

HOUR_S = 3600.0
_MONTHS_OF_CHANGE = (3, 4, 9, 10, 11)
_LONGEST_STEP_S = 900.0  # across a change of daylight saving


def unwrapped(times_s: Array, period_s: float) -> Array | None:
    """The times of a clock that starts again after each period. None if it never does."""
    if (once := across_one_restart(times_s, period_s)) is not None:
        return once
    for way in (1, -1):  # a longer recording must have its rows in order
        steps_s = np.diff(times_s[::way])
        restarts = steps_s < 0
        if restarts.any() and (abs(steps_s + restarts * period_s) < period_s / 24).all():
            turns: Array = np.append(0, restarts.cumsum())[::way]
            return times_s + period_s * turns
    return None


def across_one_restart(times_s: Array, period_s: float) -> Array | None:
    """For rows in any order: the last time of a period is one ordinary step from the first."""
    distinct = np.unique(times_s)
    steps_s = np.diff(distinct)
    if len(steps_s) < 3 or steps_s.max() < period_s / 2:
        return None
    if not 0 < period_s - np.ptp(distinct) <= 3 * np.median(steps_s):
        return None
    whole: Array = times_s + period_s * (times_s <= distinct[steps_s.argmax()])
    return whole


def across_midnight(times_s: Array) -> Array:
    """For times with no dates: the recording begins after a gap of over half a day, if any."""
    ordered = np.sort(times_s)
    gaps = np.flatnonzero(np.diff(ordered) > DAY_S / 2)
    return times_s + DAY_S * (times_s <= ordered[gaps[0]]) if len(gaps) else times_s


def daylight_changes(times_s: Array, has_dates: bool) -> tuple[Array, int] | None:
    """Local times without the hour that daylight saving adds or takes, and the first row moved.

    At a change, the clock steps by an hour and one ordinary step, from one whole hour to another,
    on a weekend's night in spring or autumn.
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
        is_change &= (ordered[1:] // DAY_S + 3) % 7 >= 4  # 1970 began on a Thursday
    rows = np.flatnonzero(is_change) + 1
    if not len(rows):
        return None
    whole = ordered.copy()
    for after_s, hour in {(ordered[row] // HOUR_S * HOUR_S, hours[row - 1]) for row in rows}:
        is_after = ordered >= after_s + HOUR_S * (hour < 0)
        if hour < 0:
            is_after |= _in_second_pass(ordered, after_s, is_change)
        whole -= HOUR_S * hour * is_after
    return whole[::way], int(np.arange(len(whole))[::way][rows[0]])


def _in_second_pass(
    times_s: Array, hour_s: float, is_change: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """In autumn an hour comes twice. Its second pass lasts from the change until a track ends."""
    is_within = (hour_s <= times_s) & (times_s < hour_s + HOUR_S)
    is_second = np.zeros(len(times_s), dtype=bool)
    changes = (np.flatnonzero(is_change & is_within[1:]) + 1).tolist()
    for row, end in pairwise([*changes, len(times_s)]):
        steps_s = np.diff(times_s[row:end])
        if (steps_s < -_LONGEST_STEP_S).any():
            end = row + 1 + int((steps_s < -_LONGEST_STEP_S).argmax())
        elif end < len(times_s) and len(steps_s):  # the next track begins within this same hour
            end = row + 1 + int(steps_s.argmax())
        is_second[row:end] = True
    return is_second & is_within
