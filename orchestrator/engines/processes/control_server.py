"""The orchestrator's end of every station's control connection."""

from collections.abc import Callable
from typing import Any

import zmq

from motefield.network.encoding.codec import BadFrame
from motefield.network.sockets.zeromq import MOST_ANSWER_BYTES, NOBLOCK, Seal, bind, open_socket

WAIT_MS = 10
_MORE, _HAS_MORE = int(zmq.SNDMORE), int(zmq.RCVMORE)


class ControlServer:
    """Calls `on_message(station, launch, kind, *parts)` for each message of a registered process.

    A process has one turn at a time, so nothing piles up in its queues.
    """

    def __init__(
        self, stations: int, secret: bytes, ip: str, on_message: Callable[..., None]
    ) -> None:
        self._seal = Seal(secret)
        self._on_message = on_message
        self._context = zmq.Context()
        self._socket = open_socket(self._context, zmq.ROUTER)
        self._socket.set(zmq.SNDHWM, 0)
        self._socket.set(zmq.RCVTIMEO, WAIT_MS)
        self.address = bind(self._socket, stations + 128, ip, MOST_ANSWER_BYTES)
        self._identities: dict[int, bytes] = {}
        # The station, the launch, and how often that process has connected.
        self._processes: dict[bytes, tuple[int, int, int]] = {}

    def tell(self, station: int, *parts: Any) -> None:
        self._socket.send(self._identities[station], NOBLOCK | _MORE)
        self._socket.send(self._seal.pack(*parts), NOBLOCK)

    def close(self) -> None:
        self._socket.close()
        self._context.term()

    def take(self, wait: bool = True) -> bool:
        """Pass on one message. Returns False if none came, at once or within a short wait."""
        socket = self._socket
        try:
            identity = socket.recv(0 if wait else NOBLOCK)
        except zmq.Again:
            return False
        message = socket.recv()
        while socket.get(_HAS_MORE):
            socket.recv()
        try:
            kind, *parts = self._seal.unpack(message)
        except BadFrame:
            return True
        if kind == "hello":
            station, launch, count, *parts = parts
            process = station, launch, count
            former = self._identities.get(station, b"")
            if process <= self._processes.get(former, ()):  # replayed, or overtaken
                return True
            self._processes.pop(former, None)
            self._identities[station], self._processes[identity] = identity, process
        if known := self._processes.get(identity):
            self._on_message(*known[:2], kind, *parts)
        return True
