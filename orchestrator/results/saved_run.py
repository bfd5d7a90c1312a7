"""Reads a run's world back from its folder, as it was played by any version."""

import csv
from pathlib import Path

import numpy as np

from motefield.estimation.motion import Array
from motefield.node.interface.site import Box
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.common.workload_parts import parts
from motefield.orchestrator.results.folder import RunFolder, read_columns, unescape_formula
from motefield.orchestrator.results.judge import judges_of
from motefield.orchestrator.scenario.load import load_saved
from motefield.orchestrator.world.layout import around_border
from motefield.orchestrator.world.movers import movers
from motefield.orchestrator.world.sink_site import number_of
from motefield.orchestrator.world.workload import Workload
from motefield.orchestrator.world.world import World


def saved_world(folder: RunFolder) -> World:
    scenario = load_saved(folder.scenario)
    field, sink = scenario.field, scenario.sink
    numbers = (scenario.duration_s, field.x_m, field.y_m, field.width_m, field.height_m)
    filled = [number for number in (*numbers, sink.x_m, sink.y_m) if number is not None]
    if len(filled) < len(numbers) + 2:
        raise BadInput(f"{folder.scenario} is not as a run wrote it: some values are left out.")
    duration_s, west_m, south_m, width_m, height_m, sink_x_m, sink_y_m = filled
    box = Box(west_m, south_m, west_m + width_m, south_m + height_m)
    positions = read_columns(folder.nodes, "x_m", "y_m")
    names, mobiles = _names(folder.nodes), _mobiles(positions, box, scenario.mobile.nodes)
    moved = movers(scenario, names, len(positions) - len(mobiles))
    world = World(
        scenario,
        duration_s,
        box,
        (sink_x_m, sink_y_m),
        positions,
        [kind() for kind in parts("workload", Workload)],
        [],
        names,
        mobiles=mobiles,
        paths={node: [] for nodes in moved for node in nodes},
    )
    if sink.node is not None:
        world.sink_as = number_of(sink.node, world.numbers, bool(names))
    if scenario.errors.position_m:
        world.true_positions = read_columns(folder.nodes, "true_x_m", "true_y_m")
    for judge in judges_of(world, folder):
        judge.restore()
    return world


def _mobiles(positions: Array, box: Box, count: int) -> tuple[int, ...]:
    """The mobile nodes, recognised by where they start.

    Only some schemes have mobile nodes, and the scheme of an untrusted folder is not run to find
    out.
    """
    first = len(positions) - count
    are_there = first > 0 and np.allclose(positions[first:], around_border(box, count), 0, 1e-5)
    return tuple(range(first, len(positions))) if are_there else ()


def _names(file: Path) -> list[str] | None:
    with file.open(encoding="utf-8-sig", newline="") as stream:
        cells = [row["name"] for row in csv.DictReader(stream) if row.get("name") is not None]
    return list(map(unescape_formula, cells)) or None
