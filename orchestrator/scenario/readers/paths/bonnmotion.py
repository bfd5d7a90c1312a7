"""Reads BonnMotion's traces: a line of waypoints for each node."""

from itertools import pairwise

import numpy as np

from estimation.motion import Array
from orchestrator.common.errors import BadInput
from orchestrator.common.text import check_rows
from orchestrator.scenario.readers.paths.tracks import (
    Recording,
    Track,
    at_rest_throughout,
    numbers_in,
)
from orchestrator.scenario.readers.source import Source
from orchestrator.scenario.readers.tables.rows import COMMENTS, lines_of


def is_bonnmotion(text: str) -> bool:
    """BonnMotion's lines are long, and every third number in them is a time that never falls."""
    lines = [line.split() for line in text[:100_000].split("\n")[:20] if line.strip()]
    try:
        longest = sorted(([*map(float, one)] for one in lines if one[0][0] != "#"), key=len)[-1]
    except (ValueError, IndexError):
        return False
    widths = {len(line) for line in lines if line[0][0] != "#"}
    is_ragged = len(widths) > 1 or len(lines) == 1 or len(longest) > 12
    rises = len(longest) >= 6 and all(a <= b for a, b in pairwise(longest[::3]))
    return (is_ragged and rises) or lines[0][0].upper() == "#3D"


def read_bonnmotion(source: Source, rests: bool) -> Recording:
    """A line for each node, of `t x y` again and again, or of `t x y z` in three dimensions."""
    file, text = source.file, source.text.content
    check_rows(file, text.count(" ") // 3, "waypoints")
    lines = list(enumerate(map(str.strip, lines_of(file, text)), 1))
    nodes = {
        number: np.array(numbers_in(file, number, line))
        for number, line in lines
        if line and not line.startswith(COMMENTS)
    }
    if not nodes:
        raise BadInput(f"{file} has no line of waypoints, as in: 0 10 20 5 30 20")
    is_marked = any(line.upper().startswith("#3D") for _, line in lines)
    width = 4 if is_marked or _has_heights(source, list(nodes.values())) else 3
    as_table = f"If the file is a table, set {source.key}.columns, as in {{t = 1, x = 2, y = 3}}."
    for number, values in nodes.items():
        if len(values) % width:
            raise BadInput(
                f"{file}, line {number}: {len(values)} numbers are not waypoints of {width}. "
                + as_table
            )
        if not _fits(values, width) and not source.by_old_rules:
            raise BadInput(
                f"{file}, line {number}: its times fall, so it is not a node's waypoints. "
                + as_table
            )
    tracks = [Track(str(i), one.reshape(-1, width)[:, :3]) for i, one in enumerate(nodes.values())]
    if rests and not source.by_old_rules:
        return at_rest_throughout(tracks)
    end_s = max(track.points[:, 0].max() for track in tracks)
    still = [(i, points[0]) for i, (_, points) in enumerate(tracks) if len(points) == 1]
    for i, (t_s, x, y) in still:
        tracks[i] = Track(tracks[i].name, np.array([(t_s, x, y), (end_s, x, y)]))
    return Recording(tracks, is_generated=True)


def _has_heights(source: Source, nodes: list[Array]) -> bool:
    """Older versions write three dimensions without the line #3D."""
    if source.by_old_rules and not any(len(values) % 3 for values in nodes):
        return False
    flat, high = (all(_fits(values, width) for values in nodes) for width in (3, 4))
    if flat and high:  # each line has a multiple of 12 numbers
        is_level = all(np.ptp(values[3::4]) == 0 for values in nodes)
        flat = not is_level and not any(map(_is_in_two_places, nodes))
        if flat:
            source.note("its waypoints are read as t x y. For t x y z, begin it with the line #3D.")
    if high and not flat:
        source.note("its waypoints are read as t x y z.")
    return high and not flat


def _is_in_two_places(values: Array) -> bool:
    steps = np.diff(values.reshape(-1, 3), axis=0)
    return bool(steps[steps[:, 0] == 0].any())


def _fits(values: Array, width: int) -> bool:
    return len(values) % width == 0 and bool((np.diff(values[::width]) >= 0).all())
