"""The present state of a run, kept small, for a page that opens late."""

import math
from collections import deque
from operator import itemgetter
from typing import Any

from network.frames import Point
from orchestrator.results.scores import TICK_S
from orchestrator.views.chronicle import Item, nearest_target
from orchestrator.world.world import World

_LATEST_OF_EACH = ("state", "listen", "move", "place")  # by station
_RECENT = {
    "frame": 1500,
    "drop": 500,
    "truth": 2000,
    "estimate": 2000,
    "say": 200,
    "lead": 100,
    "plan": 1,
}
MOST_SCORES = 1000


class Present:
    def __init__(self) -> None:
        self._latest: dict[Any, Item] = {}
        self._recent: dict[str, deque[Item]] = {}
        self._spent_j: dict[int, float] = {}
        self._scores: list[Item] = []

    def add(self, item: Item) -> None:
        kind = item[1]
        if kind in _LATEST_OF_EACH:
            self._latest[kind, item[2]] = item
        elif kind == "spent":
            self._spent_j.update(item[2])
        elif kind == "score":
            self._scores.append(item)
            if len(self._scores) > MOST_SCORES:
                del self._scores[-2::-2]
        else:
            self._recent.setdefault(kind, deque(maxlen=_RECENT.get(kind, 20))).append(item)

    def items(self) -> list[Item]:
        recent = [item for some in self._recent.values() for item in some]
        spent = (0.0, "spent", list(self._spent_j.items()))
        return sorted([spent, *self._latest.values(), *recent, *self._scores], key=itemgetter(0))


class Held:
    """The score `held` so far. `orchestrator.results.scores` has the last word, at the end."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._arriving: deque[tuple[float, int, float, Point]] = deque()
        self._newest: dict[int, tuple[float, int | None]] = {}  # each track's time and target
        self._tick = self._due = self._held = 0

    def add(self, received_s: float, track: int, t_s: float, at: Point, readings: int) -> None:
        if readings > 0 or not self._world.scenario.score.measured_only:
            self._arriving.append((received_s, track, t_s, at))

    def until(self, now_s: float) -> float | None:
        max_age_s = self._world.scenario.score.max_age_s
        while (t_s := self._tick * TICK_S) <= now_s:
            self._tick += 1
            while self._arriving and self._arriving[0][0] <= t_s:
                self._take(*self._arriving.popleft()[1:])
            self._newest = {k: one for k, one in self._newest.items() if t_s - one[0] < max_age_s}
            followed = {target for _, target in self._newest.values()}
            for target, _ in self._world.present(t_s):
                if self._world.routes[target].start_s + max_age_s <= t_s:
                    self._due += 1
                    self._held += target in followed
        return self._held / self._due if self._due else None

    def _take(self, track: int, t_s: float, at: Point) -> None:
        if t_s >= self._newest.get(track, (-math.inf,))[0]:
            nearest = nearest_target(self._world, t_s, at)
            is_good = nearest and math.dist(nearest[1], at) <= self._world.scenario.score.gate_m
            self._newest[track] = t_s, nearest[0] if nearest and is_good else None
