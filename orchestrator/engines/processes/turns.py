"""Gives turns to processes, and waits for their answers for as long as they can be had.

A process that is only slow is waited for. One that has gone or is stopped is not, and one that
hangs fails the run.
"""

import contextlib
import itertools
import signal
from collections.abc import Callable, Iterator, Sequence
from time import monotonic
from typing import Any, Protocol, TypeVar

from motefield.network.sockets.process import WHERE_ARE_YOU, StationConfig
from motefield.network.vocabulary.frames import SINK, name_of
from motefield.network.vocabulary.outputs import Printed
from motefield.orchestrator.common.cores import cores
from motefield.orchestrator.common.errors import RunFailed
from motefield.orchestrator.engines.hooks import Hung, Interrupted, RunContext
from motefield.orchestrator.engines.processes.control_server import ControlServer
from motefield.orchestrator.engines.processes.hosts import Hosts, crash_output
from motefield.orchestrator.engines.processes.remote import Order, Remote

# In real seconds. The last three count from the last word of any process.
LOOK_EVERY_S = 0.04
STALL_S = 5.0  # of the orchestrator itself
AGAIN_AFTER_S = 3.0
STOP_WITHIN_S = 3.0
HUNG_AFTER_S = 30.0

TURNS_FOR_A_CORE = 4
#: The turns that a silent process misses. It takes the others when it is back.
EXPIRING = ("receive", "overhear", "wake", "show", "ping")

T = TypeVar("T")


class Listener(Protocol):
    def on_hello(self, process: Remote) -> None: ...

    def on_back(self, process: Remote) -> None:
        """It has been silent, and has now answered all that it owed."""

    def on_printed(self, id: int, printed: Printed) -> None: ...

    def channel_busy(self, id: int) -> float: ...


class Turns:
    _control: ControlServer

    def __init__(self, context: RunContext, hosts: Hosts, listener: Listener) -> None:
        self._context, self._hosts, self._listener = context, hosts, listener
        self.processes: dict[int, Remote] = {}
        self.cores = cores()
        self._unanswered: set[int] = set()  # the numbers of the present turns
        self.radio: dict[str, Any] = {}  # the keys that faults have changed
        self.awaited = SINK  # the station that was last waited for
        self._numbers = itertools.count(1)
        self._heard = self._next_look = 0.0

    @contextlib.contextmanager
    def listening(self, stations: int) -> Iterator[str]:
        """Gives the address."""
        self._control = ControlServer(stations, self._hosts.secret, self._hosts.ip, self._take)
        with contextlib.closing(self._control):
            yield self._control.address

    def launch(self, ids: Sequence[int]) -> None:
        for id in ids:
            self.processes[id] = Remote(id, next(self._numbers))
        self._hosts.start([(id, self.processes[id].launch) for id in ids])

    def signal(self, process: Remote, number: signal.Signals) -> None:
        self._hosts.signal(process.id, process.launch, number)

    def configure(self, process: Remote, config: StationConfig) -> None:
        process.config = config
        self._control.tell(process.id, "configure", config)

    def at_once(self, calls: Sequence[T]) -> Iterator[Sequence[T]]:
        """So many turns are given together as keep the cores busy."""
        most = TURNS_FOR_A_CORE * self.cores
        for first in range(0, len(calls), most):
            self._unanswered.clear()
            yield calls[first : first + most]

    def post(self, process: Remote, turn: str, now_s: float, *arguments: Any) -> int:
        """Returns the turn's number."""
        order = self.order(process, turn, now_s, arguments)
        process.owed[order.number] = order
        if not process.silence or (process.silence == "back" and turn not in EXPIRING):
            self._control.tell(process.id, "turn", *order)
        return order.number

    def order(self, process: Remote, turn: str, now_s: float, arguments: tuple[Any, ...]) -> Order:
        forgotten, process.forgotten = process.forgotten, []
        self._unanswered.add(number := next(self._numbers))
        process.owed[number] = None
        return Order(number, monotonic(), forgotten, self.radio, turn, now_s, arguments)

    def have_sent(
        self, holder: Remote, key: Any, orders: dict[Remote, Order], afresh: bool = False
    ) -> None:
        """Have a frame sent to each of these processes, with the order of its turn."""
        if copies := [(one.id, one.launch, one.address, order) for one, order in orders.items()]:
            self._control.tell(holder.id, "send", key, copies, afresh)

    # Waiting.

    def await_all(self, ids: Sequence[int], tell: Callable[[int], None]) -> None:
        """Until each has registered, or is known to be absent. `tell` is given how many have."""
        try:
            self._await_registrations(ids, tell)
        finally:
            for id in ids:
                if not (process := self.processes[id]).pid:
                    process.is_dead = True

    def _await_registrations(self, ids: Sequence[int], tell: Callable[[int], None]) -> None:
        self._heard = monotonic()
        while True:
            processes = (self.processes[id] for id in ids)
            if not (late := [one.id for one in processes if not (one.pid or one.absence)]):
                return
            tell(len(ids) - len(late))
            if self._context.stop.asked:
                raise Interrupted
            if monotonic() > self._heard + self._hosts.stall_s:
                others = f", like {len(late) - 1} more" if late[1:] else ""
                said = f"{name_of(late[0]).capitalize()} never started{others}."
                raise RunFailed(self._hosts.shortfall() or said)
            until = monotonic() + LOOK_EVERY_S / 4
            while monotonic() < until and self._control.take():
                pass
            self.look()

    def await_answer(
        self,
        process: Remote,
        number: int,
        holder: Remote | None = None,
        again: Callable[[], None] | None = None,
        may_take_long: bool = False,
    ) -> bool:
        """Returns False if the process, or the `holder` of the frame that it awaits, is absent."""
        self.awaited = process.id
        self._heard = sent = monotonic()
        while number not in process.answers:
            if process.absence or (holder and holder.absence):
                if not (order := process.owed.get(number)) or order.turn in EXPIRING:
                    process.owed.pop(number, None)
                return False
            if self._control.take() and monotonic() < self._next_look:
                continue
            if monotonic() > self._next_look + STALL_S:  # the others have not run either
                self._heard = monotonic()
            self.look()
            quiet_s = (now := monotonic()) - self._heard
            if again and min(quiet_s, now - sent) > AGAIN_AFTER_S:
                sent = now
                again()
            if self._context.stop.asked and quiet_s > STOP_WITHIN_S:
                raise Hung
            # Turns that share a core take longer.
            patience_s = HUNG_AFTER_S * max(1, len(self._unanswered) / self.cores)
            if quiet_s > patience_s and not may_take_long:
                raise RunFailed(self._describe_hang(process, holder, quiet_s))
        return True

    def look(self) -> None:
        """Take in what has become of the processes."""
        self._hosts.look()
        while self._control.take(wait=False):
            pass
        self._next_look = monotonic() + LOOK_EVERY_S

    def await_quiet(self, numbers: dict[Remote, int]) -> None:
        """Until all these turns are answered, or none has been for a short while."""
        self._heard = monotonic()
        for process, number in numbers.items():
            while not (number in process.answers or process.absence):
                if monotonic() > self._heard + STOP_WITHIN_S:
                    return
                if not self._control.take():
                    self.look()

    def where_is(self, id: int) -> str:
        """The traceback of a process that has hung. That ends it."""
        process, until = self.processes[id], monotonic() + STOP_WITHIN_S
        process.is_dead = True
        self.signal(process, WHERE_ARE_YOU)
        while process.pid and monotonic() < until:
            self._control.take()
            self._hosts.look()
        return "" if process.pid else crash_output(self._context.folder.log, id)

    def _describe_hang(self, process: Remote, holder: Remote | None, quiet_s: float) -> str:
        who = name_of(process.id)
        if holder:
            number, until = self.post(process, "ping", 0.0), monotonic() + STOP_WITHIN_S
            while number not in process.answers and monotonic() < until:
                self._control.take()
            if number in process.answers:
                return (
                    f"A frame of {name_of(holder.id)} did not reach {who} at {process.address} in "
                    f"{quiet_s:.0f} s. The network between their hosts must let it through."
                )
        said = f"{who.capitalize()} hung, and has not answered for {quiet_s:.0f} s."
        return f"{said}\n{self.where_is(process.id)}".strip()

    def _take(self, id: int, launch: int, kind: str, *parts: Any) -> None:
        process = self.processes.get(id)
        for one in parts if kind == "printed" else ():
            self._listener.on_printed(id, Printed(*one))
        if not process or process.launch != launch or process.is_dead:
            return
        self._heard = monotonic()
        if kind == "answer":
            process.take(*parts)
            self._unanswered.discard(parts[0])
        elif kind == "busy":
            self._control.tell(id, "reply", self._listener.channel_busy(id))
        elif kind == "due":
            self._control.tell(id, "reply", parts[0] in process.owed)
        elif kind == "hello":
            self._on_hello(process, *parts)
        if process.silence == "back" and not process.owed:
            self._listener.on_back(process)

    def _on_hello(self, process: Remote, address: str, pid: int, *answers: Any) -> None:
        is_first, process.address, process.pid = not process.pid, address, pid
        if is_first:
            self._listener.on_hello(process)
            return
        for answer in answers:
            process.take(*answer)
        if process.config:
            self.configure(process, process.config)
        for order in filter(None, process.owed.values()):
            self._control.tell(process.id, "turn", *order)
        if process.silence == "recalled":
            process.silence = "back"
