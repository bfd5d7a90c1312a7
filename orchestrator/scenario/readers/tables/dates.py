"""Parses dates and times of day in the many forms that people write."""

import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple

from dateutil import parser

from orchestrator.scenario.readers.tables.zones import UnknownZone, Zones

DAY_S = 86_400.0
_CLOCK = re.compile(
    r"(?<![\d:+])(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?![\d:])(?:\s*([ap])\.?m\b\.?)?", re.I
)
_DAY_AND_MONTH = re.compile(r"\s*(\d{1,2})[./-]\s?(\d{1,2})[./-]\s?\d{2,4}\b")
_ZONE_ALONE = re.compile(r"00:00\s*[A-Z]{0,5}\s*([+-][\d:]+)?")
_NO_YEAR = datetime(2000, 1, 1)
NO_DATE_S = _NO_YEAR.replace(tzinfo=UTC).timestamp()  # the midnight before a time with no date


class Moments(NamedTuple):
    times_s: list[float]
    has_dates: bool
    has_zones: bool


class BadDate(ValueError):
    def __init__(self, row: int, is_ambiguous: bool = False, zone: str | None = None) -> None:
        self.row, self.is_ambiguous, self.zone = row, is_ambiguous, zone


def timestamp(moment: datetime) -> float:
    """A time without a zone counts as UTC: only differences matter."""
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def to_seconds(cells: Sequence[str], day_first: bool | None, by_old_rules: bool = False) -> Moments:
    """Raises BadDate."""
    if day_first is None:
        day_first = _is_day_first(cells)
    zones = None if by_old_rules else Zones()
    midnight_s = cache(lambda text: _midnight_s(text, day_first, zones))
    times_s, has_dates, has_offsets = [], False, False
    for row, cell in enumerate(cells):
        try:
            moment = datetime.fromisoformat(cell)
            times_s.append(timestamp(moment))
            has_dates, has_offsets = True, has_offsets or bool(moment.tzinfo)
            continue
        except (ValueError, OverflowError):
            clock = _CLOCK.search(cell)
        try:
            # Only the day and the zone go to dateutil, which is slow, and they seldom change.
            day = cell.replace(clock[0], "00:00", 1) if clock else cell
            has_dates |= day != "00:00" and (by_old_rules or not _ZONE_ALONE.fullmatch(day))
            times_s.append(midnight_s(day) + (_of_day_s(clock) if clock else 0.0))
        except UnknownZone as unknown:
            raise BadDate(row, zone=str(unknown)) from None
        except (ValueError, OverflowError):
            raise BadDate(row) from None
    return Moments(times_s, has_dates, has_offsets or bool(zones and zones.are_given))


def _is_day_first(cells: Sequence[str]) -> bool:
    days = {
        (int(match[1]), int(match[2])): row
        for row, cell in enumerate(cells)
        if (match := _DAY_AND_MONTH.match(cell))
    }
    if any(first > 12 for first, _ in days):
        return True
    # Within one day, either reading gives the same differences.
    if len(days) > 1 and all(second <= 12 for _, second in days):
        raise BadDate(max(days.values()), is_ambiguous=True)
    return False


def _midnight_s(text: str, day_first: bool, zones: Zones | None) -> float:
    order = _DAY_AND_MONTH.match(text)
    if order and int(order[2 if day_first else 1]) > 12:
        raise ValueError("no such month")  # dateutil would swap the two for this row alone
    if len(text) > 100 or not re.search(r"\d[-./: ,]+\w", text):
        raise ValueError("not a date")
    text = zones.plain(text) if zones else text
    with warnings.catch_warnings(action="ignore"):  # dateutil warns of unknown time zones
        moment = parser.parse(
            text, default=_NO_YEAR, dayfirst=bool(order) and day_first, tzinfos=zones
        )
    return timestamp(moment)


def _of_day_s(clock: re.Match[str]) -> float:
    hours, minutes, seconds = (
        int(clock[1]),
        int(clock[2]),
        float((clock[3] or "0").replace(",", ".")),
    )
    if minutes > 59 or seconds >= 61:
        raise ValueError("not a time")
    if clock[4]:
        hours = hours % 12 + 12 * (clock[4].lower() == "p")
    return 3600 * hours + 60 * minutes + seconds
