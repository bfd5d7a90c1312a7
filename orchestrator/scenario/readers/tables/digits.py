"""Recognises dates and times whose digits are run together, such as 20240501 and 100055."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from estimation.motion import Array

# By the number of digits: how many of them are the date, and its form.
_STAMPS = {
    8: ((8, "%Y%m%d"),),
    12: ((8, "%Y%m%d"), (6, "%y%m%d")),
    14: ((8, "%Y%m%d"),),
    17: ((8, "%Y%m%d"),),
}
_YEARS = range(1980, 2070)


def days_s(cells: Sequence[str], day_first: bool | None) -> Array | None:
    """The midnight of each date of six or eight digits. None if they are not such dates."""
    if not all(re.fullmatch(r"\d{5,8}", cell) for cell in set(cells)):
        return None
    year = "%y" if len(cells[0]) <= 6 else "%Y"
    orders = {None: ("{}%m%d", "%d%m{}", "%m%d{}"), True: ("%d%m{}",), False: ("{}%m%d", "%m%d{}")}
    padded = [cell.zfill(6 if year == "%y" else 8) for cell in cells]
    found = [_midnights_s(padded, order.format(year)) for order in orders[day_first]]
    # In a wrong order, the next day is a month or a year later.
    return min((one for one in found if one is not None), key=np.ptp, default=None)


def stamps_s(cells: Sequence[str], may_be_dates_alone: bool) -> Array | None:
    """From a date and a time in one number, such as 20240501100055. None for any other number."""
    size = len(re.split(r"[.,]", cells[0])[0])
    if size not in _STAMPS or (size == 8 and not may_be_dates_alone):
        return None
    if not all(map(re.compile(rf"\d{{{size}}}([.,]\d*)?").fullmatch, cells)):
        return None
    for digits, form in _STAMPS[size]:
        if (midnights_s := _midnights_s([cell[:digits] for cell in cells], form)) is not None:
            clocks = np.array([float(cell[digits:].replace(",", ".").zfill(1)) for cell in cells])
            clocks *= 10.0 ** (6 - (size - digits))
            if is_clock(clocks).all():
                return midnights_s + of_day_s(clocks)
    return None


def is_clock(values: Array) -> NDArray[np.bool_]:
    """Whether each number could be hhmmss."""
    return (values >= 0) & (values < 240_001) & (values % 10_000 < 6_000) & (values % 100 < 60)


def of_day_s(values: Array) -> Array:
    seconds: Array = values // 10_000 * 3600 + values // 100 % 100 * 60 + values % 100
    return seconds


def minutes_rolled_over(values: Array) -> int:
    """How often the numbers go from about 59 to 100 in one ordinary step, as a clock's digits do.

    It is 0 unless they do so at most of the hundreds that they pass.
    """
    is_next_day = (values < 120_000) & (np.ptp(values) > 220_000)
    distinct = np.unique(values + 240_000 * is_next_day)
    passes = np.diff(distinct // 100) > 0
    steps_s = np.diff(of_day_s(distinct))
    if passes.all():  # a minute or more apart: only the change of an hour tells
        passes = np.diff(distinct // 10_000) > 0
    if passes.all():
        return 0
    usual_s = np.median(steps_s[~passes])
    is_ordinary = (usual_s / 2 <= steps_s) & (steps_s <= min(2 * usual_s, usual_s + 20))
    count = int(np.count_nonzero(is_ordinary & passes))
    return count if 2 * count > np.count_nonzero(passes) else 0


def _midnights_s(cells: Sequence[str], form: str) -> Array | None:
    try:
        days = {cell: datetime.strptime(cell, form).replace(tzinfo=UTC) for cell in set(cells)}
    except ValueError:
        return None
    if not all(day.year in _YEARS and day.strftime(form) == cell for cell, day in days.items()):
        return None
    midnights_s = {cell: day.timestamp() for cell, day in days.items()}
    return np.array([midnights_s[cell] for cell in cells])
