"""Reads columns from delimited text, as people and spreadsheets save it."""

import csv
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from orchestrator.errors import BadInput
from orchestrator.files.text import read_text

DELIMITERS = ",;\t| "
HEADER_WITHIN_LINES = 50
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True)
class Table:
    file: Path
    lines: list[int]  # where each row is in the file
    cells: dict[str, list[str]]  # by column
    skipped: int  # rows with an empty cell, or that begin with #

    def numbers(self, column: str) -> list[float]:
        cells = [cell.replace("\N{MINUS SIGN}", "-") for cell in self.cells[column]]
        # With points about as well, a comma would be grouping digits, and is refused below.
        if not any(
            "." in cell for other in self.cells.values() for cell in other if cell[-1].isdigit()
        ):
            cells = [cell.replace(",", ".") for cell in cells]
        for row, cell in enumerate(cells):
            if not _NUMBER.fullmatch(cell) or not math.isfinite(float(cell)):
                raise self._error(
                    column, row, "plain numbers such as 1234.5, with no grouping of digits"
                )
        return list(map(float, cells))

    def seconds(self, column: str) -> list[float]:
        """A column of seconds, or of ISO 8601 dates."""
        if ":" not in self.cells[column][0]:
            return self.numbers(column)
        times = []
        for row, cell in enumerate(self.cells[column]):
            try:
                times.append(timestamp(datetime.fromisoformat(cell)))
            except ValueError:
                raise self._error(
                    column, row, "seconds, or a date as 2024-05-31 14:00:05"
                ) from None
        return times

    def _error(self, column: str, row: int, wanted: str) -> BadInput:
        cell = self.cells[column][row][:40]
        return BadInput(
            f'{self.file}, line {self.lines[row]}: {column} is "{cell}". Write {wanted}.'
        )


def timestamp(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def read_table(
    file: Path, spellings: Mapping[str, Collection[str]], required: Collection[str]
) -> Table:
    """The columns of `spellings` that the file has, each found under any of its spellings."""
    lines = read_text(file).split("\n")
    start, delimiter, header = _find_header(file, lines, spellings, required)
    places = {}
    for column, names in spellings.items():
        found = [place for place, name in enumerate(header) if name in names]
        if len(found) > 1:
            raise BadInput(f"{file}: several columns could be {column}. Rename all but one.")
        if found:
            places[column] = found[0]
    kept, skipped = [], 0
    cells: dict[str, list[str]] = {column: [] for column in places}
    reader = csv.reader(
        lines[start + 1 :], delimiter=delimiter, skipinitialspace=True, strict=False
    )
    try:
        for raw in reader:
            line, row = start + 1 + reader.line_num, [cell.strip() for cell in raw]
            if not any(row) or list(map(_plain_name, row)) == header:
                continue
            if row[0].startswith("#"):  # a comment, or a spreadsheet's #N/A
                skipped += 1
                continue
            if any(row[len(header) :]):
                raise BadInput(
                    f"{file}, line {line}: there are more cells than the header has. "
                    "With decimal commas, separate cells by semicolons."
                )
            if not all(place < len(row) and row[place] for place in places.values()):
                skipped += 1
                continue
            kept.append(line)
            for column, place in places.items():
                cells[column].append(row[place])
    except csv.Error as error:
        raise BadInput(f"{file}, line {start + 1 + reader.line_num}: {error}.") from None
    if not kept:
        raise BadInput(f"{file} has a header, but no row with all of {', '.join(places)}.")
    return Table(file, kept, cells, skipped)


def _find_header(
    file: Path,
    lines: list[str],
    spellings: Mapping[str, Collection[str]],
    required: Collection[str],
) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines[:HEADER_WITHIN_LINES]):
        for delimiter in DELIMITERS:
            cells = next(
                csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), []
            )
            header = list(map(_plain_name, cells))
            if all(set(header) & set(spellings[column]) for column in required):
                return number, delimiter, header
    raise BadInput(
        f"{file} has no header that names the columns {' and '.join(required)}. "
        f"Start it with a line such as {','.join(spellings)}."
    )


def _plain_name(cell: str) -> str:
    """`X (m)` and `x_m` are both `xm`."""
    return "".join(filter(str.isalnum, cell.lower()))
