"""Chooses among several columns that could each be the time, if they agree."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimation.motion import Array
from orchestrator.common.errors import BadInput
from orchestrator.scenario.readers.tables.dates import DAY_S
from orchestrator.scenario.readers.tables.filling import fill
from orchestrator.scenario.readers.tables.headers import may_be_time, plain_name
from orchestrator.scenario.readers.tables.rows import read_rows
from orchestrator.scenario.readers.tables.table import Table
from orchestrator.scenario.readers.tables.times import read_times

_SECONDS = ("sec", "secs", "second")
_OF_DAY = re.compile(r"\d\d?:\d\d.*|\d{5,6}([.,]\d+)?")


class Clock(NamedTuple):
    places: dict[str, int]  # of its time, its date, or both
    times_s: Array


def agreed_time(table: Table, places: list[int]) -> dict[str, int] | None:
    """The places of the finest of the clocks. None if they disagree."""
    rivals = _blank(table)
    try:
        fill(rivals, {str(place): place for place in places})
    except BadInput:
        return None
    alone = {place: _clock(rivals, {"t": place}) for place in places}
    days = [place for place in places if _is_date(table.header[place], alone[place])]
    clocks = []
    for place in places:
        if place not in days:
            # Loggers write each date just before its time of day.
            beside = [day for day in days if day < place][-1:] or days[:1]
            dated = _clock(rivals, {"t": place, "date": beside[0]}) if beside else None
            clocks.append(dated or alone[place])
            if not clocks[-1] and re.search(r"\d\W\d|\d\d", rivals.cells[str(place)][0]):
                return None  # it may be the true time, and need a key of its own
    running = [clock for clock in clocks if clock and np.ptp(clock.times_s) > 0]
    if not running:
        return None
    finest = max(running, key=lambda clock: len(np.unique(clock.times_s)))
    return finest.places if all(_agree(finest, other) for other in running) else None


def rarer_times(table: Table, found: dict[str, list[int]]) -> list[int]:
    """The columns that could be the time, in a table whose header has no usual name for it."""
    beside = _beside_date(table, found["date"][0]) if "date" in found else []
    seconds = [i for i, name in enumerate(table.header) if plain_name(name) in _SECONDS]
    is_split = "date" not in found or plain_name(table.header[found["date"][0]]) == "day"
    return beside or (seconds if is_split and "frame" not in found else [])


def _beside_date(table: Table, place: int) -> list[int]:
    """The columns such as `gps_time` that have the time of day for a column of dates alone."""
    first = next((row for _, row in read_rows(table.file, table.text, table.shape) if row[1:]), [])
    first += [""] * table.shape.width
    if (
        ":" in first[place]
        or len(first[place]) > len("31 September 2024")
        or re.match(r"\d{9}", first[place])
    ):
        return []
    return [
        i
        for i, name in enumerate(table.header)
        if i != place and may_be_time(plain_name(name)) and _OF_DAY.fullmatch(first[i])
    ]


def _blank(table: Table) -> Table:
    """The table with no cells, whose notes go nowhere."""
    return Table(replace(table.source, notes=[]), table.text, table.shape, table.is_guessed)


def _clock(rivals: Table, places: dict[str, int]) -> Clock | None:
    one = _blank(rivals)
    one.places, one.lines = places, rivals.lines
    one.cells = {column: rivals.cells[str(place)] for column, place in places.items()}
    one.read_unit("t", one.header[places["t"]])
    try:
        return Clock(places, read_times(one))
    except BadInput:
        return None


def _is_date(header: str, clock: Clock | None) -> bool:
    """Whether a column has whole days, as text or as digits such as 240501."""
    if "date" not in plain_name(header) or "time" in plain_name(header):
        return False
    return clock is None or not (clock.times_s % DAY_S).any() or clock.times_s.max() < 1e8


def _agree(finest: Clock, other: Clock) -> bool:
    """Whether the two differ by a constant, apart from the other's rounding."""
    apart_s = other.times_s - finest.times_s
    rounding_s = 60.0 if not (other.times_s % 60).any() and other.times_s.min() > 1e8 else 1.0
    return bool(np.ptp(apart_s) <= rounding_s + 1e-3 * np.ptp(finest.times_s))
