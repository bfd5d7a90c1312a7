"""Decides which of a table's columns is which, from its header and the key `columns`."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from orchestrator.common.errors import BadInput
from orchestrator.scenario.readers.source import Source
from orchestrator.scenario.readers.tables.cells import is_value
from orchestrator.scenario.readers.tables.headers import (
    RARER_SPELLINGS,
    SPELLINGS,
    has_rarer_unit,
    may_be_time,
    plain_name,
)
from orchestrator.scenario.readers.tables.table import Table

Named = dict[str, str | int]


@dataclass(frozen=True)
class Form:
    """What a kind of file holds."""

    columns: tuple[str, ...]  # "id" stands for whichever column tells tracks or nodes apart
    needs: tuple[tuple[str, ...], ...]  # a file needs every column of one of these sets
    example: str  # of a header
    #: The columns of a file with no header, "" for one to ignore.
    guess: Callable[[Table], Sequence[str]] | None = None

    def is_met_by(self, found: Collection[str]) -> bool:
        return any(set(needs) <= set(found) for needs in self.needs)


def count_names(cells: list[str], form: Form, named: Named) -> int:
    """How many of the form's columns a row names, if it can be the header."""
    if any(isinstance(name, int) for name in named.values()) and any(map(is_value, cells)):
        return 0
    found = recognise(cells, form, named)
    if not form.is_met_by(found):
        return 0
    return max(1, sum(not isinstance(named.get(column), int) for column in found))


def recognise(header: list[str], form: Form, named: Named) -> dict[str, list[int]]:
    """For each column, the indices of the header cells that could name it."""
    plain, found = list(map(plain_name, header)), {}
    for column, name in named.items():
        if isinstance(name, int):
            found[column] = [name - 1] * (1 <= name <= len(header))
        else:
            exact = [i for i, cell in enumerate(header) if cell == name]
            found[column] = exact or [i for i, cell in enumerate(plain) if cell == plain_name(name)]
            found[column] *= bool(name)
    taken = {place for places in found.values() for place in places}
    free = {i: name for i, name in enumerate(plain) if i not in taken}
    for spellings in (SPELLINGS, RARER_SPELLINGS):
        if spellings is SPELLINGS or not form.is_met_by([one for one in found if found[one]]):
            for column in form.columns:
                if column in spellings and column not in named and not found.get(column):
                    found[column] = [i for i, name in free.items() if spellings[column].scale(name)]
    if not form.is_met_by([one for one in found if found[one]]):
        for column in set(form.columns) - {*named, *(one for one in found if found[one])}:
            found[column] = [i for i in free if has_rarer_unit(column, header[i])]
    if "t" not in named and not found.get("t") and not found.get("date") and not found.get("frame"):
        found["t"] = [i for i, name in free.items() if may_be_time(name)]
    return {name: places for name, places in found.items() if places and name in form.columns}


def candidates(table: Table, form: Form) -> dict[str, list[int]]:
    """As `recognise`, but a table that lacks a column that is needed or named is refused."""
    named, header = table.keys.columns or {}, table.header
    found = recognise(header, form, named)
    listed = ", ".join(f'"{name[:30]}"' for name in header[:20] if name)
    listed = f"its columns are {listed}" if listed else f"it has {len(header)} and no header"
    for column, name in named.items():
        if name != "" and column not in found:
            raise BadInput(
                f"{table.key}.columns.{column}: {table.file} has no column {name}; {listed}."
            )
    if not form.is_met_by(found):
        lacking = min((set(needs) - set(found) for needs in form.needs), key=len)
        trouble = f"no column that we know for {' or '.join(sorted(lacking))}; {listed}"
        raise no_header(table.source, form, trouble)
    return found


def no_header(source: Source, form: Form, trouble: str) -> BadInput:
    wanted = ", ".join(f"{column} = {i + 1}" for i, column in enumerate(form.example.split(",")))
    return BadInput(
        f"{source.file} has {trouble}. Give it a header such as {form.example}, "
        f"or set {source.key}.columns, as in {{{wanted}}}."
    )
