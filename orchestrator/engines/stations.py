"""The stations of a run: switches them on and off, gives them turns, and carries out their outputs.

An engine extends this with where they run. All that decides a run's result is here, or below.
"""

import contextlib
import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, Protocol

from motefield.network.mac.standards import STANDARDS
from motefield.network.phy.neighbours import Neighbours
from motefield.network.phy.placement import Placement
from motefield.network.phy.settings import Radio
from motefield.network.vocabulary.clocks import LocalClock
from motefield.network.vocabulary.ending import EndCause
from motefield.network.vocabulary.frames import SINK, Frame
from motefield.network.vocabulary.outputs import (
    FlashEntry,
    FlashKey,
    Holding,
    Output,
    Printed,
    Work,
    WriteFlash,
)
from motefield.network.vocabulary.records import Event, Reception, Sent
from motefield.node.runtime.deployment import Hardware
from motefield.orchestrator.engines.all_queues import AllQueues
from motefield.orchestrator.engines.event_queue import EventQueue
from motefield.orchestrator.engines.fault_timer import FaultTimer
from motefield.orchestrator.engines.hooks import RunContext
from motefield.orchestrator.results.energy import EnergyAccounts
from motefield.orchestrator.results.printed import PrintedFiles
from motefield.orchestrator.world.air import air_of

Call = tuple[int, tuple[Any, ...]]  # a station, and the arguments of its turn


class Timed(Protocol):
    @property
    def next_s(self) -> float: ...


class Driven(Protocol):
    """A `Station`, or what stands for one that is elsewhere."""

    @property
    def timers(self) -> Timed: ...

    @property
    def drain(self) -> Callable[[], list[Output]]: ...


class Stations(ABC):
    """It is the medium's `MediumHost`."""

    faults: FaultTimer  # the engine sets it before it switches any station on

    def __init__(self, context: RunContext) -> None:
        world = self.world = context.world
        self._journal, self._observer = context.journal, context.observer
        self.events = EventQueue(world.duration_s, self._measure_queue)
        self.at, self.pending = self.events.at, self.events.pending
        self.record = self._journal.add_reception
        standard = STANDARDS[world.scenario.radio.standard]
        self.medium = standard.medium(self, air_of(world), world.channel_faults)
        self.down = self.medium.down
        self.accounts = EnergyAccounts(world, self.medium)
        self.inputs = world.inputs(self.note)
        self.queues = AllQueues(len(world.points))
        self.printed = PrintedFiles(context.folder.printed)
        self.flash: dict[int, dict[FlashKey, FlashEntry]] = defaultdict(dict)  # by station
        self.by_id: dict[int, Driven] = {}
        self.acting = SINK  # the station to blame for an exception
        self._wake_s: dict[int, float] = {}
        self._kept: dict[int, list[tuple[Any, ...]]] = {}  # turns, until a station resumes
        #: For the rarer outputs, by type. Any other is a request to the world.
        self.handlers: dict[type, Callable[[float, int, Any], object]] = {
            **self.medium.handlers,
            WriteFlash: self._write_flash,
            Printed: lambda _, id, printed: self.printed.add(id, printed),
            Holding: lambda _, id, holding: self.queues.hold(id, holding),
            Work: lambda now_s, id, work: self.ask(now_s, id, "work", work),
            LocalClock: self._set_clock,
        }

    # Where the stations run.

    @abstractmethod
    def build(self, stations: Iterable[tuple[Placement, Hardware]]) -> None:
        """Put each in `by_id`, and give its meter to the accounts."""

    @abstractmethod
    def ask(self, now_s: float, id: int, turn: str, *arguments: Any) -> Any:
        """Call a method of a `Station`, carry out its outputs, and return its answer."""

    def ask_each(self, now_s: float, turn: str, calls: Sequence[Call]) -> list[Any]:
        return [self.ask(now_s, id, turn, *arguments) for id, arguments in calls]

    def ask_all(self, now_s: float, ids: Sequence[int], turn: str, *arguments: Any) -> list[Any]:
        return self.ask_each(now_s, turn, [(id, arguments) for id in ids])

    # Lives.

    def prepare(self, id: int) -> bool:
        """Whether a dead station can run again. If so, `switch_on` must follow."""
        return True

    def switch_on(self, now_s: float, ids: Sequence[int]) -> None:
        self.build(self._parts(now_s, id) for id in ids)
        self.ask_all(now_s, ids, "start")
        self._give_missed(now_s, ids)

    def switch_off(self, now_s: float, id: int, cause: EndCause) -> None:
        if self.down.get(id) != "dead":
            self.ask(now_s, id, "end", cause)
            self.medium.stop(now_s, id, "dead")
            self._kept.pop(id, None)
            self.accounts.on_death(now_s, id)
            self.inputs.on_death(now_s, id)

    def pause(self, now_s: float, id: int) -> None:
        self.medium.stop(now_s, id, "paused")

    def resume(self, now_s: float, id: int) -> None:
        self.medium.resume(now_s, id)
        self._give_missed(now_s, [id])
        self.carry_out(now_s, id)
        for turn in self._kept.pop(id, ()):
            self.tell(now_s, id, *turn)

    def change_radio(self, radio: Radio) -> None:
        self.medium.change_radio(radio)

    def living(self) -> list[int]:
        return [id for id in self.by_id if self.down.get(id) != "dead"]

    def wind_up(self, now_s: float) -> None:
        """End each life after a failure, which any further error only follows from."""
        for id in self.living():
            with contextlib.suppress(Exception, SystemExit):
                self.ask(now_s, id, "end", "stopped")

    def place_of(self, now_s: float, id: int) -> Placement:
        """For the station's next life."""
        world, earlier = self.world, self.medium.places.get(id)
        return Placement(
            id,
            world.position(id, now_s),
            world.sink,
            Neighbours(partial(world.neighbours_of, id), world.scenario.energy.battery_j),
            world.radio_at(now_s),
            world.scenario.seed,
            earlier.life + 1 if earlier else 0,
            links=world.expected_links,
            nodes=len(world.positions),
            mobiles=world.mobiles,
            sink_in_range=world.sink_in_range(id),
            channel_busy=self.channel_busy,
        )

    def _parts(self, now_s: float, id: int) -> tuple[Placement, Hardware]:
        self.acting, world = id, self.world
        self.queues.on_switching_on(id)
        place, charge_j = self.place_of(now_s, id), self.accounts.on_switching_on(now_s, id)
        self.medium.switch_on(now_s, place, charge_j)
        clock_rate, flash = world.errors.clock_rate(id), self.flash.get(id, {})
        return place, Hardware(charge_j, clock_rate, world.scenario.flash, flash)

    # Events.

    def tell(self, now_s: float, id: int, turn: str, *arguments: Any) -> None:
        """A turn that waits if the station is paused."""
        if id not in self.down:
            self.ask(now_s, id, turn, *arguments)
        elif self.down[id] == "paused":
            self._kept.setdefault(id, []).append((turn, *arguments))

    def bill(self, now_s: float, node: int, cost_j: float) -> None:
        self.at(now_s, self._pay, node, self.medium.places[node].life, cost_j)

    def _pay(self, now_s: float, node: int, life: int, cost_j: float) -> None:
        if self.medium.places[node].life == life:
            self.tell(now_s, node, "pay", cost_j)

    def give_inputs(self, now_s: float) -> None:
        if len(due := self.inputs.take_next()) > 1:
            self.ask_each(now_s, "give", [(id, (one,)) for id, one in due if id not in self.down])
        elif due and due[0][0] not in self.down:
            self.ask(now_s, due[0][0], "give", due[0][1])

    def _give_missed(self, now_s: float, ids: Sequence[int]) -> None:
        for id in ids:
            if (one := self.inputs.lasting.get(id)) and id not in self.down:
                self.ask(now_s, id, "give", one)

    def wake(self, now_s: float, first: int) -> None:
        """With it, all the stations whose wakes come next and at the same time."""
        heap, due = self.events.heap, []
        others = self.events.take_run(self.wake) if heap and heap[0][0] == now_s else ()
        for id in (first, *others):
            if self._wake_s.get(id) == now_s:
                del self._wake_s[id]
                if id in self.down:
                    continue
                if self.by_id[id].timers.next_s <= now_s:
                    due.append(id)
                elif self.by_id[id].timers.next_s < math.inf:  # most timers are cancelled
                    self.carry_out(now_s, id)
        if due:
            self.ask_all(now_s, due, "wake")

    # Outputs.

    def carry_out(self, now_s: float, id: int) -> None:
        station = self.by_id[id]
        output: Any
        for output in station.drain():
            kind = type(output)
            if kind is Reception:
                self.record(output)
            elif kind is Frame:
                if id not in self.down:
                    self.medium.send(now_s, output)
            elif kind is Event:
                self.on_event(output)
            elif kind is Sent:
                self.record_sent(output)
            else:
                self.handlers.get(kind, self.inputs.request)(now_s, id, output)
        wake_s = station.timers.next_s
        if wake_s < self._wake_s.get(id, math.inf) and wake_s <= self.events.end_s:
            wake_s = self._wake_s[id] = max(now_s, wake_s)
            self.at(wake_s, self.wake, id)

    def _write_flash(self, now_s: float, id: int, write: WriteFlash) -> None:
        self.flash[id][write.key] = FlashEntry(write.data, write.size_bytes)

    def _set_clock(self, now_s: float, id: int, clock: LocalClock) -> None:
        """Its radio stamps frames by it, and its inputs keep time by it."""
        self.medium.clocks[id] = clock
        self.inputs.request(now_s, id, clock)

    def record_sent(self, sent: Sent) -> None:
        self._journal.add_sent(sent)
        if self.faults.injector.awaiting_act:
            self.faults.injector.observe_act(sent)
            self.faults.plan()

    def on_event(self, event: Event) -> None:
        """One of a station's own."""
        if event.event == "tally":  # the commonest, and only a measure
            self._journal.add_event(event)
            return
        self.note(event)
        self.faults.injector.observe(event)
        self.faults.plan()
        if event.event == "died" and event.node is not None:
            self.switch_off(event.t_s, event.node, "drained")

    def note(self, event: Event) -> None:
        if event.event == "died" and self.world.scenario.until == "first-death":
            self.events.end_s = self.events.now_s
        self._journal.add_event(event)
        self._observer.event(event)

    def channel_busy(self, id: int) -> float:
        return self.medium.transmissions.busy_share(
            id, self.medium.channel_at(id), self.events.now_s
        )

    def _measure_queue(self) -> None:
        self.queues.hold(None, Holding("flight", self.events.bytes_in_flight(self.wake)))
        self.events.drop_stale(self.wake, self._wake_s)
