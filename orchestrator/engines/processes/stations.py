"""Stations that are processes: their lives and their turns."""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import partial
from signal import SIGCONT, SIGKILL, SIGSTOP
from time import monotonic
from typing import Any

import msgpack

from motefield.network.phy.placement import Placement
from motefield.network.phy.settings import Radio
from motefield.network.sockets.process import StationConfig, config_of
from motefield.network.vocabulary.ending import EndCause
from motefield.network.vocabulary.frames import SINK
from motefield.network.vocabulary.outputs import Printed
from motefield.network.vocabulary.portable import flatten
from motefield.network.vocabulary.records import Event, Reception, Record
from motefield.node.runtime.deployment import Hardware
from motefield.orchestrator.common.errors import RunFailed
from motefield.orchestrator.engines.hooks import Hung, RunContext
from motefield.orchestrator.engines.processes.copies import deliver, hand_over
from motefield.orchestrator.engines.processes.hosts import Hosts
from motefield.orchestrator.engines.processes.outside import Outside
from motefield.orchestrator.engines.processes.remote import Remote
from motefield.orchestrator.engines.processes.turns import Turns
from motefield.orchestrator.engines.stations import Call, Stations


class ProcessStations(Stations):
    """It is the `Listener` of its turns."""

    def __init__(self, context: RunContext, hosts: Hosts) -> None:
        super().__init__(context)
        self._context, self._hosts = context, hosts
        self.turns = Turns(context, hosts, self)
        self.started = 0.0  # on the wall clock, once all the stations have
        self.outside = Outside(self, self.turns, context)
        self.on_back = self.outside.on_back
        self._processes = self.turns.processes
        self._constants = msgpack.packb(self.world.constants)
        self._unbuilt: dict[int, tuple[Placement, Hardware]] = {}
        self._crashes = self.outside.crashes
        self.handlers[Printed] = lambda _, id, printed: self.on_printed(id, printed)

    def sample(self) -> StationConfig:
        """A node's configuration, with which to warm up."""
        return self._config(self.place_of(0.0, 0), Hardware(self.world.charge_j(0)))

    # Lives.

    def prepare(self, id: int) -> bool:
        if not self._hosts.can_start(id):
            return False
        self.turns.launch([id])
        self.turns.await_all([id], self._tell_of_start)
        if (process := self._processes[id]).absence:
            self._kill(process)
        return not process.is_dead

    def switch_on(self, now_s: float, ids: Sequence[int]) -> None:
        super().switch_on(now_s, ids)
        self.started = self.started or monotonic()

    def build(self, stations: Iterable[tuple[Placement, Hardware]]) -> None:
        self._unbuilt = {place.id: (place, hardware) for place, hardware in stations}
        ids = list(self._unbuilt)
        if self.started:
            for id in ids:
                self.on_hello(self._processes[id])
        else:
            self.turns.launch(ids)
            self.turns.await_all(ids, self._tell_of_start)
            self._hosts.on_assembled()
            self.outside.is_assembled = True
        self._unbuilt = {}
        for id in ids:
            process = self.by_id[id] = self._processes[id]
            self.accounts.on_meter(id, None if id == SINK else process.meter)

    def switch_off(self, now_s: float, id: int, cause: EndCause) -> None:
        process, was_up = self._processes[id], self.down.get(id) != "dead"
        super().switch_off(now_s, id, cause)
        if was_up:
            hand_over(self.turns, now_s, process)
            self._kill(process)

    def pause(self, now_s: float, id: int) -> None:
        super().pause(now_s, id)
        if not (process := self._processes[id]).absence:
            hand_over(self.turns, now_s, process)
            process.is_stopped = True
            self.turns.signal(process, SIGSTOP)

    def resume(self, now_s: float, id: int) -> None:
        process = self._processes[id]
        self._let_run(process)
        self._take_late_answers(now_s, process)
        super().resume(now_s, id)

    def change_radio(self, radio: Radio) -> None:
        super().change_radio(radio)
        first = asdict(self.world.scenario.radio)
        for key, value in asdict(radio).items():
            if value != first[key] or key in self.turns.radio:
                self.turns.radio[key] = value

    def note(self, event: Event) -> None:
        super().note(event)
        if event.node is not None:
            self._hosts.show(event.node, event)

    def _kill(self, process: Remote) -> None:
        process.is_dead = True
        self.turns.signal(process, SIGKILL)

    def _let_run(self, process: Remote) -> None:
        if process.is_stopped:
            process.is_stopped = False
            self.turns.signal(process, SIGCONT)

    def _take_late_answers(self, now_s: float, process: Remote) -> None:
        """Of the turns that it was given as it fell silent. What it did then happens now."""
        for number in sorted(process.answers):
            process.open(number)
        process.miss_copies()
        process.outputs = [
            one._replace(t_s=now_s) if isinstance(one, Record) else one for one in process.outputs
        ]

    # Turns.

    def ask(self, now_s: float, id: int, turn: str, *arguments: Any) -> Any:
        return self.ask_each(now_s, turn, [(id, arguments)])[0]

    def ask_each(self, now_s: float, turn: str, calls: Sequence[Call]) -> list[Any]:
        """They all work at once. Then their outputs are carried out, in order."""
        if len(calls) > len(dict(calls)):  # a station's second turn must follow its first
            return super().ask_each(now_s, turn, calls)
        answers: list[Any] = []
        try:
            for some in self.turns.at_once(calls):
                if not (answers and self._crashes):
                    answers += self._take_turns(now_s, turn, some)
        except Hung:
            self.acting = self.turns.awaited
            raise
        for id, _ in calls:
            self.acting = id
            if id in self._crashes:
                self._raise_crash(id)
            if (process := self._processes[id]).absence and id not in self.down:
                self.outside.on_missed_turn(now_s, process)
            self.carry_out(now_s, id)
        self.raise_any_crash()
        return answers

    def wind_up(self, now_s: float) -> None:
        """Any number of them may hang, so they are waited for together, and only briefly."""
        processes = [self._processes[id] for id in self.living()]
        with contextlib.suppress(RunFailed):
            numbers = {one: self._post(now_s, one, "end", ("stopped",)) for one in processes}
            self.turns.await_quiet(numbers)
        for process in processes:
            self._take_late_answers(now_s, process)
            for printed in process.drain():
                if type(printed) is Printed:
                    self.on_printed(process.id, printed)

    def raise_any_crash(self) -> None:
        for id in self._crashes:
            self._raise_crash(id)

    def _raise_crash(self, id: int | None) -> None:
        """Of several at one moment, the first in order is named, as in virtual time."""
        code, message = self._crashes[id]
        self.note(Event(self.events.now_s, id, "crash", {"exit": code}))
        raise RunFailed(message)

    def _take_turns(self, now_s: float, turn: str, calls: Sequence[Call]) -> list[Any]:
        processes = [self._processes[id] for id, _ in calls]
        if turn in ("receive", "overhear"):
            return deliver(self.turns, now_s, turn, processes, *calls[0][1])
        numbers = [self._post(now_s, self._processes[id], turn, given) for id, given in calls]
        return list(map(partial(self._answer, turn), processes, numbers))

    def _post(self, now_s: float, process: Remote, turn: str, given: tuple[Any, ...]) -> int:
        """Returns 0 if there will be no answer."""
        if turn == "end":
            self._let_run(process)
        if turn == "end" and process.absence:
            self._take_late_answers(now_s, process)
            process.outputs = [one for one in process.outputs if type(one) is Reception]
            return 0
        if turn == "on_air":
            frame, airtime_s = given
            given = frame.ticket.key, frame.receivers * frame.is_to_all, airtime_s
        elif turn == "give":
            given = flatten(given[0])
        elif turn == "work":
            given = ()
        return 0 if process.is_dead else self.turns.post(process, turn, now_s, *given)

    def _answer(self, turn: str, process: Remote, number: int) -> Any:
        if number and self.turns.await_answer(process, number, may_take_long=turn == "work"):
            return process.open(number)
        return None

    # What becomes of the processes.

    def on_hello(self, process: Remote) -> None:
        if (id := process.id) not in self._unbuilt:  # it is prepared, and its life begins later
            return
        self.turns.configure(process, self._config(*self._unbuilt[id]))
        if container := self._hosts.container(id):
            self.note(Event(self.events.now_s, id, "register", {"container": container}))
        where = f"Container {container}" if container else f"Process {process.pid}"
        self._context.dashboard.placed(id, where)

    def on_printed(self, id: int, printed: Printed) -> None:
        self.printed.add(id, printed)
        self._hosts.show(id, printed)

    def _tell_of_start(self, ready: int) -> None:
        if not self.started:
            self._context.observer.starting(ready, len(self._unbuilt))
            self._context.dashboard.starting(ready, len(self._unbuilt))

    def _config(self, place: Placement, hardware: Hardware) -> StationConfig:
        return config_of(place, self.world.neighbours_of(place.id)) | {
            "constants": self._constants,
            "with_frames": self._context.journal.reads_frames,
            **hardware.as_config(),
        }
