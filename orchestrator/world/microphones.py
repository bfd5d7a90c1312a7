"""Works out what each listening node hears: powers and signatures, never positions."""

import heapq
import math
from collections import defaultdict
from typing import Protocol

from network.util.randomness import derive
from network.util.tuples import make
from network.vocabulary.clocks import TRUE_CLOCK, LocalClock
from network.vocabulary.frames import Point
from network.vocabulary.readings import Ignore, Leg, Listening, Reading, Sense, Tape
from orchestrator.world.logged_readings import LoggedMicrophones
from orchestrator.world.mixed_sound import MixedMicrophones
from orchestrator.world.sensing_noise import SensingNoise, Source
from orchestrator.world.world import World

Cell = tuple[float, float]
Cells = dict[Cell, dict[int, Point]]

ANYWHERE = (math.inf, math.inf)  # the cell of the mobile nodes
_AROUND = [(dx, dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1)]


class AnyMicrophones(Protocol):
    """What an engine needs of any kind of sensing."""

    next_s: float

    def request(self, now_s: float, node: int, request: Listening) -> None: ...

    def take_next(self) -> list[tuple[int, Reading]]: ...


def microphones_of(world: World) -> AnyMicrophones:
    if world.scenario.sensing.mode == "mixed":
        return MixedMicrophones(world)
    if world.measured is None:
        return Microphones(world)
    return LoggedMicrophones(world.measured, world.scenario.sensing, world.errors)


class Microphones:
    """Takes the nodes' requests to listen, and gives each reading when its time has come."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._sensing = world.scenario.sensing
        seed, tagged = world.scenario.seed, self._sensing.mode == "tagged"
        first = derive(seed, "signature")
        # An odd multiplier gives each target its own 32 bits, which say nothing of its number.
        self._signatures = [
            tagged * (1 + (first + i * (first >> 32 | 1)) % 2**32)
            for i in range(len(world.trajectories))
        ]
        self._noise = SensingNoise(world)
        self._asked: list[tuple[float, int, Sense]] = []
        self._clocks: dict[int, LocalClock] = {}  # of the nodes whose clock is not the true one
        self._own_ticks: list[tuple[float, int, float]] = []  # of those nodes, with the period
        self._ignoring: dict[int, dict[int, float]] = defaultdict(dict)  # by signature and node
        self._period_s: dict[int, float] = {}
        # Watchers by period, in cells a sensing range wide: only those near a target cost time.
        self._watchers: dict[float, Cells] = {}
        self._next_tick: dict[float, int] = {}
        self._next_watch_s = math.inf
        self._latest: tuple[float, list[Source]] = (math.nan, [])  # a group listens at one time
        self.next_s = math.inf  # when the next reading is due

    def request(self, now_s: float, node: int, request: Listening) -> None:
        if isinstance(request, Sense):
            heapq.heappush(self._asked, (max(now_s, request.at_s), node, request))
            self.next_s = min(self.next_s, self._asked[0][0])
            return
        if isinstance(request, Ignore):
            self._ignoring[request.signature][node] = request.until_s
            return
        if isinstance(request, Leg):
            self._world.legs[node] = request
            return
        if isinstance(request, LocalClock):
            self._clocks[node] = request
            if request == TRUE_CLOCK:
                del self._clocks[node]
            return
        if isinstance(request, Tape):
            raise TypeError("a scheme that yields Tape must have records = True")
        point, every_s = self._world.true_points[node], request.every_s
        cell = ANYWHERE if node in self._world.mobiles else self._cell(point)
        if node in self._period_s:
            self._watchers[self._period_s.pop(node)][cell].pop(node)
        if every_s > 0:
            self._period_s[node] = every_s
            self._watchers.setdefault(every_s, defaultdict(dict))[cell][node] = point
            self._next_tick.setdefault(every_s, max(0, math.ceil(now_s / every_s)))
            self._next_watch_s = min(self._next_watch_s, self._next_tick[every_s] * every_s)
            self.next_s = min(self.next_s, self._next_watch_s)

    def take_next(self) -> list[tuple[int, Reading]]:
        """The readings that are due at `next_s`, each with its node."""
        readings = self._take_next()
        self.next_s = self._next_watch_s
        for queue in self._asked, self._own_ticks:
            if queue and queue[0][0] < self.next_s:
                self.next_s = queue[0][0]
        return readings

    def _take_next(self) -> list[tuple[int, Reading]]:
        t_s = self.next_s
        sources = self._sources(t_s)
        if self._asked and self._asked[0][0] <= t_s:
            _, node, (asked_s, aimed) = heapq.heappop(self._asked)
            sounds = self._noise.hear(node, t_s, sources, aimed)
            return [(node, make(Reading, (t_s, sounds, asked_s)))]
        nodes = self._on_tick(t_s, sources) if self._next_watch_s <= t_s else self._on_own_tick()
        return [
            (node, make(Reading, (t_s, sounds, None)))
            for node in nodes
            if (sounds := self._noise.hear(node, t_s, sources))
        ]

    def _on_tick(self, t_s: float, sources: list[Source]) -> list[int]:
        """The watchers that wake now. One with a clock of its own wakes within the next period."""
        nodes = set[int]()
        for every_s, tick in self._next_tick.items():
            if tick * every_s == t_s:
                self._next_tick[every_s] += 1
                nodes.update(self._woken(t_s, self._watchers[every_s], sources))
                if self._clocks:
                    self._plan_own_ticks(t_s, (tick + 1) * every_s, every_s, sources)
        self._next_watch_s = min([tick * every_s for every_s, tick in self._next_tick.items()])
        return sorted(nodes.difference(self._clocks) if self._clocks else nodes)

    def _plan_own_ticks(
        self, from_s: float, until_s: float, every_s: float, sources: list[Source]
    ) -> None:
        near = self._woken(until_s, self._watchers[every_s], sources + self._sources(until_s))
        for node in self._clocks.keys() & near:
            clock = self._clocks[node]
            first, last = (math.ceil(clock.local_s(t_s) / every_s) for t_s in (from_s, until_s))
            for tick in range(first, last):
                at_s = max(from_s, clock.true_s(tick * every_s))
                heapq.heappush(self._own_ticks, (at_s, node, every_s))

    def _on_own_tick(self) -> list[int]:
        t_s, node, every_s = heapq.heappop(self._own_ticks)
        if self._period_s.get(node) != every_s:
            return []
        point = self._world.true_points[node]
        cell = ANYWHERE if node in self._world.mobiles else self._cell(point)
        return self._woken(t_s, {cell: {node: point}}, self._sources(t_s))[:1]

    def _cell(self, point: Point) -> Cell:
        return point[0] // self._noise.reach_m, point[1] // self._noise.reach_m

    def _woken(self, t_s: float, cells: Cells, sources: list[Source]) -> list[int]:
        if self._sensing.false_alarms:  # a false alarm can come at any node
            return [node for nodes in cells.values() for node in nodes]
        range_m, woken = self._noise.reach_m, [*cells.get(ANYWHERE, ())]
        for position, signature, _, _ in sources:
            (column, row), ignoring = self._cell(position), self._ignoring[signature]
            woken += [
                node
                for dx, dy in _AROUND
                if (watchers := cells.get((column + dx, row + dy)))
                for node, point in watchers.items()
                if math.dist(point, position) <= range_m and ignoring.get(node, 0.0) <= t_s
            ]
        return woken

    def _sources(self, t_s: float) -> list[Source]:
        if t_s != self._latest[0]:
            trajectories, present = self._world.trajectories, self._world.targets_at(t_s)
            self._latest = (
                t_s,
                [(at, self._signatures[i], trajectories[i].importance, i) for i, at in present],
            )
        return self._latest[1]
