"""Turns the tracks of a recording into targets."""

from pathlib import Path

import numpy as np

from estimation.motion import Array
from orchestrator.errors import BadInput
from orchestrator.files.recordings import read_recording
from orchestrator.scenario.schema import GENERATED_PATHS, Target
from orchestrator.scenario.validate import did_you_mean
from orchestrator.world.route import Route, at_speed


def recorded_routes(target: Target, key: str, notes: list[str]) -> list[Route]:
    """A route for each unbroken stretch of each track. The earliest begins at `target.start_s`."""
    file = Path(target.path)
    if not file.is_file():
        raise BadInput(
            f"{key}.path: there is no file {file}.{did_you_mean(file.name, GENERATED_PATHS)} "
            f"Name a file, or one of: {', '.join(GENERATED_PATHS)}."
        )
    recording = read_recording(file)
    notes += recording.notes
    timed = [track for track in recording.tracks if _is_timed(track)]
    first_s = min((np.nanmin(track[:, 0]) for track in timed), default=0.0)
    stretches = []
    for track in recording.tracks:
        if _is_timed(track):
            track = _in_order(track - (first_s - target.start_s, 0, 0), file, notes)
            stretches += np.split(
                track, np.flatnonzero(np.diff(track[:, 0]) > target.max_gap_s) + 1
            )
        elif len(track) > 1:
            if target.speed_mps == 0:
                raise BadInput(f"{file} has no usable times, so {key}.speed_mps must be above 0.")
            notes.append(f"{file.name}: a track has no usable times, and goes at {key}.speed_mps.")
            stretches.append(at_speed(track[:, 1:], target.speed_mps, target.start_s))
    routes = [Route.through(stretch, target.importance) for stretch in stretches]
    routes = [route for route in routes if len(route.points) > 1]
    if not routes:
        raise BadInput(f"{file} has no track with two points within {key}.max_gap_s of each other.")
    return sorted(routes, key=lambda route: route.start_s)


def _is_timed(track: Array) -> bool:
    times = track[:, 0][~np.isnan(track[:, 0])]
    return bool(2 * len(times) > len(track) and np.ptp(times) > 0 and not _within_a_tick(times))


def _within_a_tick(times: Array) -> bool:
    """Some devices give every point of a long outing a time within the same second."""
    return bool(len(times) > 100 and np.ptp(times) < 1)


def _in_order(track: Array, file: Path, notes: list[str]) -> Array:
    distinct = np.unique(track[~np.isnan(track[:, 0])], axis=0)
    ordered: Array = distinct[np.unique(distinct[:, 0], return_index=True)[1]]
    if 3 * len(ordered) < 2 * len(distinct):
        raise BadInput(
            f"{file} gives several positions for the same time. If it holds several targets, "
            "name the column that tells them apart `id`."
        )
    if skipped := len(track) - len(ordered):
        notes.append(f"{file.name}: skipped {skipped} points that lack a time or repeat one.")
    return ordered
