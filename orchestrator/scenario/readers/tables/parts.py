"""Joins a value that is spread over several columns, such as `sec` and `nanosec`."""

import re
from datetime import UTC, datetime

import numpy as np

from estimation.motion import Array
from orchestrator.scenario.readers.tables.cells import NUMBER, to_float
from orchestrator.scenario.readers.tables.headers import plain_name
from orchestrator.scenario.readers.tables.table import Table

_FRACTIONS_S = {
    1e-2: ("cs", "centisecond", "centiseconds"),
    1e-3: ("ms", "msec", "millis", "millisecond", "milliseconds"),
    1e-6: ("us", "usec", "microsecond", "microseconds"),
    1e-9: ("nsec", "nsecs", "nanosec", "nanosecond", "nanoseconds"),
}
_ZONE_HEADERS = ("tz", "zone", "timezone", "offset", "utcoffset", "tzoffset")
_ZONE = re.compile(r"[A-Z]{3,5}|(UTC|GMT)[+-][\d:]{1,5}|[+-]\d\d:?\d\d")


def with_fractions(table: Table, times_s: Array) -> Array:
    """Whole seconds, and the fractions of a second that another column has."""
    for size_s, names in _FRACTIONS_S.items() if not (times_s % 1).any() else ():
        counts = _named(table, *names)
        # A count of milliseconds since the start is another clock, and no fraction.
        if counts is not None and counts.min() >= 0 and counts.max() * size_s < 1:
            return times_s + counts * size_s
    return times_s


def of_day_s(table: Table, seconds: Array) -> Array | None:
    """The time of day, if columns of hours and of minutes stand beside the seconds."""
    if seconds.max() >= 61 or (hours := _named(table, "hour", "hours", "hh", "hr")) is None:
        return None
    minutes = _named(table, "minute", "minutes", "min", "mm")
    return None if minutes is None else 3600 * hours + 60 * minutes + seconds


def midnights_s(table: Table) -> Array | None:
    """From columns of years, of months and of days."""
    years, months = _named(table, "year", "yyyy"), _named(table, "month")
    if years is None or months is None or not all(map(str.isdecimal, table.cells["date"])):
        return None
    days = list(
        zip(years.astype(int), months.astype(int), map(int, table.cells["date"]), strict=True)
    )
    try:
        found_s = {day: datetime(*day, tzinfo=UTC).timestamp() for day in set(days)}
    except (ValueError, OverflowError):
        return None
    return np.array([found_s[day] for day in days])


def changing_zones(table: Table) -> list[str] | None:
    """The column of each time's zone or offset, if they are not all the same."""
    places = [place for place, name in table.unused.items() if plain_name(name) in _ZONE_HEADERS]
    for cells in table.read_unused(places[:1]).values():
        if len(set(cells)) > 1 and all(map(_ZONE.fullmatch, set(cells))):
            return cells
    return None


def with_minutes(table: Table, column: str, degrees: Array) -> Array:
    """Whole degrees, and the minutes and seconds of arc that other columns have."""
    stems = {"lat": ("lat", "latitude"), "lon": ("lon", "long", "lng", "longitude")}.get(column, ())
    if (degrees % 1).any():
        return degrees
    size = abs(degrees)
    for count, ends in ((60, ("min", "minutes")), (3600, ("sec", "seconds"))):
        if (part := _named(table, *(stem + end for stem in stems for end in ends))) is not None:
            size += abs(part) / count
    signed: Array = np.copysign(size, degrees)
    return signed


def _named(table: Table, *names: str) -> Array | None:
    """The numbers in the unused column that has one of `names`."""
    places = [place for place, name in table.unused.items() if plain_name(name) in names]
    for cells in table.read_unused(places[:1]).values():
        if all(map(NUMBER.fullmatch, cells)):
            values = np.array(list(map(to_float, cells)))
            return values if (abs(values) < 1e15).all() else None
    return None
