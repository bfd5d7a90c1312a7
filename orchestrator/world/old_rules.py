"""Builds the world of a stored run by the rules that read its files, and warns if they misread."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orchestrator.common.errors import BadInput
from orchestrator.scenario.named_files import names_data
from orchestrator.scenario.schema import Scenario
from orchestrator.world.world import World

_KEPT = "This run's files are read by the rules that it was stored with (file_rules = 1)"
_ANEW = "To read them by today's rules, start a new run from the files themselves."


def by_old_rules(scenario: Scenario, build: Callable[[Scenario], World]) -> World:
    renewed = replace(scenario, file_rules=2)
    if not names_data(scenario):
        return build(renewed)
    try:
        stored = build(scenario)
    except BadInput:  # so no run was stored with these files and keys
        return build(renewed)
    try:
        today = build(renewed)
    except BadInput as error:
        stored.notes.append(f"{_KEPT}. Today's rules refuse them: {error} {_ANEW}")
        return stored
    if _is_same(stored, today):
        return today
    found = [line for line in today.read if line not in stored.read]
    stored.notes.append(" ".join([f"{_KEPT}. Today's rules read them differently.", *found, _ANEW]))
    return stored


def _is_same(one: World, other: World) -> bool:
    def arrays(world: World) -> list[np.ndarray]:
        return [world.positions, *(trajectory.points for trajectory in world.trajectories)]

    def links(world: World) -> object:
        trace = world.link_trace
        return trace and [trace.table(node) for node in range(len(world.positions))]

    return (
        len(one.trajectories) == len(other.trajectories)
        and all(map(np.array_equal, arrays(one), arrays(other)))
        and (one.names, one.measured, links(one)) == (other.names, other.measured, links(other))
    )
