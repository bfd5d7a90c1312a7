"""Checks whether the nodes cover the targets' paths, and works out how many nodes would."""

import math
from typing import NamedTuple

import numpy as np

from motefield.estimation.motion import Array
from motefield.network.vocabulary.frames import MOST_NODES
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.workloads.tracking.keys import keys_of
from motefield.orchestrator.world.layout import lay_out
from motefield.orchestrator.world.nearby import connected, count_near
from motefield.orchestrator.world.paths.trajectory import Trajectory
from motefield.orchestrator.world.world import World

NEEDED = 3  # ranges for a position
ENOUGH = 0.99
SAMPLES = 2000


class Coverage(NamedTuple):
    """Shares of the targets' time."""

    heard: float  # by three nodes
    reported: float  # by three nodes that have a way to the sink
    noticed: float  # by one such node


def nodes_needed(area_m2: float, range_m: float, probability: float) -> int:
    """Hamouda's Eq. 3.50 solved for the count: three or more nodes within range of a point."""
    from scipy.special import gammaincinv  # slow to load

    mean = float(gammaincinv(NEEDED, probability))  # P(Poisson(μ) ≥ n) is the gamma CDF at μ
    return math.ceil(mean * area_m2 / (math.pi * range_m**2))


def check_coverage(world: World, paths: list[Trajectory]) -> list[str]:
    """Warns if part of a path cannot be tracked. Raises BadInput if no part can be."""
    if not paths or world.moving:  # nodes that move may make up for gaps
        return []
    total_s = sum(path.duration_s for path in paths) or 1.0

    def sampled(path: Trajectory) -> Array:
        count = 2 + int(SAMPLES * path.duration_s / total_s)
        return path.positions(np.linspace(path.start_s, path.end_s, count))

    samples = np.vstack(list(map(sampled, paths)))
    if (field := world.scenario.field).holes_m:
        samples = samples[[not field.is_in_a_hole(*at) for at in samples.tolist()]]
    if not len(samples):  # every path lies wholly in holes, so the user means it
        return []
    found = _coverage(world, world.true_positions, samples)
    if found.reported >= ENOUGH:
        return []
    if found.heard >= ENOUGH and world.link_trace and world.link_trace.one_way:
        if found.noticed == 0:
            raise BadInput(world.link_trace.one_way)
        return []  # the world's notes have that warning
    if found.heard < ENOUGH:
        problem = (
            f"to cover the path: three nodes hear the target only {found.heard:.0%} of the time."
        )
    else:
        problem = f"to reach the sink: only {found.reported:.0%} of the path has a way to it."
    message = f"The field is too sparse {problem} {_advice(world, samples)}"
    if found.noticed == 0:
        raise BadInput(message)
    return [message]


def _advice(world: World, samples: Array) -> str:
    scenario, field = keys_of(world.scenario), world.field
    if world.link_trace:
        return "Check that the layout has the trace's ids, and lies where the path goes."
    if scenario.field.is_given:
        return (
            "Check that the path lies among the nodes, or raise sensing.range_m and radio.range_m."
        )
    if scenario.field.layout == "along-path":
        return "Raise field.nodes, or leave it out."
    if -field.depth_m(world.sink) >= scenario.radio.reach_m:
        return "The sink is out of range of the field: change sink.x_m and sink.y_m."
    inside = samples[[field.depth_m((x, y)) >= -1e-3 for x, y in samples.tolist()]]
    if len(inside) < ENOUGH * len(samples):
        return "The path leaves the field: change field.width_m, height_m, x_m and y_m to hold it."
    # A corner has only a quarter of its disc in the field.
    range_m = min(scenario.sensing.range_m, scenario.radio.reach_m)
    count = max(NEEDED, nodes_needed(4 * field.width_m * field.height_m, range_m, ENOUGH))
    while count <= MOST_NODES:
        positions = lay_out(
            scenario.field, scenario.field.layout or "", field, count, scenario.layout_seed
        )
        if count > len(world.positions) and _coverage(world, positions, samples).reported >= ENOUGH:
            return f"{count} nodes would do: set field.nodes={count}."
        count = math.ceil(count * 1.2)
    return (
        f"It would take {count} nodes, and the limit is {MOST_NODES}: "
        "raise sensing.range_m and radio.range_m, or lower duration_s."
    )


def _coverage(world: World, positions: Array, samples: Array) -> Coverage:
    if world.link_trace:
        linked = np.isin(np.arange(len(positions)), list(world.link_trace.reaching_sink()))
    else:
        linked = connected(positions, np.array([world.sink]), world.scenario.radio.reach_m)
    range_m = keys_of(world.scenario).sensing.range_m

    def shares(nodes: Array) -> list[float]:
        counts = count_near(nodes, samples, range_m, NEEDED)
        return [float((counts >= least).mean()) for least in (NEEDED, 1)]

    reported, noticed = shares(positions[linked])
    return Coverage(reported if linked.all() else shares(positions)[0], reported, noticed)
