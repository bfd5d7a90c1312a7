"""Reads the tracks, lines and points of a KML or KMZ file."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

import numpy as np

from estimation.motion import Array
from orchestrator.common.errors import BadInput
from orchestrator.common.text import check_rows, text_of
from orchestrator.scenario.readers import archives
from orchestrator.scenario.readers.paths.moments import moments_s
from orchestrator.scenario.readers.paths.motion import roughly_in_metres, steps_m
from orchestrator.scenario.readers.paths.separating import could_be_one_path
from orchestrator.scenario.readers.paths.tracks import Recording, in_degrees
from orchestrator.scenario.readers.positions import MOST_DEGREES, Marker, number_or_nan
from orchestrator.scenario.readers.source import Source
from orchestrator.scenario.readers.xml_files import elements, words_of

Named = list[tuple[str, Array]]


@dataclass
class Drawing:
    tracks: Named = field(default_factory=list)
    lines: Named = field(default_factory=list)
    spans: list[list[str]] = field(default_factory=list)  # when each line begins and ends, or ""
    markers: list[Marker] = field(default_factory=list)
    times: list[str] = field(default_factory=list)  # of each marker, or ""
    folders: list[Element] = field(default_factory=list)  # of each marker


def read_kml(source: Source) -> Recording:
    """A file often draws one journey in several ways. The way that has times is taken."""
    drawing = _drawing(source)
    stamped = _stamped_tracks(source, drawing)
    # The start and the end of a line may have times, and are not a second track.
    is_whole = 2 * sum(len(rows) for _, rows in stamped) > sum(len(r) for _, r in drawing.lines)
    if named := drawing.tracks or (stamped if is_whole else _lines(source, drawing)):
        return in_degrees(source, named)
    raise BadInput(
        f"{source.file} has no track or line to follow, and {len(drawing.markers)} point(s) with "
        "no times. Draw a path, or export a track. Points can be the nodes of field.layout."
    )


def read_placemarks(source: Source) -> list[Marker]:
    return _drawing(source).markers


def _drawing(source: Source) -> Drawing:
    file, drawing = source.file, Drawing()
    if name := archives.kml_in(source):
        (data,) = archives.unpacked(source, [name])
        text = text_of(file, data, source.keys.encoding).content
    else:
        text = source.text.content
    for placemark, folder in elements(file, text, ("Placemark",)):
        name = words_of(placemark.find("name"))
        if parts := [_track(source, track) for track in placemark.iter("Track")]:
            drawing.tracks.append((name, np.vstack(parts)))
        for line in placemark.iter("LineString"):
            rows = [(math.nan, *place) for place in _places(source, line)]
            drawing.lines.append((name, np.array(rows).reshape(-1, 3)))
            drawing.spans.append(
                [words_of(placemark.find(f"TimeSpan/{end}")) for end in ("begin", "end")]
            )
        when = words_of(placemark.find("TimeStamp/when")) or words_of(
            placemark.find("TimeSpan/begin")
        )
        for point in placemark.iter("Point"):
            for place in list(_places(source, point))[:1]:
                drawing.markers.append(Marker(name, *place))
                drawing.times.append(when)
                drawing.folders.append(folder)
        check_rows(file, len(drawing.markers), "points or more")
    drawing.tracks = [one for one in drawing.tracks if len(one[1])]
    return drawing


def _places(source: Source, geometry: Element) -> Iterator[tuple[float, float]]:
    text = re.sub(r" ?, ?", ",", words_of(geometry.find("coordinates")))
    check_rows(source.file, text.count(" "), "points")
    for corner in text.split():
        values = list(map(number_or_nan, corner.rstrip(",").split(",")))
        if len(values) not in (2, 3) or math.isnan(values[0] + values[1]):
            raise BadInput(
                f'{source.file} has the coordinates "{corner[:40]}". Write them as '
                "longitude,latitude with decimal points, and put a space between two places."
            )
        yield values[0], values[1]


def _track(source: Source, track: Element) -> Array:
    """An empty `coord` stands for a time with no fix."""
    places = [
        [*words_of(one).replace(",", " ").split(), "", ""][:2] for one in track.findall("coord")
    ]
    times = list(map(words_of, track.findall("when"))) or [""] * len(places)
    if len(times) != len(places):
        raise BadInput(
            f"{source.file} has a track with {len(times)} times and {len(places)} positions, so "
            "they cannot be paired. Export it afresh."
        )
    degrees = np.array([list(map(number_or_nan, place)) for place in places]).reshape(-1, 2)
    return np.column_stack((moments_s(source, times), degrees))


def _lines(source: Source, drawing: Drawing) -> Named:
    """A line with a span of time is walked within it, and continues the line that ends there."""
    spans_s = moments_s(source, [end for span in drawing.spans for end in span]).reshape(-1, 2)
    joined: list[tuple[str, list[Array]]] = []
    last = None
    for (name, rows), (begin_s, end_s) in zip(drawing.lines, spans_s, strict=True):
        if len(rows) < 2:
            continue
        if begin_s < end_s and (abs(rows[:, 1:]) <= MOST_DEGREES).all():
            along_m = np.append(0, (steps_m(roughly_in_metres(rows, True)) + 1e-9).cumsum())
            rows[:, 0] = np.interp(along_m, (0, along_m[-1]), (begin_s, end_s))
        if last is not None and (last == rows[0]).all():
            joined[-1][1].append(rows[1:])
        else:
            joined.append((name, [rows]))
        last = rows[-1]
    return [(name, np.vstack(parts)) for name, parts in joined]


def _stamped_tracks(source: Source, drawing: Drawing) -> Named:
    """Points with times. They are grouped by their names if those repeat, or else by folder."""
    rows = [row for row, when in enumerate(drawing.times) if when]
    times_s = moments_s(source, drawing.times)
    by_name = 2 * len({drawing.markers[row].name for row in rows}) <= len(rows)
    if by_name and rows:  # unless the names are labels along one path, such as its speed
        points = np.array([(times_s[row], *drawing.markers[row][1:]) for row in rows])
        names = [drawing.markers[row].name for row in rows]
        by_name = not could_be_one_path(roughly_in_metres(points, True), names)
    groups: dict[tuple[Element, str], list[tuple[float, float, float]]] = {}
    for row in rows:
        name, x, y = drawing.markers[row]
        groups.setdefault((drawing.folders[row], name * by_name), []).append((times_s[row], x, y))
    return [
        (name or words_of(folder.find("name")), np.array(points))
        for (folder, name), points in groups.items()
        if len(points) > 1
    ]
