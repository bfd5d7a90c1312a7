"""Works out the columns of a path's table that has no header."""

import math
from collections.abc import Sequence

import numpy as np

from estimation.geodesy import legs_m
from estimation.motion import Array
from orchestrator.common.errors import BadInput
from orchestrator.common.text import kind_of
from orchestrator.scenario.readers.positions import MOST_DEGREES
from orchestrator.scenario.readers.tables.cells import NUMBER, to_float
from orchestrator.scenario.readers.tables.table import Table

_ORDERS = {"pedestrians": ("frame", "id", "x", "y"), "cooja": ("id", "t", "x", "y")}
_TUM = ("t", "x", "y", "", "", "", "", "")  # then z, and a quaternion


def guess_columns(format: str | None, table: Table) -> Sequence[str]:
    width = len(table.cells)
    if format in _ORDERS:
        return (*_ORDERS[format], *[""] * (width - 4)) if width >= 4 else ()
    if format == "tum" or (width == len(_TUM) and has_quaternions(table)):
        return _TUM if width >= 3 else ()
    if width == 12 and _is_kitti(table):
        raise BadInput(
            f"{table.file} has KITTI poses, which have no times. Set {table.key}.columns to "
            f"{{x = 4, y = 12}}, and {table.key}.speed_mps to the speed to play them at."
        )
    if width == 3 and not table.source.by_old_rules and table.keys.time_unit is None:
        _check_first_is_time(table)
    if width == 5 and kind_of(table.file) == ".dat" and _usual_step_m(table, 0) < math.inf:
        return (*_ORDERS["cooja"], "")  # some add a height
    if width != 4:
        return {2: ("x", "y"), 3: ("t", "x", "y")}.get(width, ())
    if not table.source.by_old_rules and _begins_with_degrees(table):
        raise _not_time(table)
    # Try each of the first two columns as the id, with the other as the time. The right choice
    # gives the shorter steps between successive positions.
    steps_m = {name: _usual_step_m(table, order.index("id")) for name, order in _ORDERS.items()}
    best, other = sorted(steps_m, key=steps_m.__getitem__)
    if not steps_m[best] < steps_m[other] / 2:
        raise BadInput(
            f"{table.file} has four columns and no header. Set {table.key}.format to "
            f'"pedestrians" (frame id x y) or "cooja" (node t x y), or set {table.key}.columns.'
        )
    if best == "pedestrians" and not _is_whole(table, "0"):
        return "t", "id", "x", "y"
    return _ORDERS[best]


def _is_whole(table: Table, column: str) -> bool:
    values = _numbers(table, int(column))
    return values is not None and not (values % 1).any()


def _usual_step_m(table: Table, id_place: int) -> float:
    ids, times = table.cells[str(id_place)], table.cells[str(1 - id_place)]
    is_named = not all(map(NUMBER.fullmatch, ids))
    if not all(map(NUMBER.fullmatch, times)) or not (is_named or _is_whole(table, str(id_place))):
        return math.inf
    groups = np.unique(ids, return_inverse=True)[1]
    order = np.lexsort((table.numbers(str(1 - id_place)), groups))
    points = np.column_stack((table.numbers("2"), table.numbers("3")))[order]
    steps_m = legs_m(points)[np.diff(groups[order]) == 0]
    return float(steps_m.mean()) if len(steps_m) else math.inf


def has_quaternions(table: Table) -> bool:
    """Whether the last four of eight columns are rotations, or are all 0 for none."""
    columns = table.read_unused(range(4, 8)).values() if table.shape.width == len(_TUM) else ()
    if not columns or not all(NUMBER.fullmatch(cell) for cells in columns for cell in cells[:100]):
        return False
    sizes = np.linalg.norm([[to_float(cell) for cell in cells[:100]] for cells in columns], axis=0)
    return bool(((abs(sizes - 1) < 0.02) | (sizes == 0)).all())


def _is_kitti(table: Table) -> bool:
    """Each row is a rotation matrix, with a position after each of its three rows."""
    first = _numbers(table, 0, 1, 2)
    return first is not None and bool((abs(np.linalg.norm(first, axis=1) - 1) < 0.01).all())


def _check_first_is_time(table: Table) -> None:
    """Three columns may also be `lat lon height` or `x y z`."""
    if _begins_with_degrees(table):
        raise _not_time(table)
    if (rows := _numbers(table, 0, 1, 2)) is None or len(rows) < 5:
        return
    if ((rows > (1e5, 1e6, -500)) & (rows < (9e5, 1e7, 9e3))).all():  # UTM, and a height
        raise _not_time(table)
    # Rows may come in any order. But to sort them by a true time does not make the path rougher.
    as_given, as_sorted = (
        legs_m(one[:, 1:]).sum() for one in (rows, rows[rows[:, 0].argsort(kind="stable")])
    )
    if as_sorted > 1.5 * as_given:
        raise _not_time(table)


def _begins_with_degrees(table: Table) -> bool:
    """The first two columns take tiny steps, far from 0, as a latitude and longitude do."""
    rows = _numbers(table, 0, 1)
    if rows is None or len(rows) < 2 or (abs(rows) > MOST_DEGREES[0]).any():
        return False
    steps = abs(np.diff(rows, axis=0)).mean(axis=0)
    is_far = abs(rows).min(axis=0) > 3 * np.ptp(rows, axis=0)
    return bool(0 < steps.max() < 0.03 and is_far.all() and (rows % 1).any())


def _not_time(table: Table) -> BadInput:
    first = table.cells["0"]
    return BadInput(
        f"{table.file} has no header, and its first column ({first[0][:20]}, {first[1][:20]}, …) "
        f"does not look like a time. Set {table.key}.columns to say what the columns are, such as "
        "{lat = 1, lon = 2}, {x = 1, y = 2} or {t = 1, x = 2, y = 3}."
    )


def _numbers(table: Table, *places: int) -> Array | None:
    """None unless every cell of those columns is a number."""
    if not all(NUMBER.fullmatch(cell) for place in places for cell in table.cells[str(place)]):
        return None
    return np.column_stack([table.numbers(str(place)) for place in places])
