"""Reads files of node positions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network.vocabulary.frames import MOST_NODES
from orchestrator.common.errors import BadInput
from orchestrator.scenario.faults import FAR_M
from orchestrator.scenario.readers.csc import read_motes
from orchestrator.scenario.readers.formats import format_of, require_table
from orchestrator.scenario.readers.paths.geojson import read_points
from orchestrator.scenario.readers.paths.gpx import read_waypoints
from orchestrator.scenario.readers.paths.kml import read_placemarks
from orchestrator.scenario.readers.positions import MOST_DEGREES, Marker
from orchestrator.scenario.readers.repeated_nodes import (
    are_on_storeys,
    check_stacking,
    merge_repeats,
)
from orchestrator.scenario.readers.source import Source
from orchestrator.scenario.readers.tables import places
from orchestrator.scenario.readers.tables.cells import NUMBER, tidy_id
from orchestrator.scenario.readers.tables.columns import Form
from orchestrator.scenario.readers.tables.reader import read_table
from orchestrator.scenario.readers.tables.table import Table


class Layout(NamedTuple):
    places: places.Places
    names: list[str] | None


def read_layout(source: Source) -> Layout:
    has_storeys = False
    match format_of(source):
        case "csc":
            layout = _of_markers(source, read_motes(source), in_degrees=False)
        case "gpx":
            layout = _of_markers(source, read_waypoints(source), in_degrees=True)
        case "kml":
            layout = _of_markers(source, read_placemarks(source), in_degrees=True)
        case "geojson":
            layout = _of_markers(source, *read_points(source))
        case found:
            require_table(source, found, "a table of the nodes' positions as its layout")
            layout, has_storeys = _of_table(source)
    (points, in_degrees), names = layout
    rows = check_stacking(source, points, in_degrees, is_named=bool(names) or has_storeys)
    if len(rows) > MOST_NODES:
        raise BadInput(f"{source.file} has {len(rows):,} nodes, over the limit of {MOST_NODES:,}.")
    return Layout(places.Places(points[rows], in_degrees), names and [names[row] for row in rows])


def _of_markers(source: Source, markers: list[Marker], in_degrees: bool) -> Layout:
    if not markers:
        raise BadInput(
            f"{source.file} has no motes, points or waypoints to be nodes. If it has a path, give "
            "it to targets.0.path."
        )
    points = np.array([marker[1:] for marker in markers])
    if not (abs(points) <= (MOST_DEGREES if in_degrees else FAR_M)).all():
        kind = "degrees" if in_degrees else f"metres, under {FAR_M:g}"
        raise BadInput(f"{source.file} has a point that is not in {kind}. Export it afresh.")
    names = [marker.name for marker in markers]
    if any(names) and not _are_distinct(names):
        source.note("its names are not all distinct, so the nodes go by their numbers.")
    return Layout(places.Places(points, in_degrees), names if _are_distinct(names) else None)


def _of_table(source: Source) -> tuple[Layout, bool]:
    """The layout, and whether its nodes that share a place differ in height."""
    form = Form((*places.COLUMNS, "id"), places.NEEDS, "id,x,y", _guess_columns)
    table = read_table(source, form)
    points, in_degrees = places.read_places(table)
    points = merge_repeats(table, points)
    # Distinct columns all group the rows alike, so the first of them is taken.
    if not any(map(_are_distinct, table.others.values())) and len(table.others) == 1:
        table.cells["id"] = table.others.popitem()[1]  # to say below which name is repeated
    names = table.ids(_are_distinct)
    seen: dict[str, int] = {}
    for row, name in enumerate(names or ()):
        if seen.setdefault(name, row) != row:
            advice = f"Line {table.lines[seen[name]]} has it too. Rename one, "
            advice += 'or set field.columns.id = "".'
            raise table.error(row, "id", advice)
    return Layout(places.Places(points, in_degrees), names), are_on_storeys(table, points)


def _are_distinct(cells: list[str]) -> bool:
    return len(set(map(tidy_id, cells))) == len(cells) and all(cells)


def _guess_columns(table: Table) -> Sequence[str]:
    first, width = table.cells["0"], len(table.cells)
    # A node that is listed again has the same cells again.
    once = [row[0] for row in dict.fromkeys(zip(*table.cells.values(), strict=True))]
    is_id = all(tidy_id(cell).isdecimal() for cell in first)
    is_id = is_id and _are_distinct(first if table.source.by_old_rules else once)
    if width == 4 or (width == 3 and (is_id or not NUMBER.fullmatch(first[0]))):
        return ("id", "x", "y", "")[:width]
    return ("x", "y", "")[:width] if width <= 3 else ()
