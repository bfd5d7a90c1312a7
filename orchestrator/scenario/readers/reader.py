"""Reads every kind of user's table: paths, layouts, link traces and logs."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from orchestrator.common.errors import BadInput
from orchestrator.common.hints import did_you_mean
from orchestrator.common.text import Text
from orchestrator.scenario.inputs import Tabular
from orchestrator.scenario.readers.cells import MISSING, NUMBER, TOTALS
from orchestrator.scenario.readers.headers import (
    SPELLINGS,
    may_be_id,
    may_be_time,
    plain_name,
    unit_of,
)
from orchestrator.scenario.readers.rows import Shape, find_shape, lines_of, read_rows
from orchestrator.scenario.readers.table import Table

Guess = Callable[[Table], Sequence[str]]


@dataclass(frozen=True)
class Form:
    """What a kind of file holds."""

    columns: tuple[str, ...]  # "id" stands for whichever column tells tracks or nodes apart
    needs: tuple[tuple[str, ...], ...]  # a file needs every column of one of these sets
    example: str  # of a header
    guess: Guess | None = None  # the columns of a file with no header, "" for one to ignore


def read_table(file: Path, text: Text, form: Form, key: str, keys: Tabular) -> Table:
    named = keys.columns or {}
    for column in set(named) - set(form.columns):
        raise BadInput(
            f"{key}.columns.{column} is not a column of this kind of file."
            f"{did_you_mean(column, form.columns)} These are: {', '.join(form.columns)}."
        )
    lines, table = lines_of(file, text.content), Table(file, key, keys, text.is_guessed)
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
    candidates = {name[1:]: table.cells.pop(name) for name in others}
    table.others = {name: cells for name, cells in candidates.items() if any(cells)}
    return table


def _recognise(header: list[str], form: Form, named: dict[str, str | int]) -> dict[str, list[int]]:
    """For each column, the indices of the header cells that could name it."""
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
    if "t" not in named and not found.get("t") and not found.get("date") and not found.get("frame"):
        found["t"] = [i for i, name in enumerate(plain) if i not in taken and may_be_time(name)]
    return {name: places for name, places in found.items() if places and name in form.columns}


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
        if row[0].lower() in TOTALS or any(row[place].lower() in MISSING for place in needed):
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
            f"{file.name}: skipped {len(skipped)} row{'s' * (len(skipped) > 1)} (a value "
            f"missing, a comment or a total), first at line {skipped[0]}."
        )
