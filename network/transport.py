"""ZeroMQ sockets, read from an asyncio loop and never blocking.

Everything on them is sealed with the run's secret, so two runs on one host cannot disturb each
other even if one inherits a port from the other.
"""

import asyncio
import contextlib
import hmac
import resource
import selectors
import struct
from collections.abc import Callable
from hashlib import blake2b
from typing import Any

import msgpack
import zmq

from network.codec import BadFrame
from network.frames import MAX_FRAME_BYTES

Socket = zmq.Socket[bytes]
Context = zmq.Context[Socket]

LOOPBACK = "127.0.0.1"
SEAL_BYTES = 16
MOST_PEERS = 192  # open at once; a context allows 1,023 sockets, and a process often 1,024 files
MOST_QUEUED = 256
BATCH = 32  # messages read before timers get a turn
# ZeroMQ hangs up on a sender that exceeds this, before we could count its frame as oversized.
MOST_MESSAGE_BYTES = 1 << 24
_DUE = struct.Struct("!d")
# pyzmq's enums are slow to combine, and these are used for every frame.
_NOBLOCK, _EVENTS, _POLLIN = int(zmq.NOBLOCK), int(zmq.EVENTS), int(zmq.POLLIN)


def new_loop() -> asyncio.AbstractEventLoop:
    """A loop for a station. epoll would round each timer up to a whole millisecond."""
    return asyncio.SelectorEventLoop(selectors.SelectSelector())


def allow(wanted: int, limit: int = resource.RLIMIT_NOFILE) -> None:
    """Raise this process's soft limit, on open files or else on `limit`, toward `wanted`."""
    soft, hard = resource.getrlimit(limit)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        raised = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(limit, (raised, hard))


def open_socket(context: Context, kind: int) -> Socket:
    socket = context.socket(kind)
    socket.set(zmq.LINGER, 0)  # or one frame for a dead peer would hang the exit
    return socket


def bind(socket: Socket, backlog: int, preferred: str | None = None, ip: str = LOOPBACK) -> str:
    """Listen at `preferred`, or else on any free port of `ip`, and return the address."""
    socket.set(zmq.BACKLOG, backlog)
    socket.set(zmq.MAXMSGSIZE, MOST_MESSAGE_BYTES)
    try:
        socket.bind(preferred or f"tcp://{ip}:0")
    except zmq.ZMQError:
        socket.bind(f"tcp://{ip}:0")
    return socket.get_string(zmq.LAST_ENDPOINT)


def directory_entry(station: int, address: str) -> bytes:
    return f"<{station} {address}>".encode()


class Seal:
    """Proves that a message comes from a holder of the run's secret, who meant it for this use."""

    def __init__(self, secret: bytes) -> None:
        self._secret = secret

    def close(self, body: bytes, use: bytes = b"frame") -> bytes:
        return self._mark(body, use) + body

    def open(self, message: bytes, use: bytes = b"frame") -> bytes:
        if len(message) <= SEAL_BYTES:
            raise BadFrame("malformed")
        body = message[SEAL_BYTES:]
        if not hmac.compare_digest(self._mark(body, use), message[:SEAL_BYTES]):
            raise BadFrame("foreign")
        return body

    def pack(self, *parts: Any) -> bytes:
        """A message between a station and the orchestrator."""
        return self.close(msgpack.packb(parts), b"uplink")

    def unpack(self, message: bytes) -> Any:
        return msgpack.unpackb(self.open(message, b"uplink"), use_list=False)

    def _mark(self, body: bytes, use: bytes) -> bytes:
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


class Antenna:
    """A station's radio: one bound socket to hear on, and one to each peer that it talks to."""

    def __init__(
        self, context: Context, seal: Seal, address: str | None = None, ip: str = LOOPBACK
    ) -> None:
        self._context = context
        self._seal = seal
        self.socket = open_socket(context, zmq.PULL)
        self.socket.set(zmq.RCVHWM, MOST_QUEUED)
        self.address = bind(self.socket, backlog=1024, preferred=address, ip=ip)
        self.directory = b""  # `directory_entry`s; searched and not parsed, as few are ever used
        self._peers: dict[int, Socket] = {}  # least recently used first

    def send(self, peer: int, due_s: float, frame: bytes) -> bool:
        """Hand over a frame that `peer` is to act on at `due_s`. False if it cannot be queued."""
        known = self._peers.pop(peer, None)
        socket = known or self._connect(peer)
        try:
            socket.send(self._seal.close(_DUE.pack(due_s) + frame), _NOBLOCK)
        except zmq.Again:
            # The peer has hung up or stopped reading. It may have restarted, so call it afresh.
            socket.close()
            return known is not None and self.send(peer, due_s, frame)
        self._peers[peer] = socket
        return True

    def redial(self, peer: int, entry: bytes) -> None:
        """A socket whose call was refused takes frames for ever, and has to be replaced."""
        self.directory = self.directory.replace(entry, b"") + entry
        if socket := self._peers.pop(peer, None):
            socket.close()

    def receive(self) -> tuple[float, bytes]:
        """The waiting frame and its due time."""
        message = self.socket.recv(_NOBLOCK)
        if len(message) > SEAL_BYTES + _DUE.size + MAX_FRAME_BYTES:
            raise BadFrame("oversized")
        body = self._seal.open(message)
        if len(body) < _DUE.size:
            raise BadFrame("malformed")
        return _DUE.unpack_from(body)[0], body[_DUE.size :]

    def _connect(self, peer: int) -> Socket:
        if len(self._peers) >= MOST_PEERS:
            self._peers.pop(next(iter(self._peers))).close()
        socket = open_socket(self._context, zmq.PUSH)
        socket.set(zmq.SNDHWM, MOST_QUEUED)
        # A radio does not keep frames for a peer that is gone, nor call it again and again.
        socket.set(zmq.RECONNECT_IVL, -1)
        socket.connect(self.directory.rpartition(b"<%d " % peer)[2].partition(b">")[0].decode())
        return socket
