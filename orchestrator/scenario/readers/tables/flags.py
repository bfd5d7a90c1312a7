"""Skips the rows that a logger marks as having no fix, or that a person marked as outliers."""

import re

import numpy as np

from orchestrator.scenario.readers.tables.headers import plain_name
from orchestrator.scenario.readers.tables.table import Table

_YES = {"true", "yes", "y", "t", "1", "1.0", "x"}
_NO_FIX = {"nofix", "no fix", "no_fix", "no-fix", "invalid", "void", "v"}
_NO = {"false", "no", "n", "f", "0", "0.0", "none"} | _NO_FIX
# A header, and the values under it that mark a bad row. In AIS, a status of 0 is a ship under way.
_FLAGS = (
    (re.compile(r".*outlier|(is)?invalid"), _YES),
    (re.compile(r"(is|gps|fix|position)?valid(ity)?|(has|gps|gnss)?fix(type|quality|ok)?"), _NO),
    (re.compile(r"(gps|gnss|fix)(status|mode)|status|gpsquality"), _NO_FIX),
)
_MOST_VALUES = 10  # of a flag. A column named "fix" with more values numbers the fixes


def skip_flagged(table: Table, in_degrees: bool) -> None:
    advice = f'To play them, set {table.key}.columns.valid = "".'
    if "valid" in (table.keys.columns or {}):
        if cells := table.cells.get("valid"):
            is_bad = np.array([cell.lower() in _NO for cell in cells])
            table.skip(is_bad, "marked as not valid", advice)
        return
    names = {place: plain_name(name) for place, name in table.unused.items()}
    marks = {
        place: bad for place, name in names.items() for flag, bad in _FLAGS if flag.fullmatch(name)
    }
    # Movebank's "visible" sums up its other flags. In a video's tracks it means unoccluded.
    if in_degrees and (visible := [place for place, name in names.items() if name == "visible"]):
        marks = dict.fromkeys(visible, _NO)
    is_bad, titles = np.zeros(len(table.lines), dtype=bool), []
    for place, cells in table.read_unused(marks).items():
        values = set(cells)
        is_flag = len(values) <= _MOST_VALUES and (len(values) < len(cells) or len(cells) <= 2)
        if is_flag and any(marked := [cell.lower() in marks[place] for cell in cells]):
            is_bad |= marked
            titles.append(table.title(place))
    table.skip(is_bad, f"marked as bad under {' or '.join(titles)}", advice)
