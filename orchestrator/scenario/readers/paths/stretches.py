"""Cuts a recording's tracks into the stretches that are played."""

import math

import numpy as np

from estimation.motion import Array
from orchestrator.common.errors import BadInput
from orchestrator.scenario.readers.paths import motion
from orchestrator.scenario.readers.paths.plausibility import Judge
from orchestrator.scenario.readers.paths.tracks import Recording, Rows, Stretch, Track, points_in
from orchestrator.scenario.readers.source import Source, counted, rounded
from orchestrator.scenario.schema import Target


def is_timed(points: Array) -> bool:
    times = points[:, 0][~np.isnan(points[:, 0])]
    # Some devices give every point of a long outing a time within the same second.
    is_frozen = len(times) > 100 and np.ptp(times) < 1
    return bool(2 * len(times) > len(points) and np.ptp(times) > 0 and not is_frozen)


def stretches_of(source: Source, recording: Recording, tracks: list[Track]) -> list[Stretch]:
    """`tracks` are those of the recording that were picked."""
    target = source.keys
    assert isinstance(target, Target)
    timed = [is_timed(track.points) for track in tracks]
    first_s = min(
        (np.nanmin(t.points[:, 0]) for t, ok in zip(tracks, timed, strict=True) if ok), default=0
    )
    whole, stretches = [], []
    for i, (_, points) in enumerate(tracks):
        points_m = motion.roughly_in_metres(points, recording.in_degrees) - (first_s, 0, 0)
        if timed[i]:
            rows = _in_order(source, points_m, recording.is_table)
            whole.append(one := Stretch(i, rows, points_m[rows], True))
            longest_s = np.inf if recording.is_generated else target.max_gap_s
            stretches += one.split(np.diff(one.points_m[:, 0]) > longest_s)
        elif len(points) > 1 and (
            np.isnan(points[:, 0]).any() or len(points) > 2 or not any(timed)
        ):
            stretches.append(Stretch(i, np.arange(len(points)), points_m, False))
    if not stretches:
        raise _nothing_to_play(source, whole)
    skipped = sum(len(track.points) for track in tracks) - points_in(stretches)
    if skipped and not recording.is_generated:
        advice = (
            f" {_gap_advice(source, whole)}" if 2 * points_in(stretches) < points_in(whole) else ""
        )
        source.note(
            f"skipped {counted(skipped, 'point')} (no time, a repeated time, or no neighbour in time).{advice}"
        )
    if source.by_old_rules:
        return stretches
    judged = [one for one in stretches if one.is_timed]
    judged = judged and Judge(source, recording, tracks, target.max_speed_mps).believed(judged)
    return sorted([*judged, *(one for one in stretches if not one.is_timed)], key=lambda s: s.track)


def _in_order(source: Source, points: Array, is_table: bool) -> Rows:
    """Of points with the same time, one is kept, whatever the order of the rows."""
    timed = np.flatnonzero(~np.isnan(points[:, 0]))
    distinct = timed[np.unique(points[timed], axis=0, return_index=True)[1]]
    ordered: Rows = distinct[np.unique(points[distinct, 0], return_index=True)[1]]
    if 3 * len(ordered) < 2 * len(distinct):
        advice = (
            f"If it holds several targets, set {source.key}.columns.id to the column that tells "
            "them apart. If its times were rounded, save them with their seconds, or set "
            f'{source.key}.columns.t = "" to play it at speed_mps.'
            if is_table
            else "Export one target to each track, with the fractions of its seconds."
        )
        raise BadInput(f"{source.file} gives several positions for the same time. {advice}")
    return ordered


def _nothing_to_play(source: Source, whole: list[Stretch]) -> BadInput:
    if not whole:
        return BadInput(f"{source.file} has no track with two points. A path needs at least two.")
    return BadInput(
        f"{source.file} has no track with two points within {source.key}.max_gap_s of each other. "
        + _gap_advice(source, whole)
    )


def _gap_advice(source: Source, whole: list[Stretch]) -> str:
    gaps_s = np.concatenate([np.diff(one.points_m[:, 0]) for one in whole])
    enough_s = math.ceil(np.quantile(gaps_s, 0.9, method="higher"))
    is_count = whole[0].points_m[0, 0] % 1 == 0 and source.keys.time_unit is None
    return (
        f"Its fixes are {'about ' * bool(np.ptp(gaps_s))}{rounded(float(np.median(gaps_s)))} s "
        f"apart, so set {source.key}.max_gap_s = {enough_s}."
        + f" If its times are not seconds, set {source.key}.time_unit instead."
        * is_count
    )
