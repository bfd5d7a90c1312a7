"""Finds the layouts that list a node many times, as a log of its readings does."""

import re

import numpy as np

from estimation.motion import Array
from orchestrator.common.errors import BadInput
from orchestrator.scenario.readers.source import Source
from orchestrator.scenario.readers.tables.cells import tidy_id
from orchestrator.scenario.readers.tables.headers import SPELLINGS, plain_name
from orchestrator.scenario.readers.tables.table import Table
from orchestrator.scenario.schema import Field

# Rows for each place, on average, that are too many to be nodes. Named nodes may be on storeys.
_TOO_MANY, _TOO_MANY_NAMED = 3, 10
_FEW_ROWS = 20
_HEIGHT = re.compile(r"(pos)?z(pos|c?m|mm)?|(height|alt|ele|floor|storey|level)\w*|")
_ONE_PLACE_M, _ONE_PLACE_DEG = 0.1, 1e-6  # a position that is measured again and again wavers
_NODE_IDS = ("id", "mac", "mote", "moteid", "node", "nodeid", "sensorid")


def merge_repeats(table: Table, points: Array) -> Array:
    """Keep only the first row of each name, if each name has one place. Returns their points."""
    assert isinstance(table.keys, Field)
    if table.source.by_old_rules or table.keys.repeats == "keep":
        return points
    columns = {"id": table.cells["id"]} if "id" in table.cells else table.others
    places = list(map(tuple, points.tolist()))
    counts = {header: len(set(map(tidy_id, cells))) for header, cells in columns.items()}
    is_crowded = len(places) >= _TOO_MANY * len(set(places)) and not are_on_storeys(table, points)
    if len(places) in counts.values() and not is_crowded:  # each row has a name of its own
        return points
    for header in sorted(counts, key=lambda header: -counts[header]):
        names = list(map(tidy_id, columns[header]))
        pairs = set(zip(names, places, strict=True))
        if all(names) and len(pairs) == counts[header] < len(places):
            first: dict[str, int] = {}
            is_again = np.array([first.setdefault(name, i) != i for i, name in enumerate(names)])
            table.cells["id"] = columns[header]
            table.skip(is_again, "with a node that is listed already")
            return points[list(first.values())]
    _refuse_movers(table, counts)
    return points


def are_on_storeys(table: Table, points: Array) -> bool:
    """Whether a column of heights tells apart all the rows that share a place."""
    places = [place for place, name in table.unused.items() if _HEIGHT.fullmatch(plain_name(name))]
    return any(
        len(set(zip(map(tuple, points.tolist()), heights, strict=True))) == len(points)
        for heights in table.read_unused(places).values()
    )


def _refuse_movers(table: Table, counts: dict[str, int]) -> None:
    if "id" in (table.keys.columns or {}):
        return
    rows = len(table.lines)
    for header, count in counts.items():
        if (
            plain_name(header) in _NODE_IDS
            and rows >= _TOO_MANY * count
            and rows not in counts.values()
        ):
            raise BadInput(
                f'{table.file} has {rows:,} rows for {count:,} values of "{header}", in changing '
                "places. Keep one row for each node. If each row is a node, set "
                'field.columns.id = "".'
            )
    if any(SPELLINGS["t"].scale(plain_name(name)) for name in table.unused.values()):
        table.source.note("it has times, as a path does, but each of its rows is taken for a node.")


def check_stacking(source: Source, points: Array, in_degrees: bool, is_named: bool) -> list[int]:
    """The rows that are nodes. A few nodes may share a place."""
    assert isinstance(source.keys, Field)
    firsts = sorted(np.unique(points, axis=0, return_index=True)[1].tolist())
    cells = (points / (_ONE_PLACE_DEG if in_degrees else _ONE_PLACE_M)).round()
    nearly = sorted(np.unique(cells, axis=0, return_index=True)[1].tolist())
    firsts = nearly if len(firsts) >= _TOO_MANY_NAMED * len(nearly) else firsts
    if source.keys.repeats == "merge":
        return firsts
    each = len(points) / len(firsts)
    if source.keys.repeats is None and not source.by_old_rules and each >= 2:
        said = (
            f"has {len(points):,} rows at only {len(firsts):,} place{'s' * (len(firsts) > 1)}. Set "
            'field.repeats to "merge" for a node at each place, or to "keep" for one for each row.'
        )
        is_small = len(firsts) == 1 and len(points) <= _FEW_ROWS
        if each >= (_TOO_MANY_NAMED if is_named else _TOO_MANY) and not is_small:
            raise BadInput(f"{source.file} {said}")
        if not is_named:
            source.notes.append(f"{source.file.name} {said}")
    return list(range(len(points)))
