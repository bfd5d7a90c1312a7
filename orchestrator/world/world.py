"""A scenario made concrete: every node placed, every path drawn, every key filled in."""

import math
from bisect import bisect_left
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimation.motion import Array
from network.frames import SINK, Point
from network.neighbours import Survey
from network.obstacles import Obstacle, Schedule, Weather
from network.randomness import Stream
from network.settings import Radio
from node.site import Box
from orchestrator.errors import BadInput
from orchestrator.scenario.faults import Fault, Steer
from orchestrator.scenario.schema import LONGEST_S, Scenario, SinkSite
from orchestrator.world.generated import generate
from orchestrator.world.layout import lay_out, settle_field
from orchestrator.world.recorded import recorded_routes
from orchestrator.world.route import Route

DURATION_S = 60.0


@dataclass(eq=False)
class World:
    scenario: Scenario
    duration_s: float
    field: Box
    sink: Point
    positions: Array
    routes: list[Route]
    notes: list[str]  # what a user should hear before the run

    @cached_property
    def _west_to_east(self) -> tuple[NDArray[np.int64], list[float], NDArray[np.complex128]]:
        ids = self.positions[:, 0].argsort()
        return ids, self.positions[ids, 0].tolist(), self.positions[ids].view(complex).ravel()

    @cached_property
    def points(self) -> dict[int, Point]:
        """Each station's position, the sink's too."""
        return {SINK: self.sink} | {n: (x, y) for n, (x, y) in enumerate(self.positions.tolist())}

    def survey(self, station: int) -> Survey:
        """The nodes within radio range of a station."""
        (x, y), range_m = self.points[station], self.scenario.radio.range_m
        ids, xs, points = self._west_to_east
        strip = slice(bisect_left(xs, x - range_m - 1), bisect_left(xs, x + range_m + 1))
        ids = ids[strip][abs(points[strip] - complex(x, y)) <= range_m]
        ids = ids[ids != station]
        ids.sort()
        return ids, self.positions.take(ids, axis=0)

    def charge_j(self, node: int) -> float:
        """What a node's battery holds at the start."""
        energy = self.scenario.energy
        if energy.least_charge == 1:
            return energy.battery_j
        share = Stream(self.scenario.seed, "battery", node).uniform()
        return energy.battery_j * (energy.least_charge + (1 - energy.least_charge) * share)

    @cached_property
    def weather(self) -> Weather:
        calm_s = self.duration_s - self.scenario.calm_s if self.scenario.calm_s else math.inf
        obstacles = []
        for fault in self.scenario.faults:
            when = Schedule(
                fault.at_s,
                fault.for_s or math.inf,
                fault.every_s or math.inf,
                min(calm_s, self.healed_s(fault)),
            )
            if fault.circle_m:
                obstacles.append(Obstacle("jam", when, fault.circle_m))
            for axis, line_m in enumerate((fault.x_m, fault.y_m)):
                if line_m is not None:
                    obstacles.append(Obstacle("partition", when, (line_m,), axis, fault.one_way))
        tunings = [
            (fault.at_s, key, value)
            for fault in sorted(self.scenario.faults, key=lambda fault: fault.at_s)
            for key in ("loss", "latency_ms")
            if (value := getattr(fault, key)) is not None and fault.at_s < calm_s
        ]
        return Weather(tuple(obstacles), calm_s, tuple(tunings))

    def healed_s(self, fault: Fault) -> float:
        """When a `heal` ends a partition or a jam for good."""
        if fault.action not in ("partition", "jam"):
            return math.inf
        heals_s = (one.at_s for one in self.scenario.faults if one.action == "heal")
        return min((at_s for at_s in heals_s if at_s >= fault.at_s), default=math.inf)

    def radio_at(self, t_s: float) -> Radio:
        return self.weather.radio_at(self.scenario.radio, t_s)

    def amend(self, change: Fault | Steer) -> None:
        """As if the scenario had had it from the start. It must still lie ahead."""
        if isinstance(change, Steer):
            self.scenario = replace(self.scenario, steers=(*self.scenario.steers, change))
            _steer(self.routes, change)
        else:
            self.scenario = replace(self.scenario, faults=(*self.scenario.faults, change))
            vars(self).pop("weather", None)

    @cached_property
    def constants(self) -> dict[str, Any]:
        """What every node is told at deployment, in the form that `node.process` takes."""
        scenario = self.scenario
        return {
            "field": self.field,
            "radio": asdict(scenario.radio),
            "sensing": asdict(scenario.sensing),
            "energy": asdict(scenario.energy),
            "scheme": scenario.scheme_name,
            "settings": scenario.scheme_keys,
        }


def build_world(scenario: Scenario) -> World:
    notes: list[str] = []
    targets = list(enumerate(scenario.targets))
    routes = {
        i: _until(recorded_routes(target, f"targets.{i}", notes), target.end_s or np.inf)
        for i, target in targets
        if target.is_recorded
    }
    ends_s = [route.end_s for some in routes.values() for route in some]
    duration_s = scenario.duration_s or max(ends_s, default=DURATION_S)
    if duration_s > LONGEST_S:
        raise BadInput(f"The recording spans {duration_s:.0f} s. Set duration_s to play its start.")
    played = [route for some in routes.values() for route in _until(some, duration_s)]
    field, box = settle_field(scenario.field, played)
    for i, target in targets:
        if not target.is_recorded:
            end_s = min(duration_s, target.end_s or np.inf)
            points = generate(target, f"targets.{i}", box, end_s, Stream(scenario.seed, "path", i))
            routes[i] = _until([Route.through(points, target.importance)], end_s)
    if scenario.calm_s > duration_s:
        raise BadInput(
            f"calm_s is part of the run, so it must be at most duration_s, {duration_s:g}."
        )
    for i, fault in enumerate(scenario.faults):
        if not all(0 <= node < (field.nodes or 0) for node in fault.named_nodes):
            raise BadInput(
                f"faults.{i}.who: nodes are numbered from 0 to {(field.nodes or 0) - 1}."
            )
    paths = [route for i in sorted(routes) for route in _until(routes[i], duration_s)]
    for i, steer in sorted(enumerate(scenario.steers), key=lambda pair: pair[1].at_s):
        if steer.target < len(paths):
            _steer(paths, steer)
        elif steer.at_s < duration_s:
            raise BadInput(f"steers.{i}.target: the run has {len(paths)}, numbered from 0.")
    x_m, y_m = scenario.sink.x_m, scenario.sink.y_m
    sink = (box.centre[0] if x_m is None else x_m, box.centre[1] if y_m is None else y_m)
    return World(
        replace(scenario, duration_s=duration_s, field=field, sink=SinkSite(*sink)),
        duration_s,
        box,
        sink,
        lay_out(field.layout, box, field.nodes or 0, scenario.seed),
        paths,
        list(dict.fromkeys(notes)),
    )


def _steer(routes: list[Route], steer: Steer) -> None:
    routes[steer.target] = routes[steer.target].steered(steer.at_s, steer.to_m, steer.speed_mps)


def _until(routes: list[Route], end_s: float) -> list[Route]:
    return [cut for route in routes if (cut := route.until(end_s))]
