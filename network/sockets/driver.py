"""Runs one station as a process: takes its turns, and sends its frames to other processes.

A turn comes from the orchestrator, or with a frame from the process that holds that. It says what
the scenario time is, so a slow host changes nothing that the station sees.
"""

import asyncio
import math
import os
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import Any, NamedTuple

import zmq

from motefield.network.encoding.codec import BadFrame
from motefield.network.sockets.frame_sockets import FrameSockets
from motefield.network.sockets.zeromq import (
    LOOPBACK,
    MOST_ANSWER_BYTES,
    NOBLOCK,
    Reader,
    Seal,
    new_context,
    open_socket,
)
from motefield.network.station import Station
from motefield.network.vocabulary.ending import NodeFailed
from motefield.network.vocabulary.frames import Frame
from motefield.network.vocabulary.outputs import Keep, Output, Work
from motefield.network.vocabulary.portable import flatten, restore
from motefield.network.vocabulary.records import Event, Reception, Sent

LAST_WORDS_MS = 500  # for what a crashed station has printed to leave its process
SUSPECT_AFTER_S = 0.2  # real seconds, by which a turn is later than the promptest one
MOST_REPORTED = 1000  # messages of each kind of rubbish, in one turn


@dataclass(frozen=True)
class JoinParameters:
    """All that a new process needs to join a run."""

    orchestrator: str
    secret: bytes = field(repr=False)
    station: int
    launch: int  # a number that no other process of the run has
    ip: str = LOOPBACK  # the IP address on which it listens
    lifeline: int | None = None  # a pipe that closes when the process is to end


class Storage(NamedTuple):
    """The sink's."""

    keep: Callable[[Keep], Event | None] = lambda _: None
    finish: Callable[[], object] = lambda: None  # as the run ends


class Driver:
    """Registers with the orchestrator, builds its station from the answer, and drives it."""

    _station: Station

    def __init__(
        self,
        joining: JoinParameters,
        build: Callable[[dict[str, Any]], Station],
        storage: Storage | None = None,
    ) -> None:
        self._joining, self._build, self._storage = joining, build, storage or Storage()
        loop = asyncio.get_running_loop()
        self.done: asyncio.Future[None] = loop.create_future()
        loop.set_exception_handler(self._crash)
        self.context, self._seal = new_context(), Seal(joining.secret)
        self._put_off: deque[Any] = deque()  # orders that came in the middle of a turn
        self._number, self._now_s = 0, 0.0  # of the latest turn
        self._with_frames = False  # whether the orchestrator is shown what frames hold
        self._frames: dict[Any, Frame] = {}  # those that the medium may yet ask for, by key
        self._made = 0
        self._radio: dict[str, Any] = {}  # the keys that faults have changed
        self._works: deque[Work] = deque()
        self._rubbish: Counter[str] = Counter()  # messages, by the cause of their drop
        self._answers: deque[Any] = deque(maxlen=2)  # the orchestrator has had all earlier ones
        self._least_delay_s = math.inf  # of a turn, with the offset between the two hosts' clocks
        self._connections = 0
        self._connect()

    def rejoin(self) -> None:
        """After a silence: what waits in the old sockets is stale, and TCP may have backed off."""
        self._orders.close()
        self._copies.close()
        self._peers.close()
        self._connect()

    def _connect(self) -> None:
        joining, self._connections = self._joining, self._connections + 1
        self._control = open_socket(self.context, zmq.DEALER)
        self._control.connect(joining.orchestrator)
        self._peers = FrameSockets(self.context, self._seal, joining.ip)
        self._orders = Reader(self._control, self._take_order)
        self._copies = Reader(self._peers.socket, self._take_frame)
        who = joining.station, joining.launch, self._connections
        self._tell("hello", *who, self._peers.address, os.getpid(), *self._answers)

    def on_crash(self, error: Exception) -> None:
        """Closes the sockets, so the loop must have stopped. The scheme may raise another error."""
        if not hasattr(self, "_station"):
            return
        try:
            self._station.end(self._now_s, error)
        finally:
            self._tell("printed", *self._station.drain())
            self._control.close(LAST_WORDS_MS)
            self.context.destroy(0)

    def _crash(self, _: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        if not self.done.done():
            self.done.set_exception(context.get("exception") or RuntimeError(context["message"]))

    def _tell(self, *parts: Any) -> None:
        if len(message := self._seal.pack(*parts)) > MOST_ANSWER_BYTES:
            raise NodeFailed(f"One event had over {MOST_ANSWER_BYTES >> 20} MB of outputs.")
        self._control.send(message)

    def _take_order(self) -> None:
        if order := self._next_order():
            self._put_off.append(order)
            self._obey()

    def _next_order(self) -> Any:
        try:
            return self._seal.unpack(self._control.recv(NOBLOCK))
        except (BadFrame, zmq.Again):
            return None

    def _obey(self) -> None:
        while self._put_off and not self.done.done():  # after a crash, the loop goes on briefly
            kind, *arguments = self._put_off.popleft()
            getattr(self, f"_on_{kind}")(*arguments)

    def _on_configure(self, config: dict[str, Any]) -> None:
        if hasattr(self, "_station"):  # it is sent again after a silence
            return
        self._station, self._with_frames = self._build(config), config["with_frames"]
        if self._station.place.radio.collisions:
            self._station.place.channel_busy = self._channel_busy

    def _on_send(self, key: Any, copies: Any, afresh: bool) -> None:
        if key not in self._frames:  # an order to send it again has been overtaken
            return
        for peer, launch, address, order in copies:
            self._peers.send(peer, address, (launch, order, key, self._shown(key)), afresh)

    def _shown(self, key: Any) -> tuple[bytes, int, str, int]:
        """What a receiver needs of a frame."""
        frame = self._frames[key]
        return frame.data, frame.src, frame.kind, frame.seq

    def _take_frame(self) -> None:
        try:
            launch, order, key, shown = self._peers.receive()
        except BadFrame as bad:
            self._rubbish[bad.cause] += 1
            return
        if launch == self._joining.launch:  # or an earlier process had this port
            self._put_off.append(("turn", *order[:-1], (key, shown, *order[-1])))
            self._obey()
            self._orders.check()

    def _on_turn(
        self,
        number: int,
        posted: float,
        forgotten: Any,
        radio: Any,
        turn: str,
        now_s: float,
        given: Any,
    ) -> None:
        station = self._station
        for key in forgotten:
            self._frames.pop(key, None)
        if number <= self._number or self._has_expired(number, posted):  # or it was sent twice
            return
        self._number, self._now_s = number, max(self._now_s, now_s)
        if radio != self._radio:
            self._radio = radio
            station.place.change_radio(replace(station.place.radio, **radio))
        answer = self._answer(turn, now_s, given)
        outputs = [flat for one in station.drain() if (flat := self._flattened(one))]
        for cause in list(self._rubbish) if turn not in ("ping", "hold", "show") else ():
            drop = Reception(now_s, station.place.id, None, None, None, cause)
            outputs += [flatten(drop)] * min(self._rubbish.pop(cause), MOST_REPORTED)
        self._answers.append((number, answer, outputs, station.timers.next_s, station.power.meter))
        self._tell("answer", *self._answers[-1])

    def _has_expired(self, number: int, posted: float) -> bool:
        """A turn that is late may have been given up, while this process was frozen or cut off."""
        delay_s = monotonic() - posted
        if delay_s > self._least_delay_s + SUSPECT_AFTER_S:
            if not self._ask("due", number):
                return True
            self._least_delay_s = delay_s  # the clocks may have drifted
        self._least_delay_s = min(self._least_delay_s, delay_s)
        return False

    def _answer(self, turn: str, now_s: float, given: tuple[Any, ...]) -> Any:
        match turn:
            case "ping":
                return turn
            case "hold":
                self._frames.setdefault(given[0], _frame_from(*given[1]))
                return None
            case "show":
                return self._shown(*given)
            case "receive" | "overhear":
                _, shown, aired_s, stamp_s, signal_dbm = given
                given = _frame_from(*shown), aired_s, stamp_s, lambda _: signal_dbm
            case "on_air":
                key, receivers, airtime_s = given
                frame = self._frames[key]
                given = frame._replace(receivers=receivers) if frame.is_to_all else frame, airtime_s
            case "give":
                given = (restore(*given),)
            case "work":
                given = (self._works.popleft(),)
            case "end" if given == ("stopped",):
                self._storage.finish()
        return getattr(self._station, turn)(now_s, *given)

    def _flattened(self, output: Output) -> tuple[str, tuple[Any, ...]] | None:
        if type(output) is Keep:
            event = self._storage.keep(output)
            return event and flatten(event)
        if type(output) is Work:
            self._works.append(output)
            return Work.__name__, (None,)
        if type(output) is Frame:
            self._made += 1
            self._frames[key := (self._joining.launch, self._made)] = output
            output = output._replace(ticket=key)
        if isinstance(output, Frame | Sent | Reception) and not self._with_frames:
            output = output._replace(data=b"")
        return flatten(output)

    def _channel_busy(self, _: int) -> float:
        """The medium knows."""
        return float(self._ask("busy"))

    def _ask(self, *question: Any) -> Any:
        """Nothing else happens here until the orchestrator has replied."""
        self._tell(*question)
        lifeline = self._joining.lifeline
        while True:
            if lifeline in zmq.select([self._control, lifeline], [], [])[0]:
                os._exit(0)
            if (order := self._next_order()) and order[0] == "reply":
                return order[1]
            self._put_off.extend(filter(None, [order]))


def _frame_from(data: bytes, src: int, kind: str, seq: int) -> Frame:
    return Frame(data, src, (), kind, seq, False, (len(data),))
