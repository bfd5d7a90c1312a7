"""ZeroMQ sockets, read from an asyncio loop and never blocking.

Every message is authenticated with the run's secret, so two runs on one host cannot disturb each
other even if one inherits a port from the other.
"""

import asyncio
import contextlib
import hmac
import resource
import selectors
from collections.abc import Callable
from hashlib import blake2b
from typing import Any

import msgpack
import zmq

from motefield.network.encoding.codec import BadFrame

Socket = zmq.Socket[bytes]
Context = zmq.Context[Socket]

LOOPBACK = "127.0.0.1"
SEAL_BYTES = 16
MOST_SOCKETS = 1023  # of one station
STATION_FILES = 16384  # each incoming connection takes one
BATCH = 32  # messages read before another socket gets a turn
# ZeroMQ disconnects a sender that exceeds this, before its frame can be counted as oversized.
MOST_MESSAGE_BYTES = 1 << 24
MOST_ANSWER_BYTES = 1 << 26  # a station refuses a longer one itself, before ZeroMQ could
_AS_IT_IS = "surrogatepass"  # text that is not valid Unicode
# pyzmq's enums are slow to combine, and these are used for every frame.
NOBLOCK, _EVENTS, _POLLIN = int(zmq.NOBLOCK), int(zmq.EVENTS), int(zmq.POLLIN)


def new_loop() -> asyncio.AbstractEventLoop:
    """A loop for a station, which watches only a few files."""
    return asyncio.SelectorEventLoop(selectors.SelectSelector())


def raise_soft_limit(wanted: int, limit: int = resource.RLIMIT_NOFILE) -> None:
    """Raise this process's soft limit, on open files or else on `limit`, toward `wanted`."""
    soft, hard = resource.getrlimit(limit)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        raised = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(limit, (raised, hard))


def new_context() -> Context:
    """A context for a station.

    Its sockets take two file descriptors each, and leave half of the limit for incoming
    connections.
    """
    raise_soft_limit(STATION_FILES)
    files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    context: Context = zmq.Context()
    if files != resource.RLIM_INFINITY:
        context.set(zmq.MAX_SOCKETS, min(MOST_SOCKETS, files // 4))
    return context


def open_socket(context: Context, kind: int) -> Socket:
    socket = context.socket(kind)
    socket.set(zmq.LINGER, 0)  # or one frame for a dead peer would hang the exit
    return socket


def bind(
    socket: Socket, backlog: int, ip: str = LOOPBACK, most_bytes: int = MOST_MESSAGE_BYTES
) -> str:
    """Listen on any free port of `ip`, and return the address."""
    socket.set(zmq.BACKLOG, backlog)
    socket.set(zmq.MAXMSGSIZE, most_bytes)
    socket.bind(f"tcp://{ip}:0")
    return socket.get_string(zmq.LAST_ENDPOINT)


def _packable(value: Any) -> Any:
    """A scheme's outputs may hold numpy's numbers, and whole numbers of any length."""
    if isinstance(value, int):
        return msgpack.ExtType(0, value.to_bytes(value.bit_length() // 8 + 1, signed=True))
    return value.tolist()


def _long_int(_: int, data: bytes) -> int:
    return int.from_bytes(data, signed=True)


class Seal:
    """Proves that a message was made by a holder of the run's secret, and for the given use."""

    def __init__(self, secret: bytes) -> None:
        self._secret = secret

    def sign(self, body: bytes, use: bytes = b"frame") -> bytes:
        return self._mac(body, use) + body

    def verify(self, message: bytes, use: bytes = b"frame") -> bytes:
        if len(message) <= SEAL_BYTES:
            raise BadFrame("malformed")
        body = message[SEAL_BYTES:]
        if not hmac.compare_digest(self._mac(body, use), message[:SEAL_BYTES]):
            raise BadFrame("foreign")
        return body

    def pack(self, *parts: Any) -> bytes:
        """A message between a station and the orchestrator."""
        return self.sign(
            msgpack.packb(parts, default=_packable, unicode_errors=_AS_IT_IS), b"control"
        )

    def unpack(self, message: bytes) -> Any:
        body = self.verify(message, b"control")
        return msgpack.unpackb(body, use_list=False, ext_hook=_long_int, unicode_errors=_AS_IT_IS)

    def _mac(self, body: bytes, use: bytes) -> bytes:
        return blake2b(body, key=self._secret, person=use, digest_size=SEAL_BYTES).digest()


class Reader:
    """Calls `take` whenever a message waits on `socket`; `take` receives it.

    ZeroMQ's descriptor signals only a change, and a send on the same socket can swallow the signal,
    so call `check` after sending.
    """

    def __init__(self, socket: Socket, take: Callable[[], None]) -> None:
        self._socket = socket
        self._take = take
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(socket.fileno(), self.read)
        self._loop.call_soon(self.read)

    def close(self) -> None:
        """And the socket."""
        self._loop.remove_reader(self._socket.fileno())
        self._socket.close()

    def check(self) -> None:
        if self._ready():
            self._loop.call_soon(self.read)

    def read(self) -> None:
        for _ in range(BATCH):
            if not self._ready():
                return
            self._take()
        self._loop.call_soon(self.read)

    def _ready(self) -> bool:
        return not self._socket.closed and bool(int(self._socket.get(_EVENTS)) & _POLLIN)
