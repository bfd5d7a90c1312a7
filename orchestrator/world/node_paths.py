"""Gives each node of a scenario's [[moves]] its legs. The methods come in the order of calling."""

import itertools
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from motefield.estimation.motion import Array
from motefield.network.util.numbers import plain
from motefield.network.util.randomness import Stream
from motefield.network.vocabulary.frames import Point
from motefield.node.interface.leg import Leg
from motefield.node.interface.site import Box
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.scenario.readers.source import Files
from motefield.orchestrator.scenario.schema import Scenario
from motefield.orchestrator.world.layout import Extent
from motefield.orchestrator.world.movers import movers, tracks_for
from motefield.orchestrator.world.paths.generated import MOST_POINTS, area_for, generate
from motefield.orchestrator.world.paths.legs import legs_along
from motefield.orchestrator.world.paths.recorded import recorded_trajectories
from motefield.orchestrator.world.paths.trajectory import Trajectory, all_until


class NodePaths:
    def __init__(self, scenario: Scenario, files: Files) -> None:
        self._scenario, self._files = scenario, files
        self._played = {
            i: recorded_trajectories(files.open(moves.path, f"moves.{i}", moves))
            for i, moves in enumerate(scenario.moves)
            if moves.is_recorded
        }

    def end_s(self) -> float | None:
        """When the recordings end, if there are any."""
        return max((one.end_s for one in self._recorded(math.inf)), default=None)

    def extent(self, duration_s: float) -> Extent | None:
        recorded = self._recorded(duration_s)
        return Extent(recorded, self._scenario.radio.reach_m / 2) if recorded else None

    def place(
        self, positions: Array, names: list[str] | None, field: Box, duration_s: float
    ) -> tuple[Array, dict[int, list[Leg]]]:
        """The nodes' places, with each node where its path starts, and those nodes' legs."""
        scenario, starts, legs, points = self._scenario, positions.copy(), {}, 0
        for i, nodes in enumerate(movers(scenario, names, len(positions))):
            end_s = self._end_s(i, duration_s)
            tracks = self._tracks(i, nodes, names) if i in self._played else {}
            for node in nodes:
                x_m, y_m = positions[node].tolist()
                path = tracks.get(node) or [self._generated(i, node, (x_m, y_m), field, end_s)]
                starts[node], path = path[0].points[0, 1:], all_until(path, end_s)
                if (points := points + sum(len(one.points) for one in path)) > MOST_POINTS:
                    raise BadInput(
                        f"moves.{i}: the nodes' paths have over {MOST_POINTS:,} points. Move fewer "
                        "nodes, or lower duration_s."
                    )
                legs[node] = list(legs_along(path))
            if why := self._why_idle(i, nodes, duration_s):
                self._files.notes.append(f"moves.{i} moves no node: {why}.")
        return starts, legs

    def _end_s(self, i: int, duration_s: float) -> float:
        return min(duration_s, self._scenario.moves[i].end_s or math.inf)

    def _recorded(self, duration_s: float) -> list[Trajectory]:
        return [
            one
            for i, played in self._played.items()
            for one in all_until(played.trajectories, self._end_s(i, duration_s))
        ]

    def _tracks(
        self, i: int, nodes: list[int], names: list[str] | None
    ) -> dict[int, list[Trajectory]]:
        played, stretches = self._played[i], defaultdict(list)
        for one in played.trajectories:
            stretches[one.name].append(one)
        for name, some in stretches.items():
            if any(later.start_s < one.end_s for one, later in itertools.pairwise(some)):
                raise BadInput(
                    f'moves.{i}: several tracks are named "{name[:40]}", and are under way at the '
                    f"same time. Rename them, or pick one by its number with moves.{i}.tracks."
                )
        own = [names[node] if names else str(node) for node in nodes]
        tracks = [name for name in played.names if name in stretches]
        dealt = tracks_for(self._scenario.moves[i], f"moves.{i}", own, tracks)
        return {node: stretches[name] for node, name in zip(nodes, dealt, strict=True)}

    def _generated(self, i: int, node: int, home: Point, field: Box, end_s: float) -> Trajectory:
        """A node that lies outside its path's area first goes to the nearest point of that."""
        moves, key, first = self._scenario.moves[i], f"moves.{i}", []
        area = area_for(moves, key, field)
        if not (moves.start_m or moves.waypoints_m):
            x_m, y_m = np.clip(home, area[:2], area[2:]).tolist() if moves.speed_mps else home
            first, way_m = [(moves.start_s, *home)], math.dist(home, (x_m, y_m))
            start_s = moves.start_s + (way_m and way_m / moves.speed_mps)
            moves = replace(moves, start_m=(x_m, y_m), start_s=start_s, end_s=None)
        points = generate(moves, key, area, end_s, Stream(self._scenario.seed, "move", i, node))
        return Trajectory.through(np.vstack([*first, points]))

    def _why_idle(self, i: int, nodes: list[int], duration_s: float) -> str | None:
        moves = self._scenario.moves[i]
        if not nodes:
            return f"{moves.who} of the nodes rounds to none"
        if moves.start_s >= duration_s:
            return (
                f"it starts at {plain(moves.start_s)} s, and the run ends at {plain(duration_s)} s"
            )
        return None
