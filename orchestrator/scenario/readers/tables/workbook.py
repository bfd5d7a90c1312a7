"""Turns the sheets of an Excel workbook into text for the reader of tables."""

import csv
import io
import warnings
from collections.abc import Iterable
from datetime import date, time, timedelta

from orchestrator.common import text
from orchestrator.common.errors import BadInput
from orchestrator.scenario.readers import archives
from orchestrator.scenario.readers.source import Source
from orchestrator.scenario.readers.tables.rows import MOST_COLUMNS
from orchestrator.scenario.readers.xml_files import entity_refusal

_ENTITY = ["<!ENTITY".encode(encoding) for encoding in ("ascii", "utf-16-le")]


def read_sheets(source: Source) -> dict[str, str]:
    """Each sheet as tab-separated text, by its name. The key `sheet` picks one."""
    import openpyxl  # slow to import, and seldom needed

    for data in archives.unpacked(source, archives.members(source)):
        if any(mark in data for mark in _ENTITY):
            raise entity_refusal(source.file)
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which we skip
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            texts = {}
            for name in _picked(source, list(sheets)):
                sheets[name].reset_dimensions()  # they are often misstated
                texts[name] = _as_text(source, sheets[name].iter_rows(values_only=True))
            return texts
    except BadInput:
        raise
    except Exception as error:  # openpyxl trusts the file, and fails in many ways on a damaged one
        raise archives.damaged(source, error) from None


def _picked(source: Source, names: list[str]) -> list[str]:
    wanted = source.keys.sheet
    if wanted is None:
        return names
    if str(wanted) in names:
        return [str(wanted)]
    if isinstance(wanted, int) and 1 <= wanted <= len(names):
        return [names[wanted - 1]]
    listed = ", ".join(f'"{name}"' for name in names[:20])
    raise BadInput(f'{source.key}.sheet: {source.file} has no sheet "{wanted}". It has {listed}.')


def _as_text(source: Source, rows: Iterable[tuple[object, ...]]) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter="\t", lineterminator="\n")
    for count, row in enumerate(rows, 1):
        writer.writerow(map(_cell, row[:MOST_COLUMNS]))
        text.check_rows(source.file, count, "rows or more")
        if stream.tell() > text.MOST_BYTES:  # many cells can share one long text
            raise text.too_large(source.file, is_packed=True)
    return stream.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    if isinstance(value, date | time):
        return value.isoformat().replace("T", " ").removesuffix(" 00:00:00")
    return "" if value is None else " ".join(str(value).split())
