"""The one reader of users' tables: paths, layouts, link traces and ranges."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from estimation.motion import Array
from orchestrator.errors import BadInput
from orchestrator.files import dates
from orchestrator.files.headers import SPELLINGS, may_be_id, plain_name, unit_of
from orchestrator.files.rows import NUMBER, Shape, find_shape, lines_of, read_rows
from orchestrator.scenario.inputs import Tabular
from orchestrator.scenario.validate import did_you_mean

MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-"}
# A count from 1970 that is over the first number is in this unit: in seconds it would be the
# year 5000.
_EPOCH_UNITS = ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3))
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")

Guess = Callable[["Table"], Sequence[str]]


@dataclass(frozen=True)
class Form:
    """What a kind of file holds."""

    columns: tuple[str, ...]  # "id" stands for whichever column tells tracks or nodes apart
    needs: tuple[tuple[str, ...], ...]  # all of any one of these
    example: str  # of a header
    guess: Guess | None = None  # the columns of a file with no header, "" for one to ignore


@dataclass
class Table:
    file: Path
    key: str  # of the scenario's table that names the file
    keys: Tabular
    lines: list[int] = field(default_factory=list)  # where each row is in the file
    cells: dict[str, list[str]] = field(default_factory=dict)  # by column
    scales: dict[str, float] = field(default_factory=dict)
    others: dict[str, list[str]] = field(default_factory=dict)  # that may be the id, by header
    notes: list[str] = field(default_factory=list)

    def numbers(self, column: str) -> Array:
        """In metres, seconds or degrees, whatever unit the header gives."""
        cells = self.cells[column]
        for row, cell in enumerate(cells):
            if not NUMBER.fullmatch(cell):
                raise self.error(row, column, "Write a plain number such as 1234.5, ungrouped.")
        if any("," in cell for cell in cells):
            self._check_commas(column)
        plain = (cell.replace(",", ".").replace("\N{MINUS SIGN}", "-") for cell in cells)
        values = np.fromiter(map(float, plain), float, len(cells))
        self.check(column, np.abs(values) < 1e30, "That is too large.")
        values *= self.scales.get(column, 1.0)
        return values

    def seconds(self) -> Array:
        """From a column of numbers, of dates or of times of day, or from a date and a time."""
        column = "t" if "t" in self.cells else "date"
        cells = self.cells[column]
        if column == "t" and NUMBER.fullmatch(cells[0]):
            values = self.numbers(column)
            size = np.abs(values).min()
            return values * next((unit for least, unit in _EPOCH_UNITS if size > least), 1.0)
        if column == "t" and "date" in self.cells and len(cells[0]) < len("2024-05-31 14:00"):
            cells = [f"{day} {time}" for day, time in zip(self.cells["date"], cells, strict=True)]
        try:
            return np.array(dates.to_seconds(cells, self.keys.day_first))
        except dates.BadDate as bad:
            advice = "Write seconds, or a date such as 2024-05-31 14:00:05."
            if bad.is_ambiguous:
                advice = (
                    f"Is the day first, or the month? Set {self.key}.day_first to true or false."
                )
            raise self._refusal(bad.row, "the time", cells[bad.row], advice) from None

    def ids(self, fits: Callable[[list[str]], bool]) -> list[str] | None:
        """The one column that `fits` as the id. None if there is none."""
        if "id" in self.cells:
            return self.cells["id"]
        found: dict[tuple[int, ...], str] = {}  # by how it groups the rows
        for header, cells in self.others.items():
            if fits(cells):
                groups: dict[str, int] = {}
                found.setdefault(tuple(groups.setdefault(c, len(groups)) for c in cells), header)
        if len(found) > 1:
            counts = [f'"{header}" has {max(groups) + 1}' for groups, header in found.items()]
            raise BadInput(
                f"{self.file}: several columns could be the id: {', '.join(counts)} values. "
                f"Set {self.key}.columns.id to one of them."
            )
        return next((self.others[header] for header in found.values()), None)

    def check(self, column: str, is_good: Sequence[bool] | np.ndarray, advice: str) -> None:
        if not np.all(is_good):
            raise self.error(int(np.argmin(is_good)), column, advice)

    def error(self, row: int, column: str, advice: str) -> BadInput:
        return self._refusal(row, column, self.cells[column][row], advice)

    def _refusal(self, row: int, what: str, cell: str, advice: str) -> BadInput:
        return BadInput(f'{self.file}, line {self.lines[row]}: {what} is "{cell[:40]}". {advice}')

    def _check_commas(self, column: str) -> None:
        """With decimal points about as well, one of the two may be grouping digits."""
        numbers = [
            cell for cells in self.cells.values() for cell in cells if NUMBER.fullmatch(cell)
        ]
        if any("." in cell for cell in numbers):
            for row, cell in enumerate(self.cells[column]):
                if _GROUPED.fullmatch(cell):
                    raise self.error(row, column, "The file mixes commas and points. Use one.")


def read_table(file: Path, text: str, form: Form, key: str, keys: Tabular) -> Table:
    named = keys.columns or {}
    for column in set(named) - set(form.columns):
        raise BadInput(
            f"{key}.columns.{column} is not a column of this kind of file."
            f"{did_you_mean(column, form.columns)} These are: {', '.join(form.columns)}."
        )
    lines, table = lines_of(file, text), Table(file, key, keys)
    shape = find_shape(lines, lambda cells: _has_needs(_recognise(cells, form, named), form))
    if shape is None:
        raise _no_header(table, form, "no header that we know, and no row of numbers")
    if shape.header is None and not named:
        _fill(table, lines, shape, {str(place): place for place in range(shape.width)}, ())
        if not form.guess or not (order := form.guess(table)):
            raise _no_header(table, form, f"{shape.width} columns and no header")
        table.cells = {column: table.cells[str(i)] for i, column in enumerate(order) if column}
        table.notes.append(f"{file.name} has no header, and is read as: {' '.join(table.cells)}.")
        return table
    header = shape.header or [""] * shape.width
    places = _choose(table, header, form)
    others = {
        f"?{name}": place
        for place, name in enumerate(header)
        if "id" in form.columns and "id" not in named
        if place not in places.values() and may_be_id(plain_name(name))
    }
    _fill(table, lines, shape, places | others, {*others, "channel"})
    table.others = {name[1:]: table.cells.pop(name) for name in others}
    return table


def _recognise(header: list[str], form: Form, named: dict[str, str | int]) -> dict[str, list[int]]:
    """The places that each column could have."""
    plain, found = list(map(plain_name, header)), {}
    for column, name in named.items():
        if isinstance(name, int):
            is_data = not header or any(map(NUMBER.fullmatch, header))
            found[column] = [name - 1] * (1 <= name <= len(header) and not is_data)
        else:
            exact = [i for i, cell in enumerate(header) if cell == name]
            found[column] = exact or [i for i, cell in enumerate(plain) if cell == plain_name(name)]
            found[column] *= bool(name)
    taken = {place for places in found.values() for place in places}
    for column in form.columns:
        if column not in named and column in SPELLINGS:
            scale = SPELLINGS[column].scale
            found[column] = [i for i, name in enumerate(plain) if i not in taken and scale(name)]
    return {column: places for column, places in found.items() if places}


def _has_needs(found: Collection[str], form: Form) -> bool:
    return any(set(needs) <= set(found) for needs in form.needs)


def _choose(table: Table, header: list[str], form: Form) -> dict[str, int]:
    named, key = table.keys.columns or {}, table.key
    found = _recognise(header, form, named)
    listed = ", ".join(f'"{name[:30]}"' for name in header[:20] if name)
    listed = f"its columns are {listed}" if listed else f"it has {len(header)} and no header"
    for column, name in named.items():
        if name != "" and column not in found:
            raise BadInput(f"{key}.columns.{column}: {table.file} has no column {name}; {listed}.")
    if not _has_needs(found, form):
        raise _no_header(table, form, f"no columns that we know; {listed}")
    for column, places in found.items():
        if len(places) > 1:
            names = " and ".join(f'"{header[place]}"' for place in places)
            raise BadInput(
                f"{table.file}: {names} could each be {column}. "
                f"Set {key}.columns.{column} to the name or the number of one."
            )
        name = header[places[0]]
        spelt = SPELLINGS[column].scale(plain_name(name)) if column in SPELLINGS else None
        table.scales[column] = spelt or unit_of(column, name)
    return {column: places[0] for column, places in found.items()}


def _no_header(table: Table, form: Form, trouble: str) -> BadInput:
    wanted = ", ".join(f"{column} = {i + 1}" for i, column in enumerate(form.example.split(",")))
    return BadInput(
        f"{table.file} has {trouble}. Give it a header such as {form.example}, "
        f"or set {table.key}.columns, as in {{{wanted}}}."
    )


def _fill(
    table: Table, lines: list[str], shape: Shape, places: dict[str, int], optional: Collection[str]
) -> None:
    file, skipped = table.file, []
    needed = [place for column, place in places.items() if column not in optional]
    columns = [(place, table.cells.setdefault(column, [])) for column, place in places.items()]
    for line, row in read_rows(file, lines, shape):
        if row == shape.header:  # files were joined end to end
            continue
        if any(row[shape.width :]):
            raise BadInput(
                f"{file}, line {line}: there are more cells than in the first row. "
                "With decimal commas, separate cells by semicolons."
            )
        row += [""] * (shape.width - len(row))
        if any(row[place].lower() in MISSING for place in needed):
            skipped.append(line)
            continue
        table.lines.append(line)
        for place, cells in columns:
            cells.append(row[place])
    if not table.lines:
        wanted = ", ".join(column for column in places if column not in optional)
        raise BadInput(f"{file} has a header, but no row with all of {wanted}.")
    if skipped:
        table.notes.append(
            f"{file.name}: skipped {len(skipped)} row{'s' * (len(skipped) > 1)} with a value "
            f"missing or a comment, first at line {skipped[0]}."
        )
