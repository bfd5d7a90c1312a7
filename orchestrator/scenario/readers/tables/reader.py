"""Reads every kind of user's table: paths, layouts, link traces and logs."""

from dataclasses import replace
from functools import partial

from orchestrator.common.errors import BadInput
from orchestrator.common.hints import did_you_mean
from orchestrator.common.text import Text
from orchestrator.scenario.readers.archives import is_workbook
from orchestrator.scenario.readers.source import Source
from orchestrator.scenario.readers.tables.columns import Form, candidates, count_names, no_header
from orchestrator.scenario.readers.tables.filling import fill
from orchestrator.scenario.readers.tables.headers import may_be_id, plain_name
from orchestrator.scenario.readers.tables.rival_times import agreed_time, rarer_times
from orchestrator.scenario.readers.tables.rows import lines_of, only_kind
from orchestrator.scenario.readers.tables.shapes import find_shape
from orchestrator.scenario.readers.tables.table import Table
from orchestrator.scenario.readers.tables.workbook import read_sheets


def read_table(source: Source, form: Form, text: Text | None = None) -> Table:
    """`text` takes the place of the file's own, for a format that is turned into a table."""
    for column in set(source.keys.columns or ()) - set(form.columns):
        raise BadInput(
            f"{source.key}.columns.{column} is not a column of this kind of file."
            f"{did_you_mean(column, form.columns)} These are: {', '.join(form.columns)}."
        )
    if text is None and is_workbook(source):
        return _from_workbook(source, form)
    return _from_text(source, form, text or source.text)


def _from_workbook(source: Source, form: Form) -> Table:
    sheets = {name: text for name, text in read_sheets(source).items() if text.strip()}
    if not sheets:
        raise BadInput(f"{source.file} is empty.")
    if len(sheets) > 1:
        quiet = replace(source, notes=[])
        read = {name: _if_readable(quiet, form, text) for name, text in sheets.items()}
        fitting = [name for name, one in read.items() if one and one.shape.header]
        if len(fitting) != 1:
            listed = ", ".join(f'"{name}"' for name in (fitting or list(sheets))[:20])
            raise BadInput(f"{source.file} has the sheets {listed}. Set {source.key}.sheet to one.")
        source.note(f'the sheet "{fitting[0]}" is read. For another, set {source.key}.sheet.')
        sheets = {name: sheets[name] for name in fitting}
    return _from_text(source, form, Text(sheets.popitem()[1], False))


def _if_readable(source: Source, form: Form, text: str) -> Table | None:
    try:
        return _from_text(source, form, Text(text, False))
    except BadInput:
        return None


def _from_text(source: Source, form: Form, text: Text) -> Table:
    named, lines = source.keys.columns or {}, lines_of(source.file, text.content)
    if source.keys.rows:
        lines = only_kind(lines, source.keys.rows)
    shape = find_shape(lines, partial(count_names, form=form, named=named))
    if shape is None and source.keys.rows:
        raise BadInput(
            f'{source.key}.rows: no row of {source.file} begins with "{source.keys.rows}".'
        )
    if shape is None:
        raise no_header(source, form, "no header that we know, and no row of numbers")
    table = Table(source, lines, shape, text.is_guessed)
    if shape.header is None and not any(named.values()):
        _fill_by_guess(table, form)
        return table
    table.places = _choose(table, form)
    for column, place in table.places.items():
        table.read_unit(column, table.header[place])
    others = {
        f"?{name}": place
        for place, name in table.unused.items()
        if "id" in form.columns and "id" not in named and may_be_id(plain_name(name))
    }
    fill(table, table.places | others, {*others, "channel", "channels", "valid"})
    found = {name[1:]: table.cells.pop(name) for name in others}
    table.others = {name: cells for name, cells in found.items() if any(cells)}
    return table


def _fill_by_guess(table: Table, form: Form) -> None:
    fill(table, {str(place): place for place in range(table.shape.width)})
    if not form.guess or not (order := form.guess(table)):
        raise no_header(
            table.source, form, f"{table.shape.width} columns and no header that we know"
        )
    unwanted = table.keys.columns or {}
    table.places = {name: i for i, name in enumerate(order) if name and name not in unwanted}
    table.cells = {column: table.cells[str(place)] for column, place in table.places.items()}
    table.source.notes.append(
        f"{table.file.name} has no header, and is read as: {' '.join(table.cells)}."
    )


def _choose(table: Table, form: Form) -> dict[str, int]:
    found = candidates(table, form)
    lacks_time = "t" not in {*found, *(table.keys.columns or ())} and not table.source.by_old_rules
    if lacks_time and "t" in form.columns and (times := rarer_times(table, found)):
        found["t"] = times
    rivals = sorted({*found.get("t", ()), *found.get("date", ())})
    is_in_doubt = any(len(found.get(column, ())) > 1 for column in ("t", "date"))
    if is_in_doubt and (agreed := agreed_time(table, rivals)) and set(agreed) <= set(form.columns):
        found.pop("date", None)
        found |= {column: [place] for column, place in agreed.items()}
    for column, places in found.items():
        if len(places) > 1:
            names = " and ".join(map(table.title, places))
            raise BadInput(
                f"{table.file}: {names} could each be {column}"
                + ", and they do not agree" * (column == "t")
                + f". Set {table.key}.columns.{column} to the name or the number of one."
            )
    return {column: places[0] for column, places in found.items()}
