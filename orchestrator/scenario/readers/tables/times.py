"""Reads a table's times, in whichever form its logger wrote them."""

import re

import numpy as np

from estimation.motion import Array
from orchestrator.scenario.readers.tables import clocks, dates, digits, parts
from orchestrator.scenario.readers.tables.cells import NUMBER, to_float, ungrouped
from orchestrator.scenario.readers.tables.headers import plain_name
from orchestrator.scenario.readers.tables.table import Table

_UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_UNITS_S["days"] = dates.DAY_S
# A count from 1970 that is over the first number is in this unit: in seconds it would be the
# year 5000.
_EPOCH_UNITS = ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3))
_YEAR_1_TO_1970_S = 62_135_596_800
_IN_SECONDS = re.compile(r"(?i)(^|[\W_])(s|secs?|seconds?)($|[\W_])")
_IN_UTC = re.compile(r"utc|gmt|zulu")
# Rarer ways to write a time of day, and the usual one.
_CLOCKS = (
    (re.compile(r":(\d)(?!\d)"), r":0\1"),  # 9:5:0
    (re.compile(r"(:\d\d:\d\d):(\d{3})\b"), r"\1.\2"),  # 09:05:00:250
    (re.compile(r"^0 days "), ""),  # pandas's time since the start
)
_DOTTED = re.compile(r"(\d\d?)\.([0-5]\d)\.([0-5]\d)([.,]\d+)?")
_STOPWATCH = re.compile(r"(?:(\d{1,3}):)?(\d{1,4}):([0-5]\d(?:[.,]\d+)?)")


def read_times(table: Table) -> Array:
    """Seconds, from a column of numbers, of dates or of times of day, or from a date and a time."""
    times_s = _in_own_columns(table, "t" if "t" in table.cells else "date")
    return times_s if table.source.by_old_rules else parts.with_fractions(table, times_s)


def _in_own_columns(table: Table, column: str) -> Array:
    if NUMBER.fullmatch(ungrouped(table.cells[column][0], table.keys.decimal or ",")):
        return _from_numbers(table, column)
    if column == "t" and not table.source.by_old_rules and _is_minutes_and_seconds(table):
        watches = filter(None, map(_STOPWATCH.fullmatch, table.cells[column]))
        times_s = np.array(
            [3600 * int(m[1] or 0) + 60 * int(m[2]) + to_float(m[3]) for m in watches]
        )
        return times_s if (whole := clocks.unwrapped(times_s, clocks.HOUR_S)) is None else whole
    return _from_text(table, column)


def epoch_unit_s(earliest: float) -> float:
    """The unit of a count from 1970, by its size."""
    return next((unit for least, unit in _EPOCH_UNITS if earliest > least), 1.0)


def _from_numbers(table: Table, column: str) -> Array:
    values, unit = table.numbers(column), table.keys.time_unit
    scale = table.scales.get(column, 1.0)
    if unit in _UNITS_S:
        return values * (_UNITS_S[unit] / scale)
    if unit in ("hhmmss", "hhmm"):
        values = values / scale * (100 if unit == "hhmm" else 1)
        table.check(column, digits.is_clock(values), f"That is not a time of day as {unit}.")
        return _of_day(table, digits.of_day_s(values))
    if unit:
        raise table.error(
            0, column, f'That is not a time as "{unit}". Leave out {table.key}.time_unit.'
        )
    if scale == 1 and not table.source.by_old_rules:
        if (stamps_s := digits.stamps_s(table.cells[column], column == "date")) is not None:
            return _without_daylight_changes(table, stamps_s, has_dates=True)
        if column == "t" and (whole := _of_a_clock(table, values)) is not None:
            return whole
    # A spreadsheet's dates of these decades, a few minutes apart at most.
    steps = np.diff(np.unique(values))
    if 25_000 < values.min() < values.max() < 75_000 and np.median(steps) < 0.004:
        advice = f'That may be a date in days. Set {table.key}.time_unit to "days" or "s".'
        raise table.error(0, column, advice)
    return values * epoch_unit_s(values.min())


def _of_a_clock(table: Table, values: Array) -> Array | None:
    """Seconds, if the numbers are not a plain count of them."""
    if 6.2e17 < values.min() <= values.max() < 6.6e17:  # .NET's ticks of 100 ns, from the year 1
        return values * 1e-7 - _YEAR_1_TO_1970_S
    if (of_day_s := parts.of_day_s(table, values)) is not None:
        return _of_day(table, of_day_s)
    is_in_seconds = _IN_SECONDS.search(table.header[table.places["t"]])
    if not is_in_seconds and (clock := _clock_digits(table, values)) is not None:
        return _of_day(table, digits.of_day_s(clock))
    if (whole := _seconds_of_days(table, values)) is not None:
        return whole
    for period, period_s in (("day", dates.DAY_S), ("week", 7 * dates.DAY_S)):
        if (
            values.max() < period_s
            and (whole := clocks.across_one_restart(values, period_s)) is not None
        ):
            table.source.note(f"its seconds start again from 0, as at the end of a {period}.")
            return whole
    return None


def _clock_digits(table: Table, values: Array) -> Array | None:
    """The numbers as hhmmss, if that is what they are."""
    if 1e7 <= values.max() < 2.4e8 and digits.is_clock(values / 1000).all():  # with milliseconds
        return values / 1000 if digits.minutes_rolled_over(values / 1000) else None
    if not digits.is_clock(values).all():
        return None
    cells, choice = table.cells["t"], f"{table.key}.time_unit"
    sizes = {len(re.split(r"[.,]", cell)[0]) for cell in cells}
    rolled = digits.minutes_rolled_over(values)
    if max(sizes) <= 4:
        if rolled > 1 or (rolled and ("date" in table.cells or min(sizes) == 4)):
            raise table.error(
                int(np.argmax(values // 100 != values[0] // 100)),
                "t",
                f'The times go from 59 to 00, as a clock does. Set {choice} to "hhmm" for hours '
                'and minutes, "hhmmss" for minutes and seconds, or "s".',
            )
        return None
    is_padded = sizes == {6} and any(cell.startswith("0") for cell in cells)
    is_named = "hhmm" in plain_name(table.header[table.places["t"]])
    if rolled or is_padded or is_named or "date" in table.cells:
        table.source.note(f'{cells[0][:20]} is read as hhmmss. If not, set {choice} to "s".')
        return values
    if min(sizes) >= 5 and len(np.unique(values // 100)) > 2:
        table.source.note(f'{cells[0][:20]} is read as seconds. If not, set {choice} to "hhmmss".')
    return None


def _seconds_of_days(table: Table, values: Array) -> Array | None:
    """Seconds that start again with each date."""
    midnights_s = _midnights_s(table)
    if midnights_s is None or values.min() < 0 or values.max() > dates.DAY_S:
        return None
    whole: Array = midnights_s + values
    return whole if (np.diff(values[whole.argsort(kind="stable")]) < 0).any() else None


def _midnights_s(table: Table) -> Array | None:
    """Of the column of dates beside the times. None if there is no such column."""
    if not (cells := table.cells.get("date")):
        return None
    if NUMBER.fullmatch(cells[0]):
        whole_s = parts.midnights_s(table)
        return digits.days_s(cells, table.keys.day_first) if whole_s is None else whole_s
    try:
        found = np.array(dates.to_seconds(cells, table.keys.day_first).times_s)
    except dates.BadDate as bad:
        if bad.is_ambiguous:
            raise _refusal(table, bad, cells) from None
        return None
    return None if (found % 900).any() else found


def _of_day(table: Table, times_s: Array, has_zones: bool = False) -> Array:
    """Times of day, with their dates if the table has any."""
    if table.source.by_old_rules:
        return dates.NO_DATE_S + clocks.across_midnight(times_s)
    if (midnights_s := _midnights_s(table)) is not None:
        times_s = midnights_s + times_s
    elif (whole := clocks.unwrapped(times_s, dates.DAY_S)) is not None:
        times_s = dates.NO_DATE_S + whole
    elif (whole := clocks.across_one_restart(times_s, dates.DAY_S / 2)) is not None:
        table.source.note("its clock goes from 12:59 to 1:00, and so is read as one of 12 hours.")
        times_s = dates.NO_DATE_S + whole
    else:
        times_s = dates.NO_DATE_S + clocks.across_midnight(times_s)
    if has_zones:
        return times_s
    return _without_daylight_changes(table, times_s, has_dates=midnights_s is not None)


def _is_minutes_and_seconds(table: Table) -> bool:
    """Whether 01:30 is a minute and a half."""
    cells, unit = table.cells["t"], table.keys.time_unit
    if unit == "m:s":
        table.check("t", [bool(_STOPWATCH.fullmatch(one)) for one in cells], "Write it as 01:30.")
        return True
    if unit == "h:m" or not all(map(_STOPWATCH.fullmatch, cells)):
        return False
    short = [cell for cell in cells if cell.count(":") == 1]
    if any(cell[-3] != ":" for cell in short):  # it has a fraction
        return True
    if "date" in table.cells or not short:
        return False
    firsts = {int(cell.partition(":")[0]) for cell in short}
    if len(short) < len(cells):  # a stopwatch past its first hour, or a clock that drops :00
        hours = {int(cell.partition(":")[0]) for cell in cells if cell.count(":") == 2}
        return not firsts <= {(hour + more) % 24 for hour in hours for more in (-1, 0, 1)}
    choice = f"{table.key}.time_unit"
    if max(firsts) > 24 or (min(firsts) == 0 and max(firsts) < 23):
        advice = (
            f'Is that hours and minutes, or minutes and seconds? Set {choice} to "h:m" or "m:s".'
        )
        raise table.error(len(cells) - 1, "t", advice)
    table.source.note(f'{cells[0]} is read as hours and minutes. If not, set {choice} to "m:s".')
    return False


def _from_text(table: Table, column: str) -> Array:
    cells, by_old_rules = table.cells[column], table.source.by_old_rules
    cells = cells if by_old_rules or column == "date" else _with_usual_clocks(cells)
    if column == "t" and (days := table.cells.get("date")):
        is_alone = len(cells[0]) < len("2024-05-31 14:00") or re.match(r"\d\d?:\d\d", cells[0])
        if is_alone and (by_old_rules or digits.days_s(days, table.keys.day_first) is None):
            cells = [f"{day} {time}" for day, time in zip(days, cells, strict=True)]
    if not by_old_rules and not _is_in_utc(table) and (zones := parts.changing_zones(table)):
        has_own = re.search(r"(Z|[+-]\d\d:?\d\d|[A-Z]{3})$", cells[0])
        cells = (
            cells if has_own else [f"{one} {zone}" for one, zone in zip(cells, zones, strict=True)]
        )
    try:
        moments = dates.to_seconds(cells, table.keys.day_first, by_old_rules)
    except dates.BadDate as bad:
        raise _refusal(table, bad, cells) from None
    times_s = np.array(moments.times_s)
    if not moments.has_dates:
        return _of_day(table, times_s - dates.NO_DATE_S, moments.has_zones)
    if by_old_rules or moments.has_zones:
        return times_s
    return _without_daylight_changes(table, times_s, has_dates=True)


def _with_usual_clocks(cells: list[str]) -> list[str]:
    if all(map(_DOTTED.fullmatch, cells)):  # the last part of a date would change the least
        firsts, _, lasts = map(set, zip(*(cell.split(".")[:3] for cell in cells), strict=True))
        if len(lasts) > len(firsts):
            return [cell.replace(".", ":", 2) for cell in cells]
    for form, usual in _CLOCKS:
        cells = [form.sub(usual, cell) for cell in cells]
    return cells


def _is_in_utc(table: Table) -> bool:
    return bool(
        _IN_UTC.search(table.header[table.places.get("t", table.places.get("date", 0))].lower())
    )


def _without_daylight_changes(table: Table, times_s: Array, has_dates: bool) -> Array:
    if _is_in_utc(table) or not (found := clocks.daylight_changes(times_s, has_dates)):
        return times_s
    table.source.note(
        f"its clock moves by an hour at line {table.lines[found[1]]}. That is taken for a change "
        "of daylight saving. If it is not, add UTC to the column's header."
    )
    return found[0]


def _refusal(table: Table, bad: dates.BadDate, cells: list[str]) -> Exception:
    advice = (
        "Write seconds, or a date such as 2024-05-31 14:00:05. If another column has the times, "
        f"set {table.key}.columns.t."
    )
    if bad.is_ambiguous:
        advice = f"Is the day first, or the month? Set {table.key}.day_first to true or false."
    if bad.zone:
        advice = f"The zone changes, and {bad.zone} is not known. Write its offset, such as +02:00."
    return table.refusal(bad.row, "the time", cells[bad.row], advice)
