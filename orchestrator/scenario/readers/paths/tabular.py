"""Reads the tracks in a table. TUM's, Cooja's and pedestrian data sets' files are tables."""

import math
from functools import partial

import numpy as np

from estimation.motion import Array
from orchestrator.common.errors import BadInput
from orchestrator.common.text import Text, kind_of
from orchestrator.scenario.readers.paths.headerless import guess_columns, has_quaternions
from orchestrator.scenario.readers.paths.motion import FASTEST_MPS, roughly_in_metres
from orchestrator.scenario.readers.paths.separating import (
    marks_points_of_one_path,
    restarted_row,
    separating_column,
)
from orchestrator.scenario.readers.paths.tracks import Recording, Track, at_rest_throughout
from orchestrator.scenario.readers.source import Source
from orchestrator.scenario.readers.tables import places
from orchestrator.scenario.readers.tables.cells import NUMBER, to_float
from orchestrator.scenario.readers.tables.columns import Form
from orchestrator.scenario.readers.tables.headers import plain_name
from orchestrator.scenario.readers.tables.reader import read_table
from orchestrator.scenario.readers.tables.table import Table
from orchestrator.scenario.readers.tables.times import read_times
from orchestrator.scenario.schema import Target

_SURE_IDS = ("id", "target", "track", "targetid", "trackid", "mmsi", "icao24")
# Cooja moves a mote at once. Here the move takes the last second of a longer wait than this.
_LONGEST_GLIDE_S, _MOVE_S = 2.0, 1.0


def read_tabular(source: Source, text: Text | None = None) -> Recording:
    target = source.keys
    assert isinstance(target, Target)
    columns = ("t", "date", "frame", *places.COLUMNS, "id")
    form = Form(columns, places.NEEDS, "t,x,y", partial(guess_columns, target.format))
    table = read_table(source, form, text)
    is_tum = target.format == "tum" or (_is_tum_order(table) and has_quaternions(table))
    found = places.read_places(table, "metres" if is_tum else None)
    if is_tum:
        _doubt_the_plane(table, found.points)
    points = np.column_stack((_times_s(table, target.frames_per_s), found.points))
    ids = _ids(table, points_m := roughly_in_metres(points, found.in_degrees))
    is_doubted = not source.by_old_rules and target.max_speed_mps is None
    if is_doubted and (row := restarted_row(points_m, ids)) is not None:
        raise BadInput(
            f"{table.file}, line {table.lines[row]}: the clock goes back, and the path makes more "
            f"sense in the file's order. If it holds several targets, set {table.key}.columns.id. "
            f'To play the rows in their order, set {table.key}.columns.t = "". To sort them by '
            f"time, set {table.key}.max_speed_mps = {FASTEST_MPS:g}."
        )
    lone = [cells[0] for cells in table.others.values() if len(set(cells)) == 1]
    tracks = _by_id(points, ids) if ids else [Track(lone[0] if lone else "", points)]
    if _is_cooja(table, target) and not found.in_degrees:
        return _as_in_cooja(source, tracks, is_guessed=not (target.format or target.rests))
    return Recording(tracks, found.in_degrees, is_table=True)


def _times_s(table: Table, frames_per_s: float) -> Array:
    if "t" in table.cells or "date" in table.cells:
        return read_times(table)
    if "frame" in table.cells:
        table.source.notes.append(
            f"{table.file.name} plays at {table.key}.frames_per_s = {frames_per_s:g}."
        )
        return table.numbers("frame") / frames_per_s
    if (table.keys.columns or {}).get("t") != "":
        table.source.note(f"if a column has times, set {table.key}.columns.t.")
    return np.full(len(table.lines), math.nan)


def _ids(table: Table, points_m: Array) -> list[str] | None:
    # A column that numbers the rows, or says the same in each, tells no tracks apart.
    ids = table.ids(lambda cells: 1 < len(set(cells)) < len(cells))
    header = next(
        (name for name, one in table.others.items() if one is table.cells.get("id")), None
    )
    title = f'"{header[:40]}"' if header else None
    is_settled = "id" in {*(table.keys.columns or ()), *table.places} or table.source.by_old_rules
    is_sure = plain_name(header or "") in _SURE_IDS
    if ids and not (is_settled or is_sure) and marks_points_of_one_path(points_m, ids):
        table.source.note(
            f"{title} seems to mark points of one track. If each of its values is a track, set "
            f"{table.key}.columns.id to it."
        )
        return None
    if not is_settled and (place := separating_column(table, points_m, ids)) is not None:
        table.cells["id"] = table.read_unused([place])[place]
        ids, header, title = table.names("id"), table.header[place], table.title(place)
    if title and plain_name(header or "") not in _SURE_IDS:
        table.source.note(
            f"each {title} is a track. If that is wrong, set {table.key}.columns.id to another "
            'column, or to "".'
        )
    return ids


def _by_id(points: Array, ids: list[str]) -> list[Track]:
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(ids):
        rows.setdefault(name, []).append(row)
    return [Track(name, points[rows[name]]) for name in sorted(rows, key=lambda n: (len(n), n))]


def _is_tum_order(table: Table) -> bool:
    return table.places.keys() == {"t", "x", "y"} and table.places["t"] == 0


def _doubt_the_plane(table: Table, points: Array) -> None:
    """In a camera's frame y points down, and the ground is the plane of x and z."""
    if table.shape.width < 4 or 3 in table.places.values():
        return
    heights = [to_float(cell) for cell in table.read_unused([3])[3] if NUMBER.fullmatch(cell)]
    if heights and np.ptp(heights) > 2 * np.ptp(points[:, 1]):
        table.source.note(
            "z varies more than y, and is ignored. If y is the height, as for a camera, set "
            f"{table.key}.columns = {{t = 1, x = 2, y = 4}}."
        )


def _is_cooja(table: Table, target: Target) -> bool:
    if table.source.by_old_rules or target.rests is False or "t" not in table.cells:
        return False
    if target.format or target.rests:
        return target.format == "cooja" or bool(target.rests)
    order = [table.places.get(column) for column in ("t", "x", "y")]
    first = table.first_row()[0]
    if order != [1, 2, 3] or not first.isdecimal() or target.columns:
        return False
    # Cooja's own reader takes only spaces between the columns, and skips a header behind #.
    above = table.text[table.shape.first - 1].lstrip() if table.shape.header else None
    is_named = kind_of(table.file) == ".dat" and (above is None or above.startswith("#"))
    return is_named or (above is None and table.shape.delimiter == " ")


def _as_in_cooja(source: Source, tracks: list[Track], is_guessed: bool) -> Recording:
    recording = at_rest_throughout([Track(name, _waiting(points)) for name, points in tracks])
    pairs = zip(tracks, recording.tracks, strict=True)
    if is_guessed and any(set(new.points[:, 0]) != set(old.points[:, 0]) for old, new in pairs):
        source.note(
            "as in Cooja, each node is there throughout, and rests between its rows. For nodes "
            f"that come and go, set {source.key}.rests = false."
        )
    return recording


def _waiting(points: Array) -> Array:
    # Of two rows for one time, the later one is where Cooja leaves the mote.
    points = points[::-1][np.unique(points[::-1, 0], return_index=True)[1]]
    waits = np.flatnonzero(np.diff(points[:, 0]) > _LONGEST_GLIDE_S)
    leaving = np.column_stack((points[waits + 1, 0] - _MOVE_S, points[waits, 1:]))
    return np.insert(points, waits + 1, leaving, axis=0)
