"""What the orchestrator knows of one station's process, and of the frames that it holds."""

import math
from typing import Any, Literal, NamedTuple
from weakref import WeakSet

from motefield.network.mac.medium import Absence
from motefield.network.vocabulary.frames import Frame
from motefield.network.vocabulary.outputs import Output
from motefield.network.vocabulary.portable import restore
from motefield.network.vocabulary.records import Event, Reception, as_json
from motefield.node.runtime.meter import Meter

#: A process that something outside the run has stopped or cut off is away. Once its host hears of
#: it again, it is told to connect anew, and when it has done so, it is back.
Silence = Literal["away", "recalled", "back"]


class Order(NamedTuple):
    number: int
    posted: float  # on the orchestrator's wall clock
    forgotten: list[Any]  # the keys of frames
    radio: dict[str, Any]
    turn: str
    now_s: float
    arguments: tuple[Any, ...]


class Ticket:
    """Stands for a frame's data. When the medium lets go of it, so may the processes."""

    __slots__ = ("__weakref__", "frame", "holders", "key")

    def __init__(self, key: Any, holder: "Remote") -> None:
        self.key = key
        self.frame: Any = None  # as a process sends it, if there came a time when none was up
        self.holders: list[Remote] = []
        self.add(holder)

    def add(self, holder: "Remote") -> None:
        self.holders.append(holder)
        holder.tickets.add(self)

    def __del__(self) -> None:
        for holder in self.holders:
            holder.forgotten.append(self.key)


class Remote:
    """One process. A station that restarts gets another."""

    def __init__(self, id: int, launch: int) -> None:
        self.id = id
        self.launch = launch  # no other process of the run has this number
        self.pid: int | None = None  # from its registration, while it is known to exist
        self.address = ""
        self.config: Any = None  # until it has answered a turn
        self.is_dead = False
        self.is_stopped = False  # by a fault of the run
        self.silence: Silence | None = None
        self.timers, self._next_s = self, math.inf
        self.meter = Meter.new()
        self.outputs: list[Output] = []
        self.tickets: WeakSet[Ticket] = WeakSet()
        self.forgotten: list[Any] = []  # the keys of frames, of which its next turn tells it
        # By the number of a turn.
        self.owed: dict[int, Order | None] = {}  # None: the order travels with a frame
        self.answers: dict[int, tuple[Any, ...]] = {}
        self.copies: dict[int, Reception] = {}  # the drop to record if the turn is never taken
        self._answered = self._opened = 0  # the latest of those numbers

    @property
    def absence(self) -> Absence | None:
        """Why it can take no turn now."""
        return "dead" if self.is_dead else "paused" if self.is_stopped or self.silence else None

    @property
    def next_s(self) -> float:
        """When it is next to be woken."""
        return math.inf if self.absence else self._next_s

    def take(self, number: int, *answer: Any) -> None:
        """After a silence, a process repeats its last answers."""
        if number > self._answered:
            self._answered, self.answers[number], self.config = number, answer, None
            self.owed.pop(number, None)

    def drain(self) -> list[Output]:
        outputs, self.outputs = self.outputs, []
        return outputs

    def open(self, number: int) -> Any:
        """Take in the outputs of a turn that has been answered, and return its answer."""
        answer, outputs, next_s, meter = self.answers.pop(number)
        if self.copies:
            self.copies.pop(number, None)
            self.miss_copies(before=number)
        if number > self._opened:
            self._opened, self._next_s = number, next_s
            if meter:
                self.meter.offsets[:], self.meter.rates[:] = meter
        for flat in outputs:
            output = restore(*flat)
            if type(output) is Frame:
                output = output._replace(ticket=Ticket(output.ticket, self))
            elif type(output) is Event:  # msgpack has made tuples of its lists
                output = output._replace(fields=as_json(output.fields, lambda odd: odd))
            self.outputs.append(output)
        return answer

    def miss_copies(self, before: float = math.inf) -> None:
        """A process skips any turn that comes after a later one."""
        self.outputs += [self.copies.pop(n) for n in list(self.copies) if n < before]
