"""Copies the cells of the chosen columns into a table, and skips the rows that lack a value."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection

from orchestrator.common.errors import BadInput
from orchestrator.common.text import kind_of
from orchestrator.scenario.readers.source import counted
from orchestrator.scenario.readers.tables.cells import MEANS, MISSING, TOTALS, is_value
from orchestrator.scenario.readers.tables.headers import is_unit
from orchestrator.scenario.readers.tables.rows import COMMENTS, read_rows
from orchestrator.scenario.readers.tables.table import Table

MOST_KINDS = 20
_WORD = re.compile(r"\$?[A-Za-z][\w:-]*")


def fill(table: Table, places: dict[str, int], optional: Collection[str] = ()) -> None:
    shape, skipped = table.shape, []
    needed = [place for column, place in places.items() if column not in optional]
    columns = [(place, table.cells.setdefault(column, [])) for column, place in places.items()]
    is_ragged, totals = False, TOTALS | (set() if table.source.by_old_rules else MEANS)
    for line, row in read_rows(table.file, table.text, shape):
        if row == shape.header:  # files were joined end to end
            continue
        if any(row[shape.width :]):
            _refuse_kinds(table)
            raise BadInput(
                f"{table.file}, line {line}: there are more cells than the {shape.width} of the "
                f"{'header' if shape.header else 'first row'}. "
                + ("With decimal commas, separate cells by semicolons. " * (shape.delimiter == ","))
                + "Put quotes around a cell that has the separator in it."
            )
        is_ragged |= 1 < len(row) < shape.width
        row += [""] * (shape.width - len(row))
        if not table.lines and _is_row_of_units(table, row, places):
            for column, place in places.items():
                table.read_unit(column, f"{table.header[place]} {row[place]}")
        elif row[0].lower() in totals or any(row[place].lower() in MISSING for place in needed):
            skipped.append(line)
        else:
            table.lines.append(line)
            for place, cells in columns:
                cells.append(row[place])
    if is_ragged and 0 not in needed and not table.source.by_old_rules:
        _refuse_kinds(table)
    if not table.lines and not shape.header:
        raise BadInput(
            f"{table.file} has no header, and each row lacks a value. Set {table.key}.columns to "
            "the numbers of the columns to read, counting from 1."
        )
    if not table.lines:
        wanted = ", ".join(column for column in places if column not in optional)
        formulas = " If they are formulas, open it and save it, so that it has their values."
        raise BadInput(
            f"{table.file} has a header, but no row with all of {wanted}."
            + formulas * (kind_of(table.file) == ".xlsx")
        )
    if skipped:
        table.source.note(
            f"skipped {counted(len(skipped), 'row')} (a value missing, a comment or a total), "
            f"first at line {skipped[0]}."
        )


def _is_row_of_units(table: Table, row: list[str], places: dict[str, int]) -> bool:
    """Whether a row under the header is such as `s,m,m`."""
    if not table.shape.header or table.source.by_old_rules:
        return False
    return not any(map(is_value, row)) and any(is_unit(name, row[i]) for name, i in places.items())


def doubt_kinds(table: Table) -> None:
    """Warns of a log with no header whose rows begin with several words that are not read."""
    if table.shape.header or 0 not in table.unused:
        return
    words = sorted(set(table.read_unused([0])[0]))
    if 1 < len(words) <= MOST_KINDS and all(map(_WORD.fullmatch, words)):
        table.source.note(
            f'its rows begin with "{words[0][:30]}" and "{words[1][:30]}", and all are read alike. '
            f"If those are sources, add id = 1 to {table.key}.columns. If they are kinds of row, "
            f"set {table.key}.rows to the one to read."
        )


def _refuse_kinds(table: Table) -> None:
    """Refuse a log in which a row's first word says what it holds, and so how wide it is."""
    if table.shape.header:
        return
    widths: dict[str, set[int]] = defaultdict(set)
    counts = Counter[str]()
    for _, row in read_rows(table.file, table.text, table.shape):
        if not row[0].startswith(COMMENTS) and row[0].lower() not in TOTALS and len(row) > 1:
            widths[row[0]].add(len(row))
            counts[row[0]] += 1
    are_words = len(widths) <= MOST_KINDS and all(map(_WORD.fullmatch, widths))
    if are_words and len(set(map(max, widths.values()))) > 1:
        kinds = [
            f'{count:,} begin with "{word[:30]}" and have {max(widths[word])} cells'
            for word, count in counts.most_common(4)
        ]
        number = "two" if len(counts) == 2 else len(counts)
        raise BadInput(
            f"{table.file} has rows of {number} kinds: {'; '.join(kinds)}. Set {table.key}.rows to "
            f'the first word of those to read, such as "{counts.most_common(1)[0][0]}".'
        )
