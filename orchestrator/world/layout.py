"""Places the field, its nodes and its sink."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from motefield.estimation.motion import Array
from motefield.network.util.randomness import derive
from motefield.network.vocabulary.frames import Point
from motefield.node.interface.site import Box
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.scenario.readers.layouts import Layout
from motefield.orchestrator.scenario.readers.traces import Trace
from motefield.orchestrator.scenario.schema import FROM_LINKS, Field, Scenario
from motefield.orchestrator.world.layout_along_path import Corridor
from motefield.orchestrator.world.layout_by_links import by_links
from motefield.orchestrator.world.paths.trajectory import Trajectory
from motefield.sink.store import DECIMALS

# Hamouda, §7.3.1.
SIDE_M = 300.0
NODES = 500
LEAST_FITTED_NODES = 50
MARGIN_M = 10.0


class Extent(NamedTuple):
    """Recorded paths that a field is fitted around."""

    paths: list[Trajectory]
    reach_m: float  # how far from a path a node is of use


class Plan(NamedTuple):
    field: Field  # with its values filled in
    box: Box
    sink: Point
    positions: Array


def numbers_by_name(names: list[str] | None, count: int) -> dict[str, int]:
    """Each node's number, by the id that a user's files use: its name, or else its number."""
    return {name: node for node, name in enumerate(names or map(str, range(count)))}


def plan_field(
    scenario: Scenario, extents: list[Extent], given: Layout | None, trace: Trace | None = None
) -> Plan:
    """Fill in what the scenario left out, fitting the field around any paths and nodes."""
    field, sink = scenario.field, (scenario.sink.x_m, scenario.sink.y_m)
    sink = sink if scenario.sink.node is None else (None, None)  # no layout can wait for it
    if field.spacing_m and field.nodes:
        side_m = round(field.spacing_m * math.sqrt(field.nodes), 1) or field.spacing_m
        field = replace(field, width_m=field.width_m or side_m, height_m=field.height_m or side_m)
    recorded = [path for extent in extents for path in extent.paths]
    points = [trajectory.points[:, 1:] for trajectory in recorded] + (
        [given.positions] if given else []
    )
    box, seed = _fitted(field, points), scenario.layout_seed
    is_fitted = bool(points) and None in (field.width_m, field.height_m)
    area = box.width_m * box.height_m / SIDE_M**2
    layout = field.layout or ("along-path" if is_fitted and area > 1 else "random")
    if given:
        positions, middle = given.positions, _middle(given.positions, scenario.radio.reach_m)
    elif trace and layout == FROM_LINKS:
        positions, middle = _of_trace(field, box, trace)
    elif layout == "along-path":
        if not recorded:
            raise BadInput('field.layout = "along-path" needs a target whose path is a file.')
        corridor = Corridor(recorded, min(extent.reach_m for extent in extents), sink)
        box, middle = _fitted(field, [corridor.corners]), corridor.sink
        positions = corridor.lay_out(field.nodes or len(corridor), seed).round(DECIMALS)
    else:
        usual = min(NODES, max(LEAST_FITTED_NODES, round(NODES * area))) if is_fitted else NODES
        positions = lay_out(field, layout, box, field.nodes or usual, seed)
        middle = box.centre
    x_m, y_m = (own if asked is None else asked for own, asked in zip(middle, sink, strict=True))
    sides: dict[str, Any] = {
        "x_m": box.west_m,
        "y_m": box.south_m,
        "width_m": box.width_m,
        "height_m": box.height_m,
    }
    kept = {key: getattr(field, key) for key in sides if getattr(field, key) is not None}
    settled = replace(field, layout=layout, nodes=len(positions), **(sides | kept))
    if field.holes_m:
        positions = positions[[not field.is_in_a_hole(x, y) for x, y in positions.tolist()]]
        if not len(positions):
            raise BadInput("field.holes_m leaves no node. Make the holes smaller.")
    return Plan(settled, box, (x_m, y_m), positions)


def _of_trace(field: Field, box: Box, trace: Trace) -> tuple[Array, Point]:
    """The nodes' places, and one for a sink that has links of its own: amid its peers."""
    numbers = numbers_by_name(trace.names, 0)
    if field.nodes not in (None, len(numbers)):
        trace.source.note(f"it has {len(numbers)} nodes, so field.nodes is not used.")
    pairs = [(numbers[a], numbers[b]) for a, b in trace.logged if a in numbers and b in numbers]
    positions = by_links(pairs, lay_out(field, "grid", box, len(numbers), 0)).round(DECIMALS)
    near = [numbers[src] for src, dst in trace.links if dst not in numbers]
    x_m, y_m = positions[near].mean(axis=0).round(2).tolist() if near else box.centre
    return positions, (x_m, y_m)


def around_border(box: Box, count: int) -> Array:
    """Evenly spaced, from the middle of the west edge."""
    west, south, east, north = box
    xs, ys = (west, west, east, east, west), (south, north, north, south, south)
    corners_m = np.cumsum([0, box.height_m, box.width_m, box.height_m, box.width_m])
    border_m = corners_m[-1]
    along_m = (box.height_m / 2 + np.linspace(0, border_m, count, endpoint=False)) % border_m
    return np.column_stack([np.interp(along_m, corners_m, one) for one in (xs, ys)]).round(DECIMALS)


def _middle(positions: Array, radio_range_m: float) -> Point:
    """The nodes' centroid. If no node is near that, as in a ring, a point beside the nearest."""
    middle = positions.mean(axis=0)
    distances_m = np.hypot(*(positions - middle).T)
    if distances_m.min() > radio_range_m / 2:
        nearest = positions[distances_m.argmin()]
        middle = nearest + (middle - nearest) * radio_range_m / 10 / distances_m.min()
    x_m, y_m = middle.round(2).tolist()
    return x_m, y_m


def _fitted(field: Field, points: list[Array]) -> Box:
    xs, ys = np.vstack(points or [np.empty((0, 2))]).T
    x_m, width_m = _fit(field.x_m, field.width_m, xs)
    y_m, height_m = _fit(field.y_m, field.height_m, ys)
    return Box(x_m, y_m, x_m + width_m, y_m + height_m)


def _fit(edge_m: float | None, length_m: float | None, values: Array) -> tuple[float, float]:
    if not len(values):
        return edge_m or 0.0, length_m or SIDE_M
    low, high = float(math.floor(values.min())), float(math.ceil(values.max()))
    if length_m is None:
        edge_m = low - MARGIN_M if edge_m is None else edge_m
        return edge_m, max(high - edge_m, 0) + MARGIN_M
    if edge_m is None:
        edge_m = 0.0 if low >= 0 and high <= length_m else (low + high - length_m) / 2
    return edge_m, length_m


def lay_out(keys: Field, layout: str, field: Box, count: int, seed: int) -> Array:
    """A row of (x_m, y_m) for each node."""
    if layout == "clusters":
        return _clusters(keys, field, count).round(DECIMALS)
    if layout == "grid":
        lengths = _row_lengths(field, count)
        rows = len(lengths)
        shares = np.array(
            [((i + 0.5) / n, (row + 0.5) / rows) for row, n in enumerate(lengths) for i in range(n)]
        )
    else:
        shares = np.random.default_rng(derive(seed, "layout")).random((count, 2))
    positions: Array = shares * (field.width_m, field.height_m) + (field.west_m, field.south_m)
    return positions.round(DECIMALS)


def _clusters(keys: Field, field: Box, count: int) -> Array:
    """Vikram's §10.2: squares of nodes, on a lattice that leaves one spacing to each edge."""
    sizes = _evenly(count, math.ceil(count / keys.cluster_nodes))
    lengths = _row_lengths(field, len(sizes))
    rows = len(lengths)
    middles = [
        (
            field.west_m + field.width_m * (i + 1) / (n + 1),
            field.south_m + field.height_m * (row + 1) / (rows + 1),
        )
        for row, n in enumerate(lengths)
        for i in range(n)
    ]
    spacing_m = min(field.width_m / (max(lengths) + 1), field.height_m / (rows + 1))
    radius_m = spacing_m / 4 if keys.cluster_radius_m is None else keys.cluster_radius_m
    half_m = radius_m / math.sqrt(2)
    return np.vstack(
        [
            around_border(Box.around(middle, half_m, half_m), size)
            if size > 1 and half_m
            else [middle] * size
            for middle, size in zip(middles, sizes, strict=True)
        ]
    )


def _row_lengths(field: Box, count: int) -> list[int]:
    """The row lengths of a lattice of `count` points that is about as dense across as up."""
    rows = min(count, max(1, round(math.sqrt(count * field.height_m / field.width_m))))
    return _evenly(count, rows)


def _evenly(count: int, parts: int) -> list[int]:
    """Split `count` into parts that differ by one at most, with the larger parts first."""
    return [count // parts + (part < count % parts) for part in range(parts)]
