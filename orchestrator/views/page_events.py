"""Turns a run into what the pages draw: a scene, and items for static/model.js to apply.

An item is (t_s, kind, ...). Stations are numbers, and the sink is -1.
"""

import math
from string import ascii_uppercase
from typing import Any

import numpy as np

from network.radio.channel_faults import Obstacle
from network.vocabulary.frames import Point
from network.vocabulary.records import Event, Reception, Record, Sent
from orchestrator.faults.victims import group_in
from orchestrator.results.scores import radius_95_m
from orchestrator.views.narrator import Narrator
from orchestrator.world.world import World

Item = tuple[Any, ...]

_STATES = {"kill": "dead", "pause": "paused", "drain": "empty"}
_STATES_AFTER = {"died": "empty", "crash": "dead", "restart": "up", "resume": "up"}


def scene(world: World, name: str, engine: str) -> dict[str, Any]:
    scenario, count = world.scenario, len(world.positions)
    corners = np.vstack((world.positions, [world.sink, world.field[:2], world.field[2:]]))
    where = {"processes": "real processes", "virtual": "virtual time", "docker": "containers"}
    return {
        "name": name,
        "about": f"{scenario.scheme_name.rpartition(':')[2]} · {count:,} nodes · "
        f"{where.get(engine, engine)} · seed {scenario.seed}",
        "duration_s": world.duration_s,
        "field": world.field,
        "bounds": [*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist()],
        "sink": world.sink,
        "nodes": world.positions.round(2).tolist(),
        "offsets_m": (world.true_positions - world.positions).round(3).tolist()
        if scenario.errors.position_m
        else None,
        "names": world.names,
        "battery_j": scenario.energy.battery_j,
        "charges_j": list(map(world.charge_j, range(count)))
        if scenario.energy.least_charge < 1
        else None,
        "radio_range_m": scenario.radio.range_m,
        "sensing_range_m": scenario.sensing.range_m,
        "max_age_s": scenario.score.max_age_s,
        "lead_lasts_s": scenario.lead_lasts_s,
    }


def nearest_target(world: World, t_s: float, at: Point) -> tuple[int, Point] | None:
    return min(world.targets_at(t_s), key=lambda one: math.dist(one[1], at), default=None)


class PageEvents:
    """Turns journal records into items, which collect in `items` for the caller to take."""

    def __init__(self, world: World) -> None:
        self.items: list[Item] = []
        self.narrator = Narrator(lambda t_s, *said: self.add(t_s, "say", *said), self._track_name)
        self._world = world
        self._track_names: dict[str, str] = {}
        self._air: Item = ()

    def add(self, t_s: float, *parts: Any) -> None:
        self.items.append((round(t_s, 3), *parts))

    def on_record(self, record: Record) -> None:
        if isinstance(record, Sent):
            self.add(record.t_s, "frame", record.kind, record.node, record.receivers)
        elif isinstance(record, Reception):
            if record.cause and record.cause != "duplicate" and record.kind:
                self.add(record.t_s, "drop", record.kind, record.src, record.node, record.cause)
        else:
            self.narrator.on_record(record)
            if parts := self._of_event(record):
                self.add(record.t_s, *parts)

    def estimate(
        self, received_s: float, track: int, t_s: float, at: Point, error_m2: float
    ) -> None:
        nearest = nearest_target(self._world, t_s, at)
        radius_m = round(radius_95_m(error_m2), 4)
        truth = nearest and _rounded(nearest[1])
        name = self._track_name(track)
        self.add(received_s, "estimate", name, round(t_s, 3), *_rounded(at), radius_m, truth)

    def sample_world(self, t_s: float) -> None:
        """Add what the journal lacks: the targets' positions, and the current channel faults."""
        world = self._world
        for target, at in world.targets_at(t_s):
            self.add(t_s, "truth", target, *_rounded(at))
        obstacles = [
            one
            for one in world.channel_faults.obstacles
            if one.where and one.schedule.began_s(t_s) is not None  # two sets have no shape
        ]
        radio = world.radio_at(t_s)
        air = (
            list(map(_shape, obstacles)),
            radio.loss * (t_s < world.channel_faults.calm_s),
            radio.latency_ms,
        )
        if air != self._air:
            self._air = air
            self.add(t_s, "air", *air)

    def _of_event(self, event: Event) -> Item | None:
        """A user's scheme may note anything under these names, so only the usual forms count."""
        node = event.node
        match event.event, event.fields:
            case "steer", {"to_m": (x_m, y_m)}:
                return "goal", x_m, y_m
            case _ if node is None:
                return None
            case "fault", {"action": str(action)} if action in _STATES:
                return "state", node, _STATES[action]
            case name, _ if name in _STATES_AFTER:
                return "state", node, _STATES_AFTER[name]
            case "listen", {"every_s": int(every_s) | float(every_s)}:
                return "listen", node, round(every_s, 3)
            case "register", {"container": container}:
                return "place", node, f"Container {container}"
            case "lead", {**fields}:
                members = group_in(event, self._world)
                return "lead", self._track_name(fields.get("track", 0)), node, members
            case ("track_end" | "merge", {**fields}):
                return "over", self._track_name(fields.get("track", 0))
            case "move", {"from_m": (x, y), "to_m": (to_x, to_y), "speed_mps": float(speed_mps)}:
                leg = x, y, to_x, to_y, speed_mps
                return ("move", node, *_rounded(leg)) if _are_numbers(*leg) else None
            case "plan", {"tracks": [*_]}:
                return "plan", node
            case "stand", _:
                return "stand", node
            case "search", {"circle_m": [*shape]} | {"region_m": [*shape]} if _are_numbers(*shape):
                return ("search", _rounded(shape)) if len(shape) in (3, 4) else None
        return None

    def _track_name(self, track: object) -> str:
        """Names tracks A, B, C and so on, since a ten-digit id is hard to remember."""
        if str(track) not in self._track_names:
            lap, letter = divmod(len(self._track_names), len(ascii_uppercase))
            self._track_names[str(track)] = ascii_uppercase[letter] + (str(lap + 1) if lap else "")
        return self._track_names[str(track)]


def _are_numbers(*values: object) -> bool:
    return all(isinstance(one, int | float) and math.isfinite(one) for one in values)


def _rounded(metres: Any) -> list[float]:
    return [round(one, 3) for one in metres]


def _shape(obstacle: Obstacle) -> dict[str, Any]:
    if obstacle.cause == "jam":
        return {"circle_m": obstacle.where}
    return {("x_m", "y_m")[obstacle.axis]: obstacle.where[0], "one_way": obstacle.one_way}
