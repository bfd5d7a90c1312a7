"""Finds the column that tells tracks apart, in a table whose rows cannot be of one target."""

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


def separating_column(table: Table, points: Array, ids: list[str] | None) -> int | None:
    """The place of a better column than `ids`. `points` are in metres, in the file's order."""
    if np.isnan(points[:, 0]).all():  # so slow that only the path's shape counts
        points = np.column_stack((np.arange(len(points)) * 1e6, points[:, 1:]))
    names = {place: plain_name(name) for place, name in table.unused.items()}
    known = [place for place, name in names.items() if is_rarer_id(name)] if ids is None else []
    groups = _groups(ids or [""] * len(points))
    is_mixed = _are_mixed(points, groups)
    places = list(names) if is_mixed else known
    fitting, length_m = [], _length_m(points, groups)
    for at in range(0, len(places), _COLUMNS_AT_ONCE):
        for place, cells in table.read_unused(places[at : at + _COLUMNS_AT_ONCE]).items():
            own = _groups(cells)
            is_named = place in known or may_be_id(names[place])
            numbers_rows = own.max() + 1 == len(cells) and not (is_mixed and place in known)
            if not own.any() or numbers_rows or _is_measured(cells):
                continue
            # A column whose name says that it is an id needs less proof.
            is_better = _length_m(points, own) < (0.8 if is_named else 0.5) * length_m
            if is_better and (place in known or not _are_mixed(points, own)):
                fitting.append(
                    (_are_mixed(points, own), not is_named, "" in cells, own.max(), place)
                )
    return min(fitting)[-1] if fitting else None


def marks_points_of_one_path(points: Array, ids: list[str]) -> bool:
    """Whether the ids only tag some points of a path, as a logger's button does.

    To join the points of each id then goes over the same ground twice. That holds for a convoy too,
    but to join a convoy's points makes a path that is faster than any of its members.
    """
    whole = np.zeros(len(ids), dtype=np.intp)
    if np.isnan(points[:, 0]).any() or _are_mixed(points, whole):
        return False
    groups = _groups(ids)
    if _length_m(points, whole) >= 0.99 * _length_m(points, groups):
        return False
    return _fast_mps(points, whole) <= 1.2 * _fast_mps(points, groups)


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
