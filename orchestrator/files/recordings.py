"""Recorded paths, from CSV and GPX files."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from estimation.motion import Array
from orchestrator.errors import BadInput
from orchestrator.files.table import read_table, timestamp
from orchestrator.files.text import read_text
from orchestrator.scenario.faults import FAR_M

_COLUMNS = {
    "t": ("t", "ts", "time", "times", "timestamp", "seconds"),
    "x": ("x", "xm"),
    "y": ("y", "ym"),
    "id": ("id", "target", "track"),
}
# WGS 84.
_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


@dataclass
class Recording:
    """Each track is rows of (t_s, x_m, y_m). A point without a time has NaN for it."""

    tracks: list[Array]
    notes: list[str] = field(default_factory=list)


def read_recording(file: Path) -> Recording:
    return _read_gpx(file) if file.suffix.lower() == ".gpx" else _read_csv(file)


def _read_csv(file: Path) -> Recording:
    table = read_table(file, _COLUMNS, required=("x", "y"))
    count = len(table.lines)
    times = table.seconds("t") if "t" in table.cells else [math.nan] * count
    points = np.column_stack((times, table.numbers("x"), table.numbers("y")))
    if (far := np.flatnonzero(np.abs(points[:, 1:]).max(axis=1) > FAR_M)).size:
        raise BadInput(
            f"{file}, line {table.lines[far[0]]}: x and y must be metres, under {FAR_M:g}."
        )
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(table.cells.get("id", [""] * count)):
        rows.setdefault(name, []).append(row)
    recording = Recording([points[rows[name]] for name in sorted(rows, key=lambda n: (len(n), n))])
    if table.skipped:
        recording.notes.append(f"{file.name}: skipped {table.skipped} rows that lack a value.")
    return recording


def _read_gpx(file: Path) -> Recording:
    import gpxpy.gpx  # slow to import, and seldom needed

    # The text is decoded already, so its declared encoding no longer holds.
    text = re.sub(r"^\s*(<\?xml[^>]*\?>)?", "", read_text(file))
    try:
        gpx = gpxpy.parse(text)
    except (gpxpy.gpx.GPXException, ValueError) as error:
        raise BadInput(f"{file} is not valid GPX: {error}.") from None
    found: list[list[Any]] = [[p for s in track.segments for p in s.points] for track in gpx.tracks]
    if not any(found):
        found = [route.points for route in gpx.routes]
    tracks = [
        np.array(
            [(timestamp(p.time) if p.time else math.nan, p.longitude, p.latitude) for p in points]
        )
        for points in found
        if points
    ]
    if not tracks:
        raise BadInput(
            f"{file} has no track or route to follow, only {len(gpx.waypoints)} waypoint(s). "
            "Export a recorded track."
        )
    if not all((np.abs(track[:, 1:]) <= (360, 90)).all() for track in tracks):
        raise BadInput(f"{file} has a point whose latitude or longitude is not in degrees.")
    longitude, latitude = tracks[0][0, 1:].tolist()
    return Recording([_to_metres(track, longitude, latitude) for track in tracks])


def _to_metres(track: Array, longitude: float, latitude: float) -> Array:
    """East and north of the given point, by the ellipsoid's curvature there."""
    squeeze = 1 - _ECCENTRICITY_SQUARED * math.sin(math.radians(latitude)) ** 2
    east_radius_m = _EQUATOR_RADIUS_M / math.sqrt(squeeze) * math.cos(math.radians(latitude))
    north_radius_m = _EQUATOR_RADIUS_M * (1 - _ECCENTRICITY_SQUARED) / squeeze**1.5
    east = np.radians((track[:, 1] - longitude + 180) % 360 - 180) * east_radius_m
    return np.column_stack((track[:, 0], east, np.radians(track[:, 2] - latitude) * north_radius_m))
