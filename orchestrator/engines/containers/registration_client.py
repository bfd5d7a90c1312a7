"""Registers a container with the orchestrator. The client blocks, and so needs no thread."""

import os
import socket
import time
from typing import Any

from motefield.network.sockets.authenticated_stream import (
    AuthenticatedStream,
    NotAuthenticated,
    keep_alive,
)
from motefield.orchestrator.common.errors import RunFailed
from motefield.orchestrator.engines.containers.secret import read_secret

PORT = 7400
PROTOCOL = 6  # the version of the messages between a container and the orchestrator
TIMEOUT_S = 300.0  # for an orchestrator that has not started yet
ANSWER_S = 30.0
CUT_OFF_AFTER_S = 30
FIRST_RETRY_S, LAST_RETRY_S = 0.1, 2.0


def orchestrator_address() -> tuple[str, int]:
    host, _, port = os.environ.get("MOTEFIELD_ORCHESTRATOR", "orchestrator").partition(":")
    return host, int(port or PORT)


class RegistrationClient:
    """The constructor returns only once each end has proved that it holds the secret."""

    def __init__(self, role: str, secret: bytes) -> None:
        self.secret = secret
        self._stream = AuthenticatedStream(secret, is_client=True)
        self._socket = socket.socket()
        self._unread: list[Any] = []
        try:
            self._greet(role)
        except BaseException:
            self._socket.close()
            raise
        self.own_ip: str = self._socket.getsockname()[0]
        self.their_ip: str = self._socket.getpeername()[0]

    def _greet(self, role: str) -> None:
        self._socket.settimeout(ANSWER_S)
        self._socket.connect(orchestrator_address())
        keep_alive(self._socket, CUT_OFF_AFTER_S)
        self._socket.sendall(self._stream.challenge)
        while not self._stream.is_open:
            self.receive()
        self.tell(PROTOCOL, role, os.environ.get("MOTEFIELD_NAME") or socket.gethostname())
        try:
            while not self._unread:
                self.receive()
        except ConnectionError:
            raise NotAuthenticated from None
        del self._unread[0]  # the welcome
        self._socket.settimeout(None)

    def fileno(self) -> int:
        return self._socket.fileno()

    def has_moved(self) -> bool:
        """Whether this container has joined the orchestrator's network anew, at another address."""
        with socket.socket(type=socket.SOCK_DGRAM) as probe:  # which sends nothing
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_DONTROUTE, 1)
            is_on_link = probe.connect_ex((self.their_ip, PORT)) == 0
            return is_on_link and probe.getsockname()[0] != self.own_ip

    def tell(self, *parts: Any) -> None:
        self._socket.sendall(self._stream.pack(*parts))

    def receive(self) -> None:
        """Wait for some bytes. Raises OSError if the orchestrator has gone."""
        if not (data := self._socket.recv(1 << 16)):
            raise ConnectionResetError("it hung up")
        self._unread += self._stream.take(data)

    def orders(self) -> list[Any]:
        orders, self._unread = self._unread, []
        return orders


def register(role: str) -> RegistrationClient:
    """Retries, since containers start in any order and the secret may be an earlier run's."""
    deadline, wait_s = time.monotonic() + TIMEOUT_S, FIRST_RETRY_S
    while True:
        trouble = "there is no secret; set MOTEFIELD_SECRET_FILE or share /run/motefield"
        try:
            if secret := read_secret():
                return RegistrationClient(role, secret)
        except NotAuthenticated:
            trouble = "it holds another secret"
        except OSError as error:
            trouble = str(error)
        if time.monotonic() > deadline:
            raise RunFailed(
                f"No orchestrator at {orchestrator_address()[0]} answered in {TIMEOUT_S:.0f} s: "
                f"{trouble}."
            )
        time.sleep(wait_s)
        wait_s = min(2 * wait_s, LAST_RETRY_S)
