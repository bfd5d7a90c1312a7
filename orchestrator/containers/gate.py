"""The orchestrator's end of the containers' lines.

It is open for as long as the orchestrator's container lives, and not only during the run, so that
every container is told when to leave, even if the scenario is refused.
"""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable, Iterator
from time import monotonic
from typing import Any

from network.line import Line, Stranger, keep_alive
from network.transport import allow
from orchestrator.containers.call import PROTOCOL
from orchestrator.errors import BadInput

PROVE_WITHIN_S = 30.0
MOST_UNPROVEN = 2048
POLL_S = 0.05


class Caller(asyncio.Protocol):
    """One container. Nothing that it says counts until it has proved that it holds the secret."""

    _transport: asyncio.Transport

    def __init__(self, gate: "Gate") -> None:
        self.role = self.name = ""
        self.on_report: Callable[..., None] | None = None
        self.on_gone: Callable[[], None] | None = None
        self._gate = gate
        self._line = Line(gate.secret, calling=False)
        self._times: deque[asyncio.Future[float]] = deque()

    @property
    def is_connected(self) -> bool:
        return not self._transport.is_closing()

    def tell(self, *parts: Any) -> None:
        if self.is_connected:
            self._transport.write(self._line.pack(*parts))

    def dismiss(self, *words: str) -> None:
        self.on_report = self.on_gone = None
        self.tell("end", *words)

    def hang_up(self) -> None:
        self._transport.abort()

    def ask_time(self) -> asyncio.Future[float]:
        """Its monotonic clock."""
        self._times.append(asyncio.get_running_loop().create_future())
        self.tell("time")
        return self._times[-1]

    def connection_made(self, transport: Any) -> None:
        self._transport = transport
        keep_alive(transport.get_extra_info("socket"))
        transport.write(self._line.challenge)
        self._deadline = asyncio.get_running_loop().call_later(PROVE_WITHIN_S, self.hang_up)
        self._gate.unproven[self] = None
        if len(self._gate.unproven) > MOST_UNPROVEN:
            next(iter(self._gate.unproven)).hang_up()

    def connection_lost(self, exc: Exception | None) -> None:
        self._deadline.cancel()
        self._gate.unproven.pop(self, None)
        self._gate.callers.pop(self, None)
        if self.on_gone:
            self.on_gone()

    def data_received(self, data: bytes) -> None:
        try:
            messages = self._line.take(data)
        except Stranger:
            self._gate.strangers += 1
            self.hang_up()
            return
        for kind, *parts in messages:
            if not self.role:
                self._deadline.cancel()
                self.role, self.name = parts[:2]
                self._gate.admit(self, protocol=kind)
            elif kind == "time":
                if not (answer := self._times.popleft()).done():
                    answer.set_result(parts[0])
            elif self.on_report:
                self.on_report(kind, *parts)


class Gate:
    """`levers(verb, container)` acts on a container, if someone with a Docker socket is there."""

    def __init__(
        self, secret: bytes, ip: str, levers: Callable[[str, str], None] | None = None
    ) -> None:
        self.secret = secret
        self.ip = ip
        self.levers = levers
        self.runner = asyncio.Runner()
        self.on_call: Callable[[Caller], None] | None = None
        self.unproven: dict[Caller, None] = {}  # oldest first
        self.callers: dict[Caller, None] = {}
        self.strangers = 0
        self._last_call = monotonic()
        self._closing = False

    @contextlib.contextmanager
    def open(self, port: int) -> Iterator[None]:
        allow(4 * MOST_UNPROVEN)
        with self.runner:
            opening = self.runner.get_loop().create_server(
                lambda: Caller(self), self.ip, port, backlog=MOST_UNPROVEN
            )
            try:
                server = self.runner.run(opening)
            except OSError as error:
                raise BadInput(f"Cannot listen on port {port}: {error.strerror}.") from None
            with contextlib.closing(server):
                yield

    def admit(self, caller: Caller, protocol: int) -> None:
        del self.unproven[caller]
        self.callers[caller], self._last_call = None, monotonic()
        caller.tell("welcome")  # our own proof, which has to be short
        if protocol != PROTOCOL:
            caller.dismiss("This image is of another version than the orchestrator's. Rebuild it.")
        elif self._closing:
            caller.dismiss()
        elif self.on_call and caller.role != "broker":
            self.on_call(caller)

    def see_off(self, quiet_s: float) -> None:
        """Dismiss all who are here, and all who come, until none has come for `quiet_s`."""

        async def wait() -> None:
            for caller in self.callers:
                caller.dismiss()
            while monotonic() < self._last_call + quiet_s:
                await asyncio.sleep(POLL_S)

        self._closing = True
        self.runner.run(wait())
