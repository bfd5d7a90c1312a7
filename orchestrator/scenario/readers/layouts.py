"""Reads files of node positions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from motefield.estimation.motion import Array
from motefield.network.util.numbers import plain
from motefield.network.vocabulary.frames import MOST_NODES
from motefield.orchestrator.scenario.faults import FAR_M
from motefield.orchestrator.scenario.readers.csc import read_motes, say_medium
from motefield.orchestrator.scenario.readers.formats import format_of, require_table
from motefield.orchestrator.scenario.readers.paths.geojson import read_points
from motefield.orchestrator.scenario.readers.paths.gps import read_waypoints
from motefield.orchestrator.scenario.readers.paths.kml import read_placemarks
from motefield.orchestrator.scenario.readers.positions import MOST_DEGREES, Marker
from motefield.orchestrator.scenario.readers.source import Files, Source, counted
from motefield.orchestrator.scenario.readers.tables import places
from motefield.orchestrator.scenario.readers.tables.cells import NUMBER, groups_of, tidy_id
from motefield.orchestrator.scenario.readers.tables.columns import Form
from motefield.orchestrator.scenario.readers.tables.headers import HEIGHT, Id
from motefield.orchestrator.scenario.readers.tables.ids import id_columns, id_in_doubt
from motefield.orchestrator.scenario.readers.tables.reader import read_table
from motefield.orchestrator.scenario.readers.tables.table import Table
from motefield.orchestrator.scenario.schema import Scenario
from motefield.sink.store import DECIMALS

_MARKERS = {
    "csc": read_motes,
    "gpx": read_waypoints,
    "kml": read_placemarks,
    "geojson": read_points,
}
# Rows for each place, on average, that are too many to be nodes, with no names and with names.
_TOO_MANY, _TOO_MANY_NAMED = 2, 10
_FEW_ROWS = 20
_ONE_PLACE_M, _ONE_PLACE_DEG = 0.1, 1e-6  # a position that is measured again and again wavers


class Layout(NamedTuple):
    positions: Array
    names: list[str] | None


def read_layout(scenario: Scenario, files: Files) -> Layout:
    """The nodes of the file that `field.layout` names, in metres."""
    field = scenario.field
    source, has_storeys = files.open(field.layout, "field", field), False
    if (found := format_of(source)) in _MARKERS:
        in_degrees = source.units != "metres" if found == "geojson" else found != "csc"
        points, names = _of_markers(source, _MARKERS[found](source), in_degrees)
    else:
        require_table(source, "a table of the nodes' positions as its layout")
        (points, names), in_degrees, has_storeys = _of_table(source, field.repeats != "keep")
    # A few nodes may share a place. Many rows at each are more likely a log of readings.
    cells = (points / (_ONE_PLACE_DEG if in_degrees else _ONE_PLACE_M)).round()
    exactly, nearly = (np.unique(one, axis=0, return_index=True)[1] for one in (points, cells))
    firsts = np.sort(nearly if len(exactly) >= _TOO_MANY_NAMED * len(nearly) else exactly)
    too_many = _TOO_MANY_NAMED if names or has_storeys else _TOO_MANY
    is_crowded = len(points) >= too_many * len(firsts)
    if is_crowded and not field.repeats and (len(firsts) > 1 or len(points) > _FEW_ROWS):
        raise source.error(
            f"has {len(points):,} rows at only {counted(len(firsts), 'place')}. Set field.repeats "
            'to "merge" for a node at each place, or to "keep" for one for each row.'
        )
    if len(rows := firsts if field.repeats == "merge" else np.arange(len(points))) > MOST_NODES:
        raise source.error(f"has {len(rows):,} nodes, over the limit of {MOST_NODES:,}.")
    positions = files.projection.metres(points[rows], in_degrees).round(DECIMALS)
    if field.nodes not in (None, len(rows)):
        files.notes.append(f"{source.file.name} has {len(rows)} nodes, so field.nodes is not used.")
    width_m, height_m = (plain(side_m, 3) for side_m in np.ptp(positions, axis=0))
    source.say_read(f"{counted(len(rows), 'node')} over {width_m} by {height_m} m")
    if found == "csc":
        say_medium(source, scenario)
    return Layout(positions, names and [names[row] for row in rows])


def _of_markers(source: Source, markers: list[Marker], in_degrees: bool) -> Layout:
    if not markers:
        raise source.error(
            "has no motes, points or waypoints to be nodes. If it has a path, give it to "
            "targets.0.path."
        )
    points = np.array([marker[1:] for marker in markers])
    if not (is_good := (abs(points) <= (MOST_DEGREES if in_degrees else FAR_M)).all(axis=1)).all():
        raise source.error(f"has no possible position for node {is_good.argmin() + 1}.")
    names = [marker.name for marker in markers]
    are_distinct = all(names) and len(set(names)) == len(names)
    if any(names) and not are_distinct:
        source.note("its names are not all distinct, so the nodes go by their numbers.")
    return Layout(points, names if are_distinct else None)


def _of_table(source: Source, may_merge: bool) -> tuple[Layout, bool, bool]:
    """The layout, whether it is in degrees, and whether nodes at one place differ in height."""
    form = Form((*places.COLUMNS, "id"), places.NEEDS, "id,x,y", _guess_columns)
    table = read_table(source, form)
    points, in_degrees = places.read_places(table)
    spots = groups_of(list(map(tuple, points.tolist())))
    heights = map(table.cells, table.unread(HEIGHT if table.shape.header else ""))
    has_storeys = any(len(set(zip(spots, one, strict=True))) == len(spots) for one in heights)
    is_crowded = len(spots) >= _TOO_MANY * (spots.max() + 1) and not has_storeys
    if (place := _column_of_names(table, spots.tolist(), is_crowded)) is None:
        return Layout(points, None), in_degrees, has_storeys
    groups = groups_of(table.names(place))
    firsts = np.unique(groups, return_index=True)[1][groups]
    is_again = firsts != np.arange(len(groups))
    if (is_bad := spots[firsts] != spots if may_merge else is_again).any():
        row = int(is_bad.argmax())
        advice = 'Keep one row for each node, or set field.columns.id = "".'
        raise table.error(row, place, f"Line {table.lines[firsts[row]]} has it too. {advice}")
    table.skip(is_again, "with a node that is listed already")
    return Layout(points[~is_again], table.names(place)), in_degrees, has_storeys


def _column_of_names(table: Table, spots: list[int], is_crowded: bool) -> int | None:
    """The finest id whose values each have one place, or else one that should have."""
    if "id" in table:
        return table.places["id"]
    kinds, counts = id_columns(table), {}
    for place in kinds:
        names = list(map(tidy_id, table.cells(place)))
        if all(names) and len(set(zip(names, spots, strict=True))) == len(set(names)):
            counts[place] = len(set(names))
    if is_crowded and len(set(counts.values())) > 1:  # the finest may only number the rows
        raise id_in_doubt(table, min(counts, key=counts.__getitem__), "nodes")
    sure = (place for place, kind in kinds.items() if kind is not Id.UNSURE)
    return max(counts, key=counts.__getitem__) if counts else next(sure, None)


def _guess_columns(table: Table) -> Sequence[str]:
    first, width = list(map(tidy_id, table.cells(0))), table.shape.width
    is_id = width == 4 or (width == 3 and not NUMBER.fullmatch(first[0]))
    # A node that is listed again has the same cells again.
    if all(map(str.isdecimal, first)) and len(set(first)) == len({*map(tuple, table.rows)}):
        is_id |= width == 3
        is_sparse = len(first) > 2 and np.ptp(table.numbers(0)) > 2 * len(first)
        if width == 3 and is_sparse and np.ptp(table.numbers(2)) < 3:  # as x y z would be too
            return ()
    return ("id", "x", "y", "")[:width] if is_id else ("x", "y", "")[:width] * (width <= 3)
