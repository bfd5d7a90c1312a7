"""Works out what each listening node hears: powers and signatures, never positions."""

import heapq
import math
from collections import defaultdict

from motefield.network.util.randomness import derive
from motefield.network.util.tuples import make
from motefield.network.vocabulary.clocks import LocalClock
from motefield.network.vocabulary.frames import Point
from motefield.node.interface.readings import Ignore, Listening, Reading, Sense, Tape, Watch
from motefield.orchestrator.workloads.tracking.keys import keys_of
from motefield.orchestrator.workloads.tracking.sound.own_ticks import OwnTicks
from motefield.orchestrator.workloads.tracking.sound.sensing_noise import SensingNoise, Source
from motefield.orchestrator.workloads.tracking.targets import Targets
from motefield.orchestrator.world.world import World

Cell = tuple[float, float]
Cells = dict[Cell, dict[int, Point]]

ANYWHERE = (math.inf, math.inf)  # the cell of the nodes that move
LOOK_EVERY_S, MOST_LOOKS = 0.25, 100  # for where the sources go within a period
_AROUND = [(dx, dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1)]


class Microphones:
    """Takes the nodes' requests to listen, and gives each reading when its time has come."""

    def __init__(self, world: World, targets: Targets) -> None:
        self._world, self._targets = world, targets
        self._sensing = keys_of(world.scenario).sensing
        seed, tagged = world.scenario.seed, self._sensing.mode == "tagged"
        first = derive(seed, "signature")
        # An odd multiplier gives each target its own 32 bits, which say nothing of its number.
        self._signatures = [
            tagged * (1 + (first + i * (first >> 32 | 1)) % 2**32)
            for i in range(len(self._targets.paths))
        ]
        self._noise = SensingNoise(world, targets)
        self._asked: list[tuple[float, int, Sense]] = []
        self._own = OwnTicks()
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
        if isinstance(request, LocalClock):
            self._own.set_clock(node, request)
            self._replan(now_s, node)
            return
        if isinstance(request, Tape):
            raise TypeError("a scheme that yields Tape must have records = True")
        if not isinstance(request, Watch):
            return
        point, every_s = self._world.true_points[node], request.every_s
        cell = ANYWHERE if node in self._world.moving else self._cell(point)
        if node in self._period_s:
            self._watchers[self._period_s.pop(node)][cell].pop(node)
        if every_s > 0:
            self._period_s[node] = every_s
            self._watchers.setdefault(every_s, defaultdict(dict))[cell][node] = point
            self._next_tick.setdefault(every_s, max(0, math.ceil(now_s / every_s)))
            self._next_watch_s = min(self._next_watch_s, self._next_tick[every_s] * every_s)
            self.next_s = min(self.next_s, self._next_watch_s)
        self._replan(now_s, node)

    def on_death(self, now_s: float, node: int) -> None:
        self.request(now_s, node, Watch(0.0))

    def take_next(self) -> list[tuple[int, Reading]]:
        """The readings that are due at `next_s`, each with its node."""
        readings = self._take_next()
        asked_s = self._asked[0][0] if self._asked else math.inf
        self.next_s = min(self._next_watch_s, self._own.next_s, asked_s)
        return readings

    def _take_next(self) -> list[tuple[int, Reading]]:
        t_s = self.next_s
        sources = self._sources(t_s)
        if self._asked and self._asked[0][0] <= t_s:
            _, node, (asked_s, aimed) = heapq.heappop(self._asked)
            sounds = self._noise.hear(node, t_s, sources, aimed)
            return [(node, make(Reading, (t_s, sounds, asked_s, b"")))]
        on_tick = self._on_tick if self._next_watch_s <= t_s else self._on_own_tick
        return [
            (node, make(Reading, (t_s, sounds, None, b"")))
            for node in on_tick(t_s, sources)
            if (sounds := self._noise.hear(node, t_s, sources))
        ]

    def _on_tick(self, t_s: float, sources: list[Source]) -> list[int]:
        """The watchers that wake now. One with a clock of its own wakes within the next period."""
        nodes = set[int]()
        for every_s, tick in self._next_tick.items():
            if tick * every_s == t_s:
                self._next_tick[every_s] += 1
                nodes.update(self._woken(t_s, self._watchers[every_s], sources))
                if self._own.clocks:
                    self._plan_own_ticks(t_s, (tick + 1) * every_s, every_s)
        self._next_watch_s = min([tick * every_s for every_s, tick in self._next_tick.items()])
        return sorted(node for node in nodes if node not in self._own.clocks)

    def _plan_own_ticks(self, from_s: float, until_s: float, every_s: float) -> None:
        """For the watchers that a source comes near at any time of this period."""
        looks = min(MOST_LOOKS, math.ceil(every_s / LOOK_EVERY_S))
        times_s = [*(from_s + every_s * i / looks for i in range(looks)), until_s]
        sources = [source for t_s in times_s for source in self._sources(t_s)]
        near = self._woken(until_s, self._watchers[every_s], sources)
        near += self._watchers[every_s].get(ANYWHERE, ())  # their next legs are not yet known
        for node in self._own.clocks.keys() & near:
            self._own.plan(node, every_s, from_s, until_s)

    def _replan(self, now_s: float, node: int) -> None:
        """The node's watch or clock has changed, in the middle of a period."""
        self._own.cancel(node)
        if node in self._own.clocks and (every_s := self._period_s.get(node)):
            self._own.plan(node, every_s, now_s, self._next_tick[every_s] * every_s)
            self.next_s = min(self.next_s, self._own.next_s)

    def _on_own_tick(self, t_s: float, sources: list[Source]) -> list[int]:
        if (node := self._own.take_next()) is None:
            return []
        point = self._world.true_points[node]
        cell = ANYWHERE if node in self._world.moving else self._cell(point)
        return self._woken(t_s, {cell: {node: point}}, sources)[:1]

    def _cell(self, point: Point) -> Cell:
        return point[0] // self._noise.reach_m, point[1] // self._noise.reach_m

    def _woken(self, t_s: float, cells: Cells, sources: list[Source]) -> list[int]:
        if self._sensing.false_alarms:  # a false alarm can come at any node
            return [node for nodes in cells.values() for node in nodes]
        world, range_m, moving = self._world, self._noise.reach_m, cells.get(ANYWHERE, {})
        woken = [node for node in world.mobiles if node in moving]  # they hear from farther
        on_paths = {n: world.true_position(n, t_s) for n in moving if sources and n in world.paths}
        for position, signature, _, _ in sources:
            (column, row), ignoring = self._cell(position), self._ignoring[signature]
            woken += [
                node
                for watchers in (on_paths, *[cells.get((column + x, row + y)) for x, y in _AROUND])
                if watchers
                for node, point in watchers.items()
                if math.dist(point, position) <= range_m and ignoring.get(node, 0.0) <= t_s
            ]
        return woken

    def _sources(self, t_s: float) -> list[Source]:
        if t_s != self._latest[0]:
            trajectories, present = self._targets.paths, self._targets.at(t_s)
            self._latest = (
                t_s,
                [(at, self._signatures[i], trajectories[i].importance, i) for i, at in present],
            )
        return self._latest[1]
