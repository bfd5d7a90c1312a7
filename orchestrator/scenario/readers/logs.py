"""Reads logs of measured ranges and of measured levels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimation.motion import Array
from orchestrator.scenario.faults import FAR_M
from orchestrator.scenario.inputs import Levels, Ranges
from orchestrator.scenario.readers.formats import format_of, require_table
from orchestrator.scenario.readers.source import Source, counted
from orchestrator.scenario.readers.tables.columns import Form
from orchestrator.scenario.readers.tables.filling import doubt_kinds
from orchestrator.scenario.readers.tables.flags import skip_flagged
from orchestrator.scenario.readers.tables.reader import read_table
from orchestrator.scenario.readers.tables.table import Table
from orchestrator.scenario.readers.tables.times import read_times

MOST_DB = 300.0  # no instrument reads beyond this, above or below 0
# A log whose median is under this is of a radio, in dBm. Radios mark a failed reading with a level
# of 0 or above, which no receiver gets.
RADIO_DBM = -50.0


class Log(NamedTuple):
    times_s: Array
    nodes: list[str]
    sources: list[str]  # what each reading is of, if the log has several
    values: Array  # in metres or decibels
    is_possible: NDArray[np.bool_]


def read_log(source: Source) -> Log:
    keys = source.keys
    assert isinstance(keys, Ranges | Levels)
    column = keys.column
    columns = ("t", "node", column)
    form = Form(
        (*columns, "date", "id", "valid"),
        (columns,),
        ",".join(columns),
        lambda table: columns if len(table.cells) == 3 else (),
    )
    require_table(source, format_of(source), f"a table of {form.example}")
    table = read_table(source, form)
    doubt_kinds(table)
    if not source.by_old_rules:
        skip_flagged(table, in_degrees=False)
    values = table.numbers(column)
    if isinstance(keys, Ranges):
        table.check(column, values <= FAR_M, f"Give metres, under {FAR_M:g}.")
        values, is_possible = values / keys.scale, values > 0
    else:
        is_possible = (abs(values) <= MOST_DB) & ((values < 0) | (np.median(values) > RADIO_DBM))
    if not is_possible.any():
        advice = "metres, above 0" if column == "range" else f"decibels, within ±{MOST_DB:g}"
        raise table.error(0, column, f"No {column} in the file is possible. Give {advice}.")
    if count := np.count_nonzero(~is_possible):
        row = int(is_possible.argmin())
        source.note(
            f"skipped {counted(int(count), f'impossible {column}')}, "
            f"first {table.cells[column][row][:40]} at line {table.lines[row]}."
        )
    nodes = table.names("node")
    return Log(read_times(table), nodes, _sources(table, nodes), values, is_possible)


def _sources(table: Table, nodes: list[str]) -> list[str]:
    def tells_sources_apart(cells: list[str]) -> bool:
        """False for a column that numbers the rows, or is only another name for the node."""
        pairs = set(zip(nodes, cells, strict=True))
        return len(set(nodes)) < len(pairs) and len(set(cells)) < len(cells)

    return table.ids(tells_sources_apart) or [""] * len(nodes)
