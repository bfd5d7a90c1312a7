"""Finds the column that tells tracks apart, in a table whose rows cannot be of one target."""

import re

import numpy as np
from numpy.typing import NDArray

from estimation.motion import Array
from orchestrator.scenario.readers.paths import motion
from orchestrator.scenario.readers.paths.motion import Hopping
from orchestrator.scenario.readers.tables.cells import NUMBER, to_float
from orchestrator.scenario.readers.tables.headers import is_rarer_id, may_be_id, plain_name
from orchestrator.scenario.readers.tables.table import Table

Groups = NDArray[np.intp]  # a number for each row's track
_JUDGED_TRACKS = 5
_COLUMNS_AT_ONCE = 8
# The steps of the separated tracks, against those of the mixture.
_SHORTER, _MUCH_SHORTER = 0.75, 0.2
# What one target does as it goes back and forth. Such a column would part it into its two ends.
_STATE = re.compile("head|course|bearing|yaw|angle|dir|side|turn|leg|end$|stop|state|status|mode")


def separating_column(table: Table, points: Array, ids: list[str] | None) -> int | None:
    """The place of a better column than `ids`. `points` are in metres, in the file's order."""
    if np.isnan(points[:, 0]).all():  # so slow that only the path's shape counts
        points = np.column_stack((np.arange(len(points)) * 1e6, points[:, 1:]))
    groups = _groups(ids or [""] * len(points))
    is_mixed = _are_mixed(points, groups)
    if not is_mixed and (ids or not _is_rough(points, groups)):
        return None
    names = {place: plain_name(name) for place, name in table.unused.items()}
    places = [place for place, name in names.items() if not _STATE.search(name)]
    is_sound, fitting = _without_glitches(points), []
    for at in range(0, len(places), _COLUMNS_AT_ONCE):
        for place, cells in table.read_unused(places[at : at + _COLUMNS_AT_ONCE]).items():
            own = _groups(cells)
            if not own.any() or _is_measured(cells):
                continue
            is_sure = is_mixed and ids is None and is_rarer_id(names[place])
            is_named = is_rarer_id(names[place]) or may_be_id(names[place])
            # A glitch often has a value of its own in some column, and is no track.
            rows = slice(None) if is_named else is_sound
            if not is_sure and not _parts_well(points[rows], groups[rows], own[rows], is_mixed):
                continue
            if is_mixed or is_named or _length_m(points, own):
                fitting.append(
                    (_are_mixed(points, own), not is_named, "" in cells, own.max(), place)
                )
            else:  # it may name the waypoints of one target
                table.source.note(
                    f"each value of {table.title(place)} has one place. If those are targets at "
                    f"rest, set {table.key}.columns.id = {place + 1}."
                )
    return min(fitting)[-1] if fitting else None


def _without_glitches(points: Array) -> NDArray[np.bool_]:
    order, is_sound = points[:, 0].argsort(kind="stable"), np.ones(len(points), dtype=bool)
    if (strays := motion.strays(points[order], None)).mean() <= motion.MOST_STRAYS:
        is_sound[order] = ~strays
    return is_sound


def _parts_well(points: Array, groups: Groups, own: Groups, is_mixed: bool) -> bool:
    """Whether `own` makes better tracks than `groups`, and not by chance."""
    sizes = np.unique(own, return_counts=True)[1]
    if sizes.max() < 2 or (not is_mixed and sizes.min() < 3):
        return False
    own_m, before_m = _mean_step_m(points, own), _mean_step_m(points, groups)
    is_smoother = own_m < _SHORTER * before_m and not _is_rough(points, own)
    return (is_smoother or own_m < _MUCH_SHORTER * before_m) and not _are_mixed(points, own)


def marks_points_of_one_path(points: Array, ids: list[str]) -> bool:
    """Whether the ids only tag some points of a path, as a logger's button does.

    To join the points of each id then goes over the same ground twice.
    """
    is_shorter = _length_m(points, np.zeros(len(ids), np.intp)) < 0.99 * _length_m(
        points, _groups(ids)
    )
    return is_shorter and could_be_one_path(points, ids)


def could_be_one_path(points: Array, ids: list[str]) -> bool:
    """To join the points of a convoy makes a path that is faster than any of its members."""
    whole = np.zeros(len(ids), np.intp)
    if np.isnan(points[:, 0]).any() or _are_mixed(points, whole):
        return False
    return _fast_mps(points, whole) <= 1.2 * _fast_mps(points, _groups(ids))


def restarted_row(points: Array, ids: list[str] | None) -> int | None:
    """The first row at which the clock goes back, if the path is smoother in the file's order."""
    groups = _groups(ids or [""] * len(points))
    order = groups.argsort(kind="stable")
    is_step = np.diff(groups[order]) == 0
    falls = (np.diff(points[order, 0]) < 0) & is_step
    if not 0 < falls.sum() <= is_step.sum() / 10:
        return None
    as_given_m = motion.steps_m(points[order])[is_step].sum()
    return int(order[falls.argmax() + 1]) if _length_m(points, groups) > 1.5 * as_given_m else None


def _groups(cells: list[str]) -> Groups:
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(cell, len(numbers)) for cell in cells])


def _is_measured(cells: list[str]) -> bool:
    """A heading or a height groups the rows too, by chance. An id has no fraction."""
    return any(NUMBER.fullmatch(cell) and to_float(cell) % 1 for cell in set(cells))


def _ordered(points: Array, groups: Groups) -> tuple[Array, Groups]:
    order = np.lexsort((points[:, 0], groups))
    return points[order], groups[order]


def _length_m(points: Array, groups: Groups) -> float:
    points, groups = _ordered(points, groups)
    return float(motion.steps_m(points)[np.diff(groups) == 0].sum())


def _mean_step_m(points: Array, groups: Groups) -> float:
    return _length_m(points, groups) / max(1, len(points) - len(np.unique(groups)))


def _is_rough(points: Array, groups: Groups) -> bool:
    """Whether much of the tracks' length is in steps that are unlike the step before."""
    points, groups = _ordered(points, groups)
    steps = np.diff(points[:, 1:], axis=0)
    lengths_m = np.hypot(*steps.T)[1:] * (groups[2:] == groups[:-2])
    is_unlike = np.hypot(*np.diff(steps, axis=0).T) > 0.8 * lengths_m
    return bool(lengths_m[is_unlike].sum() > 0.3 * lengths_m.sum())


def _fast_mps(points: Array, groups: Groups) -> float:
    """The speed that a tenth of the steps exceed."""
    points, groups = _ordered(points, groups)
    durations_s = np.diff(points[:, 0])
    is_step = (np.diff(groups) == 0) & (durations_s > 0)
    speeds_mps = motion.steps_m(points)[is_step] / durations_s[is_step]
    return float(np.quantile(speeds_mps, 0.9)) if len(speeds_mps) else 0.0


def _are_mixed(points: Array, groups: Groups) -> bool:
    """Whether these tracks are in two places at once, or often leap, or hop."""
    points, groups = _ordered(points, groups)
    is_step = np.diff(groups) == 0
    lengths_m = motion.steps_m(points) * is_step
    at_once = (np.diff(points[:, 0]) == 0) & (lengths_m > 0)
    leaps = np.count_nonzero((motion.step_speeds_mps(points) > motion.FASTEST_MPS) & is_step)
    if leaps > max(2, motion.MOST_JUMPS * is_step.sum()):
        return True
    if 3 * at_once.sum() > is_step.sum() and lengths_m[at_once].sum() > lengths_m.sum() / 4:
        return True
    longest = (
        np.bincount(groups[1:], lengths_m).argsort()[-_JUDGED_TRACKS:] if len(lengths_m) else ()
    )
    tracks = (points[groups == group] for group in longest)
    return any(motion.hopping(one) > Hopping.NO for one in tracks if len(one) > 5)
