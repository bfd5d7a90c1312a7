"""Reads the positions in a table, and decides whether they are in metres or degrees."""

import re
from typing import NamedTuple

import numpy as np

from estimation.motion import Array
from orchestrator.common.errors import BadInput
from orchestrator.scenario.faults import FAR_M
from orchestrator.scenario.inputs import Positional
from orchestrator.scenario.readers.positions import MOST_DEGREES, lacks_fix, may_be_degrees
from orchestrator.scenario.readers.tables import parts
from orchestrator.scenario.readers.tables.angles import from_degrees_minutes, parse_angle
from orchestrator.scenario.readers.tables.cells import NUMBER, ungrouped
from orchestrator.scenario.readers.tables.flags import skip_flagged
from orchestrator.scenario.readers.tables.hemispheres import hemisphere_columns
from orchestrator.scenario.readers.tables.table import Table

COLUMNS = ("x", "y", "lat", "lon", "valid")
NEEDS = (("x", "y"), ("lat", "lon"))
_NAMED_HEMISPHERE = re.compile(r"[(\[°]\s*([SW])[)\]]?$")  # as in "Longitude (W)"
_FOUR_DIGITS = re.compile(r"-?\d{4}[.,]\d")


class Places(NamedTuple):
    points: Array  # rows of (x, y), or of (longitude, latitude)
    in_degrees: bool


def read_places(table: Table, usual_units: str | None = None) -> Places:
    """The position in each row. Rows that have none to be believed are taken out of the table."""
    assert isinstance(table.keys, Positional)
    units = table.keys.units or usual_units
    pairs = [pair for pair in NEEDS if set(pair) <= set(table.cells)]
    choice = f'Set {table.key}.units to "metres" or "degrees".'
    if len(pairs) > 1:
        if units is None:
            raise BadInput(f"{table.file} has x and y, and latitude and longitude too. {choice}")
        pairs = [NEEDS[units != "metres"]]
    columns = ("x", "y") if pairs[0] == ("x", "y") else ("lon", "lat")
    in_degrees = units != "metres" if units else columns[0] == "lon"
    if not table.source.by_old_rules:
        skip_flagged(table, in_degrees)
    if in_degrees:
        return Places(_degrees(table, columns, units == "degrees-minutes"), True)
    points = np.column_stack([table.numbers(column) for column in columns])
    if units is None and may_be_degrees(points):
        swapped = {"x": "lat", "y": "lon"}
        named = ", ".join(
            f"{swapped.get(name, name)} = {i + 1}" for name, i in table.places.items()
        )
        raise BadInput(
            f"{table.file}: x and y span less than 1, so they may be in degrees. {choice} "
            f"If x is the latitude, set {table.key}.columns = {{{named}}} instead."
        )
    for axis, column in enumerate(columns):
        table.check(column, abs(points[:, axis]) <= FAR_M, f"Give metres, under {FAR_M:g}.")
    return Places(points, False)


def _degrees(table: Table, columns: tuple[str, str], has_minutes: bool) -> Array:
    beside = {} if table.source.by_old_rules else hemisphere_columns(table, columns)
    read = [_angles(table, column, axis, beside.get(axis)) for axis, column in enumerate(columns)]
    points = np.column_stack([values for values, _ in read])
    if has_minutes or _are_degrees_minutes(table, points, any(lettered for _, lettered in read)):
        for axis, column in enumerate(columns):
            table.check(column, abs(points[:, axis]) % 100 <= 60, "A degree has 60 minutes.")
        points = from_degrees_minutes(points)
    if not table.source.by_old_rules:
        table.skip(is_lost := lacks_fix(points), "with a position that means no fix")
        points = points[~is_lost]
    for axis, column in enumerate(columns):
        advice = (
            f"In degrees it is {MOST_DEGREES[axis]} at most. If the two columns are swapped, set "
            f'{table.key}.columns. Otherwise set {table.key}.units to "metres" or '
            '"degrees-minutes".'
        )
        if abs(points[:, axis]).max() > 1e7:
            advice = f"Give its unit in the header, as in {column} (E7) or {column} (semicircles)."
        table.check(column, abs(points[:, axis]) <= MOST_DEGREES[axis], advice)
    return points


def _angles(table: Table, column: str, axis: int, letters: list[str] | None) -> tuple[Array, bool]:
    """The column's angles with their signs, and whether it has hemispheres."""
    cells, mark = table.cells[column], table.keys.decimal
    if all(NUMBER.fullmatch(ungrouped(cell, mark) if mark else cell) for cell in cells):
        values = table.numbers(column)
        if not table.source.by_old_rules:
            values = parts.with_minutes(table, column, values)
            named = _NAMED_HEMISPHERE.search(table.header[table.places[column]])
            letters = letters or (named and [named[1]] * len(cells))
    else:
        angles = [parse_angle(cell) for cell in cells]
        allowed = ("", *("EW", "NS")[axis])
        advice = f"Write degrees, such as -20.5, 20.5 {allowed[2]} or 20°30'00\"{allowed[2]}."
        table.check(column, [bool(one and one.hemisphere in allowed) for one in angles], advice)
        values = np.array([one.value for one in angles if one])
        letters = letters or [one.hemisphere for one in angles if one]
    if not letters or not any(letters):
        return values, False
    given = {letter[:1].upper() for letter in set(letters)} - {""}
    usual = given.pop() if len(given) == 1 else ""  # for a row that lacks its letter
    is_negative = [(letter or usual)[:1].upper() in ("S", "W") for letter in letters]
    return np.where(is_negative, -abs(values), values), True


def _are_degrees_minutes(table: Table, points: Array, has_hemispheres: bool) -> bool:
    """Whether the numbers are too large for degrees, and fit NMEA's form."""
    sizes = abs(points[~lacks_fix(points)])
    if not len(sizes) or (sizes % 100 >= 60).any() or (sizes > (18_000, 9_000)).any():
        return False
    least = np.min(sizes, axis=0)
    is_padded = all(map(_FOUR_DIGITS.match, table.cells.get("lat", ["x"])))
    if is_padded and table.source.by_old_rules and (sizes <= MOST_DEGREES).all():
        return False
    if not (is_padded or ((least > MOST_DEGREES).any() if has_hemispheres else least[1] > 360)):
        return False
    if not has_hemispheres:
        table.source.note(
            f"its positions are read as degrees and minutes, so {points[0, 1]:g} is "
            f'{from_degrees_minutes(points)[0, 1]:.4f}°. If not, set {table.key}.units to "metres".'
        )
    return True
