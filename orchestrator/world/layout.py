"""Where the field is, and where its nodes are."""

import math
from dataclasses import replace

import numpy as np

from estimation.motion import Array
from network.randomness import derive
from node.site import Box
from orchestrator.errors import BadInput
from orchestrator.scenario.schema import Field
from orchestrator.scenario.validate import did_you_mean
from orchestrator.world.route import Route
from sink.store import DECIMALS

# Hamouda, §7.3.1.
SIDE_M = 300.0
NODES = 500
LEAST_FITTED_NODES = 50
MARGIN_M = 10.0
LAYOUTS = ("random", "grid")


def settle_field(field: Field, recorded: list[Route]) -> tuple[Field, Box]:
    """Fill in what the scenario left out, fitting it around any recorded paths."""
    if field.layout not in LAYOUTS:
        raise BadInput(
            f'field.layout: there is no layout "{field.layout}".'
            f"{did_you_mean(field.layout, LAYOUTS)} The layouts are: {', '.join(LAYOUTS)}."
        )
    points = np.vstack([route.points[:, 1:] for route in recorded] or [np.empty((0, 2))])
    x_m, width_m = _fit(field.x_m, field.width_m, points[:, 0])
    y_m, height_m = _fit(field.y_m, field.height_m, points[:, 1])
    nodes = field.nodes or NODES
    if field.nodes is None and recorded and None in (field.width_m, field.height_m):
        nodes = min(NODES, max(LEAST_FITTED_NODES, round(NODES * width_m * height_m / SIDE_M**2)))
    settled = replace(field, x_m=x_m, y_m=y_m, width_m=width_m, height_m=height_m, nodes=nodes)
    return settled, Box(x_m, y_m, x_m + width_m, y_m + height_m)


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


def lay_out(layout: str, field: Box, count: int, seed: int) -> Array:
    """A row of (x_m, y_m) for each node."""
    if layout == "grid":
        rows = min(count, max(1, round(math.sqrt(count * field.height_m / field.width_m))))
        # Rows differ by at most one node, so that any count fills the field.
        lengths = [len(row) for row in np.array_split(np.arange(count), rows)]
        shares = np.array(
            [((i + 0.5) / n, (row + 0.5) / rows) for row, n in enumerate(lengths) for i in range(n)]
        )
    else:
        shares = np.random.default_rng(derive(seed, "layout")).random((count, 2))
    positions: Array = shares * (field.width_m, field.height_m) + (field.west_m, field.south_m)
    return positions.round(DECIMALS)
