"""Reads link traces: measured delivery ratios, with a row for each link, channel and time."""

import contextlib
import json
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from motefield.estimation.motion import Array
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.common.text import kind_of
from motefield.orchestrator.scenario.readers.formats import require_table
from motefield.orchestrator.scenario.readers.link_rows import Link, Log, Row
from motefield.orchestrator.scenario.readers.source import Source, counted
from motefield.orchestrator.scenario.readers.tables import dates, zones
from motefield.orchestrator.scenario.readers.tables.cells import MISSING, groups_of
from motefield.orchestrator.scenario.readers.tables.columns import Form
from motefield.orchestrator.scenario.readers.tables.headers import plain_name
from motefield.orchestrator.scenario.readers.tables.reader import read_table
from motefield.orchestrator.scenario.readers.tables.table import Table
from motefield.orchestrator.scenario.readers.tables.times import read_times

RUN_HEADER = "src,dst,rssi_dbm,pdr"  # of a run folder's links.csv
_COLUMNS = ("t", "date", "src", "dst", "channel", "pdr", "rssi")
_FORM = Form(_COLUMNS, (("src", "dst", "pdr"),), "t,src,dst,pdr")
_WEAKEST_DBM = -200

#: From a file's ids, and whether its header is a run's, to the id that each one stands for.
Renaming = Callable[[set[str], bool], dict[str, str]]


def read_k7(source: Source, from_s: float, renaming: Renaming) -> Log:
    """A k7 file's first line is JSON, and the rest is a table. Times count from `from_s`."""
    require_table(source, f"a k7 trace, or a table of {_FORM.example}")
    table = read_table(source, _FORM)
    header, titles = _header(table), set(map(plain_name, table.header))
    srcs, dsts = table.names("src"), table.names("dst")
    ids = renaming({*srcs, *dsts}, titles >= set(map(plain_name, RUN_HEADER.split(","))))
    links = [(ids[src], ids[dst]) for src, dst in zip(srcs, dsts, strict=True)]
    stated = listed if isinstance(listed := header.get("channels"), list) else ()
    is_k7 = bool(header) or kind_of(source.file) == ".k7" or "meanrssi" in titles
    rows = _rows(table, links, header, from_s)
    return Log(rows, set(ids.values()), is_k7, frozenset(map(str, stated)))


def _header(table: Table) -> dict[str, Any]:
    for line in table.above:
        with contextlib.suppress(ValueError, RecursionError):
            if isinstance(found := json.loads(line), dict):
                return found
    return {}


def _rows(table: Table, links: list[Link], header: dict[str, Any], from_s: float) -> list[Row]:
    """In order of time, which counts from the header's `start_date` or else from the first row."""
    source, ratios = table.source, table.measures("pdr")
    table.check("pdr", (ratios >= 0) & (ratios <= 1), "A delivery ratio is from 0 to 1.")
    times_s = read_times(table) if "t" in table else np.zeros(len(ratios))
    start_s = times_s.min()
    with contextlib.suppress(dates.BadTime, KeyError):
        stated_s = zones.utc_s(source, dates.parse(source, [str(header["start_date"])]))[0]
        start_s = stated_s if 0 <= start_s - stated_s < dates.DAY_S else start_s
    if (span_s := times_s.max() - start_s) < from_s:
        raise BadInput(f"links.from_s is past the end of {source.file}, at {span_s:,.0f} s.")
    labels = table.names("channel") if "channel" in table else [""] * len(links)
    if "t" not in table and "t" not in source.columns:
        groups = groups_of(list(zip(links, labels, strict=True)))
        advice = "Its link has another ratio above. Set links.columns.t to the column of times."
        table.check(
            "pdr", ratios == ratios[np.unique(groups, return_index=True)[1][groups]], advice
        )
    # An earlier k7 has a list of channels in each row, such as [11;12].
    channels = {
        label: tuple(re.findall(r"[^][;,\s]+", label)) * (label.lower() not in MISSING)
        for label in set(labels)
    }
    since_s, signals_dbm = (times_s - start_s - from_s).tolist(), _signals_dbm(table, ratios)
    on = map(channels.__getitem__, labels)
    every = list(map(Row, since_s, links, on, ratios.tolist(), signals_dbm.tolist()))
    order = times_s.argsort(kind="stable").tolist()
    rows = [every[i] for i in order if links[i][0] != links[i][1]]
    if not rows:
        raise source.error("has no link between two nodes: each src is its own dst.")
    return rows


def _signals_dbm(table: Table, ratios: Array) -> Array:
    """NaN where a row has none. What a logger writes when no frame arrived is not read."""
    signals_dbm = np.full(len(ratios), np.nan)
    if "rssi" not in table:
        return signals_dbm
    has = (ratios > 0) & [cell.lower() not in MISSING for cell in table.cells("rssi")]
    rows, lines = list(compress(table.rows, has)), list(compress(table.lines, has))
    signals_dbm[has] = replace(table, rows=rows, lines=lines).numbers("rssi")
    if (is_odd := (signals_dbm >= 0) | (signals_dbm < _WEAKEST_DBM)).any():
        table.source.note(
            f"the RSSI of {counted(int(is_odd.sum()), 'row')} cannot be in dBm, first at line "
            f"{table.lines[is_odd.argmax()]}, and is not used. "
            'To use none, set links.columns.rssi = "".'
        )
    return np.where(is_odd, np.nan, signals_dbm)
