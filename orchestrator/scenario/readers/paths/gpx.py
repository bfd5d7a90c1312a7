"""Reads the tracks, routes and waypoints of a GPX file."""

import contextlib
import math
import re
from datetime import UTC, datetime
from typing import Any

from orchestrator.common.errors import BadInput
from orchestrator.common.text import check_rows
from orchestrator.scenario.readers.paths.tracks import Recording, Row, in_degrees
from orchestrator.scenario.readers.positions import Marker
from orchestrator.scenario.readers.source import Source
from orchestrator.scenario.readers.tables import dates
from orchestrator.scenario.readers.xml_files import body_of

_PREFIX = re.compile(r"[<\s]([A-Za-z][\w.-]{0,40}):[A-Za-z][\w.-]{0,80}[\s/>=]")
# A time in any form but the one that gpxpy reads. It would drop such a time without a word.
_ODD_TIME = re.compile(
    r"<time>(?!\d{4}-\d\d-\d\dT\d\d:\d\d:[0-5]\d(?:\.\d{1,15})?(?:Z|[+-]\d\d:\d\d)?<)([^<]{1,100})<"
)


def read_gpx(source: Source) -> Recording:
    gpx = _parsed(source)
    found: list[tuple[str | None, list[Any]]] = [
        (track.name, [point for segment in track.segments for point in segment.points])
        for track in gpx.tracks
    ]
    if not any(points for _, points in found):
        found = [(route.name, route.points) for route in gpx.routes]
    if not any(points for _, points in found):
        raise BadInput(
            f"{source.file} has no track or route to follow, only {len(gpx.waypoints)} "
            "waypoint(s). Export a recorded track. Waypoints can be the nodes of field.layout."
        )
    named = [
        ((name or "").strip(), [_row(point, source.by_old_rules) for point in points])
        for name, points in found
    ]
    return in_degrees(source, named)


def read_waypoints(source: Source) -> list[Marker]:
    points = _parsed(source).waypoints
    return [Marker((one.name or "").strip(), one.longitude, one.latitude) for one in points]


def _parsed(source: Source) -> Any:
    import gpxpy.gpx  # slow to import, and seldom needed

    file, text = source.file, source.text.content
    check_rows(file, sum(map(text.count, ("<trkpt", "<rtept", "<wpt"))), "points")
    text = _with_prefixes_declared(body_of(file, text))
    if not source.by_old_rules:
        text = _ODD_TIME.sub(_usual_time, text)
    try:
        return gpxpy.parse(text)
    except (gpxpy.gpx.GPXException, ValueError, RecursionError) as error:
        raise BadInput(f"{file} is not valid GPX: {error}. Export it afresh.") from None


def _with_prefixes_declared(text: str) -> str:
    """Some watches write extensions whose namespace they do not declare. None of them is read."""
    root = re.search(r"<gpx\b[^>]*", text)
    if not root:
        return text
    missing = set(_PREFIX.findall(text)) - {
        "xml",
        "xmlns",
        *re.findall(r"xmlns:([\w.-]+)", root[0]),
    }
    declared = "".join(f' xmlns:{prefix}="urn:{prefix}"' for prefix in sorted(missing))
    at = root.start() + len("<gpx")
    return text[:at] + declared + text[at:]


def _usual_time(match: re.Match[str]) -> str:
    with contextlib.suppress(dates.BadDate, ValueError, OverflowError):
        found = dates.to_seconds([match[1].strip()], None)
        if found.has_dates:
            return f"<time>{datetime.fromtimestamp(found.times_s[0], UTC).isoformat()}<"
    return match[0]


def _row(point: Any, by_old_rules: bool) -> Row:
    t_s = dates.timestamp(point.time) if point.time else math.nan
    if point.type_of_gpx_fix == "none" and not by_old_rules:
        return t_s, math.nan, math.nan
    return t_s, point.longitude, point.latitude
