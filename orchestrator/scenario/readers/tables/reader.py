"""Reads every kind of user's table: paths, layouts, link traces and logs."""

import contextlib
import re
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.common.hints import did_you_mean
from motefield.orchestrator.common.text import Text
from motefield.orchestrator.scenario.readers.archives import is_workbook
from motefield.orchestrator.scenario.readers.source import Files, Source
from motefield.orchestrator.scenario.readers.tables.cells import MISSING, TOTALS, is_value
from motefield.orchestrator.scenario.readers.tables.columns import Form, choose_columns, count_names
from motefield.orchestrator.scenario.readers.tables.headers import COLUMNS, unit_of
from motefield.orchestrator.scenario.readers.tables.rows import lines_of, only_kind, read_rows
from motefield.orchestrator.scenario.readers.tables.shapes import find_shape
from motefield.orchestrator.scenario.readers.tables.table import Table
from motefield.orchestrator.scenario.readers.tables.workbook import read_sheets

MOST_KINDS = 20
_MAY_BE_EMPTY = ("channel", "rssi", "valid")
_WORD = re.compile(r"\$?[A-Za-z][\w:-]*")


def read_table(source: Source, form: Form, text: Text | None = None) -> Table:
    """`text` takes the place of the file's own, for a format that is turned into a table."""
    for column in set(source.columns) - set(form.columns):
        raise BadInput(
            f"{source.key}.columns.{column} is not a column of this kind of file."
            f"{did_you_mean(column, form.columns)} These are: {', '.join(form.columns)}."
        )
    text = text or (_sheet(source, form) if is_workbook(source) else source.text)
    table = _split(source, form, text)
    if table.shape.header or any(source.columns.values()):
        has_units = table.shape.header and not any(map(is_value, table.rows[0]))
        units = table.rows[0] if has_units and len(table.rows) > 1 else []
        if any(unit_of(column, unit) for unit in units for column in COLUMNS):
            del table.rows[0], table.lines[0]
        table.places = choose_columns(table, form)
        for place, unit in enumerate(units[: table.shape.width]):
            table.header[place] += f" ({unit})" * any(unit_of(one, unit) for one in COLUMNS)
        _refuse_kinds(table)
        needed = [at for name, at in table.places.items() if name not in _MAY_BE_EMPTY]
        _skip_incomplete(table, needed)
        return table
    _skip_incomplete(table, list(range(table.shape.width)))
    order = enumerate(form.guess(table))
    table.places = {name: i for i, name in order if name and name not in source.columns}
    if not form.is_met_by(table.places, []):
        raise form.refusal(source, f"{table.shape.width} columns and no header that we know")
    source.note(f"it has no header, and is read as: {' '.join(table.places)}.")
    return table


def _sheet(source: Source, form: Form) -> Text:
    """The workbook's only sheet, or the only one that has the form's header."""
    sheets = {name: Text(text) for name, text in read_sheets(source).items() if text.strip()}
    if len(sheets) < 2:
        return next(iter(sheets.values()), Text(""))
    fitting = []
    for name, text in sheets.items():
        with contextlib.suppress(BadInput):
            if read_table(replace(source, files=Files()), form, text).shape.header:
                fitting.append(name)
    if len(fitting) != 1:
        listed = ", ".join(f'"{name}"' for name in (fitting or list(sheets))[:20])
        raise source.error(f"has the sheets {listed}. Set {source.key}.sheet to one.")
    source.note(f'the sheet "{fitting[0]}" is read. For another, set {source.key}.sheet.')
    return sheets[fitting[0]]


def _split(source: Source, form: Form, text: Text) -> Table:
    file, kind, lines = source.file, source.keys.rows, lines_of(source, text.content)
    lines = only_kind(lines, kind) if kind else lines
    shape = find_shape(lines, partial(count_names, form=form, named=source.columns))
    if shape is None and kind:
        raise BadInput(f'{source.key}.rows: no row of {file} begins with "{kind}".')
    if shape is None:
        raise form.refusal(source, "no header that we know, and no row of numbers")
    header = [*(shape.header or ()), *[""] * shape.width][: shape.width]
    table = Table(source, shape, lines[: shape.first], header, [], [], text.is_guessed)
    for line, row in read_rows(source, lines, shape):
        if row != shape.header:  # which comes again where files were joined end to end
            table.lines.append(line)
            table.rows.append(tuple(row))
    if not table.rows:
        raise source.error("has a header, but no row under it.")
    if wide := [i for i, row in enumerate(table.rows) if any(row[shape.width :])]:
        _refuse_kinds(table)
        said = f"there are more cells than the {shape.width} of the "
        said += "header. " if shape.header else "first row. "
        said += "With decimal commas, separate cells by semicolons. " * (shape.delimiter == ",")
        raise source.error(
            f"{said}Put quotes around a cell with a separator.", table.lines[wide[0]]
        )
    return table


def _skip_incomplete(table: Table, needed: list[int]) -> None:
    is_skipped = np.array(
        [len(row) < 2 or row[0].lower().rstrip(":") in TOTALS for row in table.rows]
    )
    for cells in map(table.cells, needed):
        is_skipped |= np.fromiter(map(MISSING.__contains__, map(str.lower, cells)), bool)
    table.skip(is_skipped, "with a value missing, a comment or a total")


def _refuse_kinds(table: Table) -> None:
    """Refuse a log with no header, whose rows begin with several words that are not read."""
    if table.shape.header or 0 in table.places.values() or "id" in table.source.columns:
        return
    counts = Counter(row[0] for row in table.rows if row[1:] and row[0].lower() not in TOTALS)
    are_kinds = 1 < len(counts) <= MOST_KINDS and len(counts) < counts.total()
    if are_kinds and all(map(_WORD.fullmatch, counts)):
        key, common = table.source.key, counts.most_common(4)
        kinds = "; ".join(f'{count:,} begin with "{word[:30]}"' for word, count in common)
        raise table.source.error(
            f"has rows of {'two' if len(counts) == 2 else len(counts)} kinds: {kinds}. If those "
            f'are ids, add id = 1 to {key}.columns, or id = "" to read all alike. To read one '
            f'kind, set {key}.rows = "{common[0][0]}".'
        )
