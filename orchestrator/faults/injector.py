"""Applies each fault when it is due, and later undoes it, through an engine's `FaultActions`."""

import heapq
import itertools
import math
import sys
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Literal

from motefield.network.vocabulary.frames import SINK
from motefield.network.vocabulary.records import Event, Record
from motefield.orchestrator.faults.conditions import UNDOING, Conditions, FaultActions, Hold
from motefield.orchestrator.faults.outside import JUST_AFTER_S, OutsideFaults
from motefield.orchestrator.faults.victims import Victims
from motefield.orchestrator.faults.waiting import LateFaults, Strike, act_of
from motefield.orchestrator.scenario.faults import CHANNEL_ACTIONS, Change, Fault
from motefield.orchestrator.world.world import World

SKEW_MS = 100.0
_CHANNEL_KEYS = (
    *("x_m", "y_m", "between", "one_way", "circle_m", "channel"),
    *("loss", "latency_ms", "times", "type", "chance", "delay_ms"),
)


class FaultInjector:
    def __init__(self, world: World, actions: FaultActions) -> None:
        self._world = world
        self._actions = actions
        self._calm_s = world.channel_faults.calm_s
        self._schedule: list[tuple[float, int, Callable[[], object]]] = []
        self._order = itertools.count()
        self._due_s = 0.0  # of the current action, so that a late timer does not delay its undoing
        self._conditions = Conditions(actions, lambda id: self._victims.roles.pop(id, None))
        self._victims = Victims(world, self._conditions.is_down)
        self.outside = OutsideFaults(world)
        self.acted_s = -1.0  # when it last did, other than to begin a fault from outside
        self._faults_planned = 0
        self._awaiting_role: list[Strike] = []
        self.awaiting_act: list[Strike] = []
        self._late = LateFaults()
        for fault in world.scenario.faults:
            self.plan(fault)
        for change in world.changes().values():
            self.plan(change)
        if self._calm_s < math.inf:
            heapq.heappush(self._schedule, (self._calm_s, next(self._order), self._calm))

    @property
    def next_s(self) -> float:
        return self._schedule[0][0] if self._schedule else math.inf

    def plan(self, change: Change) -> None:
        if isinstance(change, Fault):
            inject: Callable[[], object] = partial(self._inject, self._faults_planned, change, 0)
            if not change.outside:
                self._at(change.at_s, inject)
            elif change.at_s < self._world.duration_s:
                # First at its time, since it may be why a restart at that time did not happen.
                first = self._faults_planned - sys.maxsize
                heapq.heappush(self._schedule, (change.at_s, first, inject))
            self._faults_planned += 1
        else:  # the world has it already
            event, fields = change.as_note()
            self._at(change.at_s, partial(self._note, None, event, **fields))

    def act(self) -> None:
        """To be called at `next_s`."""
        self._due_s, _, action = heapq.heappop(self._schedule)
        self.acted_s = self._actions.now_s()
        action()

    def observe(self, event: Event) -> None:
        """Is given each event of a station. `next_s` may change."""
        if event.node is None:
            return
        self._victims.observe(self._actions.now_s(), event)
        if event.event == "died":
            self._conditions.empty.add(event.node)
        elif event.event in ("lead", "role"):
            role = event.fields["name"] if event.event == "role" else "leader"
            for strike in list(self._awaiting_role):
                if (strike.fault.role or "leader") == role:
                    self._awaiting_role.remove(strike)
                    self._at(self._actions.now_s(), partial(self._strike, strike, is_late=True))
        if self.awaiting_act:
            self.observe_act(event)

    def observe_act(self, record: Record) -> None:
        """Is given each frame that is sent while `awaiting_act`. `next_s` may change."""
        act, station, now_s = act_of(record), record.node, self._actions.now_s()
        if act is None or station is None or self._conditions.is_down(station):
            return
        for strike in list(self.awaiting_act):
            fault = strike.fault
            if strike.follows(act) and self._victims.includes(now_s, fault, station):
                strike.acts_left -= 1
                if not strike.acts_left:
                    self.awaiting_act.remove(strike)
                self._at(now_s + (fault.delay_ms or 0.0) / 1000, partial(self._hit, fault, station))

    def conclude(self) -> tuple[list[dict[str, Any]], list[str]]:
        """The faults that were late or found nobody, and the warnings of them."""
        self._give_up_waiting()
        lasts_s = self._world.scenario.lead_lasts_s
        warnings = self._late.warnings(self._victims.has_expired_leads, lasts_s)
        return self._late.listed(), warnings + self.outside.warnings()

    def on_lost(self, station: int, action: Literal["kill", "pause"]) -> None:
        """Something outside the run has killed or paused the station."""
        now_s = self._actions.now_s()
        if self._outside_hold(station, action) or now_s >= self._world.duration_s:
            return
        fault = Fault(now_s, action, "sink" if station == SINK else station, outside=True)
        if hold := self._hit(fault, station):
            self.outside.add(fault, hold)
            self._faults_planned += 1

    def on_found(self, station: int, action: str) -> None:
        """That is over, if the station can indeed run."""
        now_s, held = self._actions.now_s(), self._outside_hold(station, action)
        if held and now_s < self._world.duration_s and self._conditions.end(held):
            self.outside.end(station, now_s)
            self.acted_s = now_s

    def _outside_hold(self, station: int, action: str) -> Hold | None:
        held = self.outside.latest.get(station)
        return held if held and held in self._conditions and held.action == action else None

    def _at(self, t_s: float, action: Callable[[], object], in_calm_too: bool = False) -> None:
        if t_s < self._world.duration_s and (in_calm_too or t_s < self._calm_s):
            heapq.heappush(self._schedule, (t_s, next(self._order), action))

    def _inject(self, number: int, fault: Fault, count: int) -> None:
        if self._due_s >= self._world.healed_s(fault):
            return
        if fault.every_s:
            again_s = fault.at_s + (count + 1) * fault.every_s
            self._at(again_s, partial(self._inject, number, fault, count + 1))
        if fault.action == "revive":
            self._revive(fault)
        elif fault.action == "heal":
            self._note(None, "heal")
        elif fault.action in CHANNEL_ACTIONS:
            self._record_channel_fault(fault)
        elif fault.trigger:
            self._arm(Strike(number, fault, self._due_s, fault.count or 1))
        else:
            self._strike(Strike(number, fault, self._due_s))

    def _arm(self, strike: Strike) -> None:
        """A repeat takes the place of one that is still waiting."""
        self._give_up_on([one for one in self.awaiting_act if one.number == strike.number])
        self.awaiting_act.append(strike)

    def _give_up_on(self, strikes: list[Strike]) -> None:
        for strike in strikes:
            self.awaiting_act.remove(strike)
            if strike.acts_left == (strike.fault.count or 1):
                self._late.add(strike, None)

    def _give_up_waiting(self) -> None:
        self._give_up_on(list(self.awaiting_act))
        while self._awaiting_role:
            self._late.add(self._awaiting_role.pop(), None)

    def _revive(self, fault: Fault) -> None:
        named = [SINK] if fault.who == "sink" else self._world.named_in(fault)
        self._undo_all(("kill", "pause"), None if fault.who is None else named)

    def _record_channel_fault(self, fault: Fault) -> None:
        """Record a channel fault in the journal. The channel applies such faults by itself."""
        if fault.action == "radio":
            self._actions.change_radio()
        where = {key: v for key in _CHANNEL_KEYS if (v := getattr(fault, key)) is not None}
        if fault.who is not None:
            where["senders"] = fault.named_nodes or [fault.who]
        hit: list[int | None] = [None]
        if fault.circle_m:
            (x, y, radius_m), world, now_s = fault.circle_m, self._world, self._actions.now_s()
            hit = [
                n for n in world.points if math.dist(world.position(n, now_s), (x, y)) <= radius_m
            ]
        for station in hit:
            self._note(station, "fault", action=fault.action, **where)
        if fault.for_s and fault.for_s < (fault.every_s or math.inf):
            heal = partial(self._note, None, "heal", action=fault.action, **where)
            if self._due_s + fault.for_s < self._world.healed_s(fault):
                self._at(self._due_s + fault.for_s, heal)

    def _strike(self, strike: Strike, is_late: bool = False) -> None:
        fault, now_s = strike.fault, self._actions.now_s()
        victims = self._victims.pick(now_s, fault)
        if victims is None and all(one.fault != fault for one in self._awaiting_role):
            self._awaiting_role.append(strike)
            return
        hits = sum(bool(self._hit(fault, station)) for station in dict.fromkeys(victims or ()))
        if is_late or not hits:
            self._late.add(strike, now_s if hits else None)

    def _hit(self, fault: Fault, station: int) -> Hold | None:
        action, actions, conditions = fault.action, self._actions, self._conditions
        hold = Hold(station, action, self._due_s + (fault.for_s or math.inf), fault.outside)
        if not conditions.would_matter(hold):
            return None
        was_down = conditions.is_down(station)
        if action != "drain":
            conditions.begin(hold)
        elif was_down:
            conditions.kill(station)
        if action in ("drain", "skew") and not was_down:
            skew_ms = SKEW_MS if fault.skew_ms is None else fault.skew_ms
            actions.apply_fault(station, action, skew_ms / 1000)
        is_by_number = fault.named_nodes or (fault.trigger and fault.who is None)
        fields: dict[str, Any] = {"who": "node" if is_by_number else fault.who or "leader"}
        fields |= {key: one for key in ("after", "wipe", "outside") if (one := getattr(fault, key))}
        if fault.wipe:
            actions.wipe(station)
        self._note(station, "fault", action=action, **fields)
        if action == "drain":
            conditions.empty.add(station)
            if was_down:  # so it cannot say so itself
                self._note(station, "died")
        self._at(hold.until_s, partial(self._undo, hold), fault.outside)
        return hold

    def _undo(self, hold: Hold) -> None:
        if not self._conditions.end(hold):  # its container is away, which now keeps it down
            self.on_lost(hold.station, "kill")
            self._conditions.end(hold)

    def _undo_all(self, actions: Iterable[str], stations: list[int] | None = None) -> None:
        for hold in self._conditions.of_the_run(*actions):
            if stations is None or hold.station in stations:
                self._undo(hold)
        # A process that was killed by hand can be started again, unlike a container.
        for station in [one for one in self.outside.latest if stations is None or one in stations]:
            self._at(self._due_s + JUST_AFTER_S, partial(self.on_found, station, "kill"), True)

    def _calm(self) -> None:
        self._note(None, "calm")
        self._give_up_waiting()
        self._actions.change_radio()
        self._undo_all(UNDOING)

    def _note(self, station: int | None, event: str, **fields: object) -> None:
        self._actions.note(Event(self._actions.now_s(), station, event, fields))
