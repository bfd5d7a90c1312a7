"""Decides whom each fault hits and when. An engine's `Hands` do the deed."""

import heapq
import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

from network.frames import SINK
from network.outputs import Event
from network.randomness import Stream
from orchestrator.scenario.faults import OF_THE_AIR, Fault, Steer
from orchestrator.world.world import World

SKEW_MS = 100.0
UNDOING = {"kill": "restart", "pause": "resume", "skew": "unskew"}


class Hands(Protocol):
    def now_s(self) -> float: ...

    def note(self, event: Event) -> None: ...

    def kill(self, station: int) -> None: ...

    def restart(self, station: int) -> None: ...

    def pause(self, station: int) -> None: ...

    def resume(self, station: int) -> None: ...

    def tamper(self, node: int, what: str, amount: float) -> None: ...

    def retune(self) -> None: ...


class Lead(NamedTuple):
    t_s: float
    node: int
    group: list[int]


def group_in(lead: Event, world: World) -> list[int]:
    """A user's scheme may note anything as its group, so only the nodes in it count."""
    group = lead.fields.get("group")
    members = group if isinstance(group, list | tuple) else ()
    return [one for one in members if isinstance(one, int) and SINK < one < len(world.positions)]


class Saboteur:
    def __init__(self, world: World, hands: Hands) -> None:
        self._world = world
        self._hands = hands
        self._calm_s = world.weather.calm_s
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._due_s = 0.0  # of the present act, so that a late timer does not delay its undoing
        self._leads: dict[str, Lead] = {}  # the latest of each track
        self._lead_lasts_s = world.scenario.lead_lasts_s
        self._lying_in_wait: list[Fault] = []
        self._empty: set[int] = set()
        # By action and station: which blow it was, so that an older one does not undo a newer.
        self._struck: dict[str, dict[int, int]] = {action: {} for action in UNDOING}
        self._lost: dict[int, int] = {}
        self._random = Stream(world.scenario.seed, "faults")
        for fault in world.scenario.faults:
            self.plan(fault)
        for steer in world.scenario.steers:
            self.plan(steer)
        if self._calm_s < math.inf:
            heapq.heappush(self._agenda, (self._calm_s, next(self._order), self._calm))

    @property
    def next_s(self) -> float:
        return self._agenda[0][0] if self._agenda else math.inf

    def plan(self, change: Fault | Steer) -> None:
        if isinstance(change, Fault):
            self._at(change.at_s, partial(self._strike, change, 0))
        else:  # its route already has the turn
            tell = partial(self._note, None, "steer", target=change.target, to_m=change.to_m)
            self._at(change.at_s, tell)

    def act(self) -> None:
        """To be called at `next_s`."""
        self._due_s, _, action = heapq.heappop(self._agenda)
        action()

    def is_down(self, station: int) -> bool:
        return station in self._empty or any(station in self._struck[a] for a in ("kill", "pause"))

    def observe(self, event: Event) -> None:
        """It learns who leads as anyone reading the journal would. `next_s` may change."""
        if event.node is None:
            return
        if event.event == "died":
            self._empty.add(event.node)
        elif event.event == "lead":
            self._leads = {t: lead for t, lead in self._leads.items() if self._is_current(lead)}
            group = group_in(event, self._world) or [event.node]
            self._leads[str(event.fields.get("track", 0))] = Lead(event.t_s, event.node, group)
            while self._lying_in_wait:
                self._at(self._hands.now_s(), partial(self._hit, self._lying_in_wait.pop(0)))
        elif event.event in ("merge", "track_end"):
            self._leads.pop(str(event.fields.get("track", 0)), None)

    def lose(self, station: int) -> None:
        """Something outside the run has killed it."""
        if station not in self._empty and station not in self._struck["kill"]:
            self._kill(station)
            self._note(station, "fault", action="kill", who="outside")
            self._lost[station] = self._struck["kill"][station] = next(self._order)

    def find(self, station: int) -> None:
        if station in self._lost:
            self._undo("kill", station, self._lost.pop(station))

    def _kill(self, station: int) -> None:
        self._hands.kill(station)
        for cured in ("pause", "skew"):
            self._struck[cured].pop(station, None)

    def _at(self, t_s: float, action: Callable[[], None]) -> None:
        if t_s < min(self._calm_s, self._world.duration_s):
            heapq.heappush(self._agenda, (t_s, next(self._order), action))

    def _is_current(self, lead: Lead) -> bool:
        return self._hands.now_s() - lead.t_s < self._lead_lasts_s and not self.is_down(lead.node)

    def _strike(self, fault: Fault, count: int) -> None:
        if self._due_s >= self._world.healed_s(fault):
            return
        if fault.every_s:
            self._at(
                fault.at_s + (count + 1) * fault.every_s, partial(self._strike, fault, count + 1)
            )
        if fault.action == "revive":
            self._revive(fault)
        elif fault.action == "heal":
            self._note(None, "heal")
        elif fault.action in OF_THE_AIR:
            self._tell_of_air(fault)
        else:
            self._hit(fault)

    def _revive(self, fault: Fault) -> None:
        named = [SINK] if fault.who == "sink" else self._world.named_in(fault)
        for action in ("kill", "pause"):
            for station, blow in list(self._struck[action].items()):
                if fault.who is None or station in named:
                    self._undo(action, station, blow)

    def _tell_of_air(self, fault: Fault) -> None:
        """The channel works these out for itself. The journal only tells of them."""
        if fault.action == "radio":
            self._hands.retune()
        where = {
            k: v
            for k in ("x_m", "y_m", "one_way", "circle_m", "loss", "latency_ms", "times")
            if (v := getattr(fault, k)) is not None
        }
        hit: list[int | None] = [None]
        if fault.circle_m:
            x, y, radius_m = fault.circle_m
            hit = [n for n, at in self._world.points.items() if math.dist(at, (x, y)) <= radius_m]
        for station in hit:
            self._note(station, "fault", action=fault.action, **where)
        if fault.for_s and fault.for_s < (fault.every_s or math.inf):
            heal = partial(self._note, None, "heal", action=fault.action, **where)
            if self._due_s + fault.for_s < self._world.healed_s(fault):
                self._at(self._due_s + fault.for_s, heal)

    def _victims(self, fault: Fault) -> list[int]:
        if fault.who == "sink":
            return [SINK]
        if fault.share is not None:
            count = round(fault.share * len(self._world.positions))
            up = [node for node in range(len(self._world.positions)) if not self.is_down(node)]
            return sorted(sorted(up, key=lambda _: self._random.uniform())[:count])
        if fault.who not in (None, "leader", "group"):
            return self._world.named_in(fault)
        leads = [lead for lead in self._leads.values() if self._is_current(lead)]
        if not leads and fault not in self._lying_in_wait:
            self._lying_in_wait.append(fault)
        return [
            node for lead in leads for node in (lead.group if fault.who == "group" else [lead.node])
        ]

    def _hit(self, fault: Fault) -> None:
        action, hands = fault.action, self._hands
        for station in dict.fromkeys(self._victims(fault)):
            # A kill reaches a paused station. Nothing else can.
            if self.is_down(station) and not (
                action == "kill" and station in self._struck["pause"]
            ):
                continue
            if action == "kill":
                self._kill(station)
            elif action == "pause":
                hands.pause(station)
            else:
                hands.tamper(
                    station, action, (SKEW_MS if fault.skew_ms is None else fault.skew_ms) / 1000
                )
            who = "node" if fault.named_nodes else fault.who or "leader"
            self._note(station, "fault", action=action, who=who)
            if action == "drain":
                self._empty.add(station)
                continue
            blow = self._struck[action][station] = next(self._order)
            if fault.for_s:
                self._at(self._due_s + fault.for_s, partial(self._undo, action, station, blow))

    def _undo(self, action: str, station: int, blow: int) -> None:
        if self._struck[action].get(station) != blow:
            return
        del self._struck[action][station]
        if station in self._empty:
            return
        self._note(station, UNDOING[action])
        if action == "kill":
            self._hands.restart(station)
        elif action == "pause":
            self._hands.resume(station)
        else:
            self._hands.tamper(station, "skew", 0.0)

    def _calm(self) -> None:
        self._note(None, "calm")
        self._lying_in_wait.clear()
        for action, struck in self._struck.items():
            for station, blow in list(struck.items()):
                self._undo(action, station, blow)

    def _note(self, station: int | None, event: str, **fields: object) -> None:
        self._hands.note(Event(self._hands.now_s(), station, event, fields))
