"""The orchestrator's server, with which containers register.

It is open for as long as the orchestrator's container lives, and not only during the run, so that
every container is told when to leave, even if the scenario is refused.
"""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable, Iterator
from time import monotonic
from typing import Any

from motefield.network.sockets.authenticated_stream import (
    AuthenticatedStream,
    NotAuthenticated,
    keep_alive,
)
from motefield.network.sockets.zeromq import raise_soft_limit
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.engines.containers.registration_client import CUT_OFF_AFTER_S, PROTOCOL

PROVE_WITHIN_S = 30.0
LOST_AFTER_S = CUT_OFF_AFTER_S + 15  # so that a container learns of a cut before it is hung up on
MOST_UNPROVEN = 2048
POLL_S = 0.05


class ContainerConnection(asyncio.Protocol):
    """A container's connection. Nothing counts until the container proves it holds the secret."""

    _transport: asyncio.Transport

    def __init__(self, server: "RegistrationServer") -> None:
        self.role = self.name = ""
        self.since = monotonic()
        self.on_report: Callable[..., None] | None = None
        self.on_gone: Callable[[], object] | None = None
        self._server = server
        self._stream = AuthenticatedStream(server.secret, is_client=False)

    @property
    def is_connected(self) -> bool:
        return not self._transport.is_closing()

    def tell(self, *parts: Any) -> None:
        if self.is_connected:
            self._transport.write(self._stream.pack(*parts))

    def dismiss(self, *words: str) -> None:
        self.on_report = self.on_gone = None
        self.tell("end", *words)

    def disconnect(self) -> None:
        self._transport.abort()

    def connection_made(self, transport: Any) -> None:
        self._transport = transport
        keep_alive(transport.get_extra_info("socket"), LOST_AFTER_S)
        transport.write(self._stream.challenge)
        self._deadline = asyncio.get_running_loop().call_later(PROVE_WITHIN_S, self.disconnect)
        self._server.unproven[self] = None
        if len(self._server.unproven) > MOST_UNPROVEN:
            next(iter(self._server.unproven)).disconnect()

    def connection_lost(self, exc: Exception | None) -> None:
        self._deadline.cancel()
        self._server.unproven.pop(self, None)
        self._server.connections.pop(self, None)
        if self.on_gone:
            self.on_gone()

    def data_received(self, data: bytes) -> None:
        try:
            messages = self._stream.take(data)
        except NotAuthenticated:
            self._server.strangers += 1
            self.disconnect()
            return
        for kind, *parts in messages:
            if not self.role:
                self._deadline.cancel()
                self.role, self.name = parts[:2]
                self._server.admit(self, protocol=kind)
            elif self.on_report:
                self.on_report(kind, *parts)


class RegistrationServer:
    """`ask_docker(verb, container)` acts on a container. It is given if there is a launcher."""

    def __init__(
        self, secret: bytes, ip: str, ask_docker: Callable[[str, str], None] | None = None
    ) -> None:
        self.secret = secret
        self.ip = ip
        self.ask_docker = ask_docker
        self.docker_done: deque[str] = deque()  # another thread adds each request's container
        self.runner = asyncio.Runner()
        self.on_register: Callable[[ContainerConnection], None] | None = None
        self.unproven: dict[ContainerConnection, None] = {}  # oldest first
        self.connections: dict[ContainerConnection, None] = {}
        self.strangers = 0
        self._last_arrival = monotonic()
        self._closing = False

    @contextlib.contextmanager
    def open(self, port: int) -> Iterator[None]:
        raise_soft_limit(4 * MOST_UNPROVEN)
        with self.runner:
            opening = self.runner.get_loop().create_server(
                lambda: ContainerConnection(self), self.ip, port, backlog=MOST_UNPROVEN
            )
            try:
                server = self.runner.run(opening)
            except OSError as error:
                raise BadInput(f"Cannot listen on port {port}: {error.strerror}.") from None
            with contextlib.closing(server):
                yield

    def admit(self, connection: ContainerConnection, protocol: int) -> None:
        del self.unproven[connection]
        self.connections[connection], self._last_arrival = None, monotonic()
        connection.tell("welcome")  # our own proof, which has to be short
        if protocol != PROTOCOL:
            connection.dismiss(
                "This image is of another version than the orchestrator's. Rebuild it."
            )
        elif self._closing:
            connection.dismiss()
        elif self.on_register and connection.role != "broker":
            self.on_register(connection)

    def dismiss_all(self, quiet_s: float) -> None:
        """Dismiss every container, and each new one, until none has arrived for `quiet_s`."""

        async def wait() -> None:
            for connection in self.connections:
                connection.dismiss()
            while monotonic() < self._last_arrival + quiet_s:
                await asyncio.sleep(POLL_S)

        self._closing = True
        self.runner.run(wait())
