"""Turns the tracks of a recording into trajectories."""

from typing import NamedTuple

import numpy as np

from motefield.estimation.motion import Array
from motefield.network.util.numbers import plain
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.scenario.paths import PathKeys
from motefield.orchestrator.scenario.readers.formats import read_recording
from motefield.orchestrator.scenario.readers.paths.motion import top_speed_mps
from motefield.orchestrator.scenario.readers.paths.stretches import is_timed, stretches_of
from motefield.orchestrator.scenario.readers.paths.tracks import Recording, Track
from motefield.orchestrator.scenario.readers.source import Source, counted
from motefield.orchestrator.scenario.schema import DURATION_S
from motefield.orchestrator.world.paths.trajectory import Trajectory, at_speed

MOST_TARGETS = 20_000
MOST_LISTED = 12


class Played(NamedTuple):
    trajectories: list[Trajectory]  # one for each unbroken stretch of each track
    shift_s: float | None  # from the file's times to the run's, if it has any
    rests: bool  # those that are there at the end stay where they are
    names: list[str]  # of the tracks: as `tracks` lists them, or else in the file's order

    def until(self, end_s: float) -> list[Trajectory]:
        """The trajectories of a run that lasts until `end_s`. They are not cut to it."""
        last_s = max(one.end_s for one in self.trajectories)
        if not self.rests or end_s <= last_s:
            return self.trajectories
        return [
            one.resting_until(end_s) if one.end_s == last_s else one for one in self.trajectories
        ]


def recorded_trajectories(source: Source) -> Played:
    """The window's start, or else the earliest point that is played, is at `target.start_s`."""
    target, projection = source.target, source.files.projection
    recording = _with_some_time(read_recording(source), target)
    picked = _picked(recording, target, source.key)
    tracks = [recording.tracks[i] for i in sorted(picked) if len(recording.tracks[i].points)]
    stretches = stretches_of(source, recording, tracks)
    # The track's first point in the file fixes the origin, whatever the order of the times.
    first_row = min(one.rows.min() for one in stretches if one.track == stretches[0].track)
    projection.metres(tracks[stretches[0].track].points[[first_row], 1:], recording.in_degrees)
    timed = [tracks[one.track].points[one.rows, 0].min() for one in stretches if one.is_timed]
    first_s, trajectories = float(min(timed, default=0.0)), []
    for stretch in stretches:
        name, points = tracks[stretch.track]
        positions = projection.metres(points[stretch.rows, 1:], recording.in_degrees)
        if stretch.is_timed:
            way = np.column_stack((points[stretch.rows, 0] - first_s, positions))
        else:
            way = _at_given_speed(source, positions)
        if len((trajectory := Trajectory.through(way, name=name)).points) > 1:
            trajectories.append(trajectory)
    if not trajectories:
        raise source.error("has no track with two points: it has one place and no times.")
    trajectories = _in_window(trajectories, target, source.key)
    source.say_read(_described(trajectories))
    shift_s = target.start_s - target.from_s - first_s if timed else None
    names = list(dict.fromkeys(recording.tracks[i].name for i in picked))
    return Played(trajectories, shift_s, recording.rests and target.until_s is None, names)


def _with_some_time(recording: Recording, target: PathKeys) -> Recording:
    """A trace in which nothing moves has no length of its own."""
    times_s = np.concatenate([track.points[:, 0] for track in recording.tracks])
    if recording.rests and np.ptp(times_s) == 0:
        later = (target.until_s or target.from_s + DURATION_S, 0, 0)
        recording.tracks = [
            Track(name, np.vstack((points[-1], points[-1] + later)))
            for name, points in recording.tracks
        ]
    return recording


def _at_given_speed(source: Source, positions: Array) -> Array:
    if source.target.speed_mps == 0:
        raise source.error(f"has no usable times, so {source.key}.speed_mps must be above 0.")
    source.note(f"a track has no usable times, and goes at {source.key}.speed_mps.")
    return at_speed(positions, source.target.speed_mps, 0.0)


def _described(trajectories: list[Trajectory]) -> str:
    tracks = len({one.name for one in trajectories})
    parts = f" in {len(trajectories):,} parts" * (len(trajectories) > tracks)
    length_m = sum(one.length_m for one in trajectories)
    duration_s = max(one.end_s for one in trajectories) - trajectories[0].start_s
    top_mps = max(top_speed_mps(one.points) for one in trajectories)
    return (
        f"{counted(tracks, 'track')}{parts}, {plain(length_m, 3)} m in {plain(duration_s, 3)} s, "
        f"top speed {plain(top_mps, 3)} m/s"
    )


def _picked(recording: Recording, target: PathKeys, key: str) -> list[int]:
    tracks = recording.tracks
    if target.tracks is None or target.tracks == ():
        return list(range(len(tracks)))
    chosen: list[int] = []
    for wanted in target.tracks if isinstance(target.tracks, tuple) else [target.tracks]:
        found = [i for i, track in enumerate(tracks) if track.name == str(wanted)]
        if isinstance(wanted, int) and recording.is_numbered:
            found = [wanted - 1] * (1 <= wanted <= len(tracks))
        if wanted == "longest" and not found:
            found = [max(range(len(tracks)), key=lambda i: _length(tracks[i].points))]
        if not found:
            names = list(dict.fromkeys(track.name for track in tracks))
            listed = ", ".join(f'"{name[:40]}"' for name in names[:MOST_LISTED])
            more = f", and {len(names) - MOST_LISTED} more" * (len(names) > MOST_LISTED)
            raise BadInput(
                f'{key}.tracks: the file has no track "{wanted}". It has {listed}{more}.'
            )
        chosen += found
    return list(dict.fromkeys(chosen))


def _length(points: Array) -> tuple[float, int]:
    """A track's duration, and then its number of points, which ranks tracks that have no times."""
    duration_s = np.nanmax(points[:, 0]) - np.nanmin(points[:, 0]) if is_timed(points) else 0.0
    return duration_s, len(points)


def _in_window(trajectories: list[Trajectory], target: PathKeys, key: str) -> list[Trajectory]:
    until_s = np.inf if target.until_s is None else target.until_s
    cut = [
        one for trajectory in trajectories if (one := trajectory.between(target.from_s, until_s))
    ]
    if not cut:
        raise BadInput(
            f"{key}: no target is there between from_s and until_s. "
            f"The recording goes from 0 to {max(one.end_s for one in trajectories):,.0f} s."
        )
    if len(cut) > MOST_TARGETS:
        raise BadInput(
            f"{target.path} gives {len(cut):,} targets, over the limit of {MOST_TARGETS:,}. "
            f"Pick some with {key}.tracks, from_s or until_s."
        )
    shift = (target.start_s - target.from_s, 0, 0)
    shifted = (Trajectory.through(one.points + shift, one.importance, one.name) for one in cut)
    return sorted(shifted, key=lambda trajectory: trajectory.start_s)
