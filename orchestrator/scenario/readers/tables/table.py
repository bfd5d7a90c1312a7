"""Converts the columns of a user's table to numbers and names."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from estimation.motion import Array
from orchestrator.common.errors import BadInput
from orchestrator.scenario.inputs import Tabular
from orchestrator.scenario.readers.source import Source, counted
from orchestrator.scenario.readers.tables.cells import GROUPED, NUMBER, tidy_id, to_float, ungrouped
from orchestrator.scenario.readers.tables.headers import rarer_unit_of, unit_of
from orchestrator.scenario.readers.tables.rows import Shape, read_rows


@dataclass
class Table:
    source: Source
    text: list[str]  # every line of the file
    shape: Shape
    is_guessed: bool  # whether the file's encoding was guessed
    places: dict[str, int] = field(default_factory=dict)  # of each column in a row
    lines: list[int] = field(default_factory=list)  # where each row is in the file
    cells: dict[str, list[str]] = field(default_factory=dict)  # by column
    scales: dict[str, float] = field(default_factory=dict)
    others: dict[str, list[str]] = field(default_factory=dict)  # possible id columns, by header

    @property
    def file(self) -> Path:
        return self.source.file

    @property
    def key(self) -> str:
        return self.source.key

    @property
    def keys(self) -> Tabular:
        return self.source.keys

    @property
    def header(self) -> list[str]:
        names = self.shape.header or []
        return names + [""] * (self.shape.width - len(names))

    @property
    def unused(self) -> dict[int, str]:
        """The header of each column that is not read, by its place."""
        return {i: name for i, name in enumerate(self.header) if i not in self.places.values()}

    def title(self, place: int) -> str:
        """A column as a message names it."""
        return f'"{self.header[place][:40]}"' if self.header[place] else f"column {place + 1}"

    def read_unit(self, column: str, header: str) -> None:
        rarer = None if self.source.by_old_rules else rarer_unit_of(column, header)
        self.scales[column] = rarer or unit_of(column, header)

    def first_row(self) -> list[str]:
        rows = read_rows(self.file, self.text, self.shape)
        row = next(row for line, row in rows if line == self.lines[0])
        return row + [""] * (self.shape.width - len(row))

    def read_unused(self, places: Collection[int]) -> dict[int, list[str]]:
        """More columns of the same rows. They are seldom needed, so they are not kept."""
        columns: dict[int, list[str]] = {place: [] for place in places}
        wanted = set(self.lines) if places else ()
        for line, row in read_rows(self.file, self.text, self.shape) if places else ():
            if line in wanted:
                for place, cells in columns.items():
                    cells.append(row[place] if place < len(row) else "")
        return columns

    def skip(self, is_skipped: NDArray[np.bool_], why: str, advice: str = "") -> None:
        """Take rows out, with a note. `why` follows "rows", and fits one row as well."""
        if is_skipped.all():
            raise BadInput(f"{self.file} has only rows {why}. {advice or 'Name another file.'}")
        if is_skipped.any():
            rows, first = counted(int(is_skipped.sum()), "row"), self.lines[is_skipped.argmax()]
            self.source.note(f"skipped {rows} {why}, first at line {first}. {advice}".rstrip())
            is_kept = (~is_skipped).tolist()
            self.lines = list(compress(self.lines, is_kept))
            for columns in (self.cells, self.others):
                columns |= {name: list(compress(cells, is_kept)) for name, cells in columns.items()}

    def numbers(self, column: str) -> Array:
        """In metres, seconds or degrees, whatever unit the header gives."""
        cells, mark = self.cells[column], self.keys.decimal
        advice = f'set {self.key}.decimal to the decimal mark, "." or ",".'
        plain = [ungrouped(cell, mark) for cell in cells] if mark else cells
        for row, cell in enumerate(plain):
            if not NUMBER.fullmatch(cell):
                raise self.error(
                    row, column, f"Write a number such as 1234.5. If digits are grouped, {advice}"
                )
        if not mark and (doubted := self._first_doubtful(column)) is not None:
            raise self.error(doubted, column, f"That can be read in two ways, so {advice}")
        values = np.fromiter(map(to_float, plain), float, len(cells))
        self.check(column, np.abs(values) < 1e30, "That is too large.")
        values *= self.scales.get(column, 1.0)
        return values

    def names(self, column: str) -> list[str]:
        """A column of ids. Two ids that look alike stay distinct, and the user gets a note."""
        tidy = {cell: tidy_id(cell) for cell in dict.fromkeys(self.cells[column])}
        alike: dict[str, str] = {}
        for name in tidy.values():
            if (other := alike.setdefault(name.casefold().rstrip("."), name)) != name:
                self.source.note(f'"{other[:40]}" and "{name[:40]}" count as two ids.')
                break
        if self.is_guessed and not all(name.isascii() for name in tidy):
            self.source.notes.append(
                f"{self.file.name} is not UTF-8. If its names look wrong, set {self.key}.encoding."
            )
        return [tidy[cell] for cell in self.cells[column]]

    def ids(self, fits: Callable[[list[str]], bool]) -> list[str] | None:
        """The one column that `fits` as the id. None if there is none."""
        if "id" in self.cells:
            return self.names("id")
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
        for header in found.values():
            self.cells["id"] = self.others[header]
        return self.names("id") if found else None

    def check(self, column: str, is_good: Sequence[bool] | np.ndarray, advice: str) -> None:
        if not np.all(is_good):
            raise self.error(int(np.argmin(is_good)), column, advice)

    def error(self, row: int, column: str, advice: str) -> BadInput:
        return self.refusal(row, column, self.cells[column][row], advice)

    def refusal(self, row: int, what: str, cell: str, advice: str) -> BadInput:
        return BadInput(f'{self.file}, line {self.lines[row]}: {what} is "{cell[:40]}". {advice}')

    def _first_doubtful(self, column: str) -> int | None:
        """The first row whose number could have either a decimal mark or a thousands separator.

        1,200 is taken as 1.2 only if the file has decimal commas and no decimal points. 1.200 is
        taken as 1.2 unless the file has decimal commas.
        """
        is_doubted = {",": self._marks["."] or not self._marks[","], ".": self._marks[","]}
        rows = enumerate(self.cells[column])
        return next((i for i, one in rows if GROUPED.fullmatch(one) and is_doubted[one[-4]]), None)

    @cached_property
    def _marks(self) -> dict[str, bool]:
        """For "." and ",", whether it is surely a decimal mark somewhere in the file."""
        return {
            mark: any(
                mark in cell and NUMBER.fullmatch(cell) and not GROUPED.fullmatch(cell)
                for cells in self.cells.values()
                for cell in cells
            )
            for mark in ".,"
        }
