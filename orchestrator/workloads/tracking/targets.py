"""Where a run's targets are."""

import math
from dataclasses import replace

from motefield.network.util.randomness import Stream
from motefield.network.vocabulary.frames import Point
from motefield.node.interface.site import Box
from motefield.orchestrator.workloads.tracking.keys import Steer, Target
from motefield.orchestrator.world.paths.generated import area_for, generate
from motefield.orchestrator.world.paths.trajectory import Trajectory

MOST_SPANS = 500


def generate_trajectories(
    target: Target, number: int, field: Box, end_s: float, seed: int
) -> list[Trajectory]:
    key, trajectories = f"targets.{number}", []
    area = area_for(target, key, field)
    for copy in range(target.count):
        random, own = Stream(seed, "path", number, *[copy] * bool(copy)), target
        if target.count > 1:
            x_m = area.west_m + area.width_m * random.uniform()
            y_m = area.south_m + area.height_m * random.uniform()
            own = replace(target, count=1, start_m=(x_m, y_m))
        trajectories.append(Trajectory.through(generate(own, key, area, end_s, random)))
    return trajectories


class Targets:
    """A target's number is its place in `paths`."""

    def __init__(self, paths: list[Trajectory], duration_s: float) -> None:
        self.paths = paths
        self._span_s = duration_s / min(len(paths) + 1, MOST_SPANS)
        self._by_span: dict[int, list[int]] = {}
        for i, path in enumerate(paths):
            for span in range(
                int(path.start_s // self._span_s), int(path.end_s // self._span_s) + 1
            ):
                self._by_span.setdefault(span, []).append(i)

    def at(self, t_s: float) -> list[tuple[int, Point]]:
        """The targets that exist at `t_s`, with their positions. Others cost almost no time."""
        candidates = self._by_span.get(int(t_s // self._span_s), ())
        return [(i, at) for i in candidates if (at := self.paths[i].position(t_s))]

    def nearest(self, t_s: float, to: Point) -> tuple[int, Point] | None:
        return min(self.at(t_s), key=lambda one: math.dist(one[1], to), default=None)

    def steer(self, steer: Steer) -> None:
        path = self.paths[steer.target]
        self.paths[steer.target] = path.steered(steer.at_s, steer.to_m, steer.speed_mps)
