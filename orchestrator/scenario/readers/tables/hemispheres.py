"""Finds the columns of letters that say north or south, and east or west."""

import re

import numpy as np

from orchestrator.scenario.readers.tables.headers import plain_name
from orchestrator.scenario.readers.tables.table import Table

# By axis. One column may have both letters, as in SW.
_LETTERS = (re.compile(r"[ns]?([ew])|(e)ast|(w)est"), re.compile(r"([ns])[ew]?|(n)orth|(s)outh"))
_HEADERS = (
    re.compile(
        r"ew|we|eastwest|hem\w*|(gps)?(lon|long|lng|longitude)(dir|direction|hem\w*|ref|ew)"
    ),
    re.compile(r"ns|sn|northsouth|hem\w*|(gps)?(lat|latitude)(dir|direction|hem\w*|ref|ns)"),
)
_COMPASS = re.compile("heading|course|bearing|direction|wind|^dir$")


def hemisphere_columns(table: Table, columns: tuple[str, str]) -> dict[int, list[str]]:
    """By axis, a letter for each row, or "" for a row that has none."""
    first = [cell.lower() for cell in table.first_row()]
    names = {place: plain_name(name) for place, name in table.unused.items()}
    lettered = [
        [
            i
            for i, name in names.items()
            if one.fullmatch(first[i]) and len(first[i]) != 2 and not _COMPASS.search(name)
        ]
        for one in _LETTERS
    ]
    found = {}
    for axis, column in enumerate(columns):
        named = [
            place
            for place, name in names.items()
            if _HEADERS[axis].fullmatch(name)
            and (not first[place] or _LETTERS[axis].fullmatch(first[place]))
        ]
        beside = [place for place in lettered[axis] if abs(place - table.places[column]) == 1]
        # A lone column of W could mean anything, unless it stands beside the longitude.
        places = named or beside or (lettered[axis] if all(lettered) else [])
        for place, cells in table.read_unused(places[-1:]).items():
            if letters := _letters(table, axis, place, cells):
                found[axis] = letters
    return found


def _letters(table: Table, axis: int, place: int, cells: list[str]) -> list[str] | None:
    """None if the column has other things than hemispheres."""
    matches = {cell: _LETTERS[axis].fullmatch(cell.lower()) for cell in set(cells)}
    is_good = np.array([bool(matches[cell]) or not cell for cell in cells])
    if is_good.mean() <= 0.8:
        return None
    if not is_good.all():
        row, advice = int(is_good.argmin()), f"Write {' or '.join(('EW', 'NS')[axis])}."
        raise table.refusal(row, table.title(place), cells[row], advice)
    letters = {cell: "".join(one.groups("")) if one else "" for cell, one in matches.items()}
    return [letters[cell] for cell in cells]
