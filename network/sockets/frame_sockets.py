"""The sockets that carry a station's frames on a real engine."""

import asyncio
import contextlib
import errno
from collections import deque
from typing import Any

import msgpack
import zmq

from motefield.network.encoding.codec import BadFrame
from motefield.network.sockets.zeromq import (
    LOOPBACK,
    NOBLOCK,
    Context,
    Seal,
    Socket,
    bind,
    open_socket,
)

MOST_MESSAGE_BYTES = 1 << 16  # a frame, with the turn that it gives its receiver
MOST_PEERS = 192  # sockets that are kept open between frames
RETRY_S = 0.002
# A socket that has been closed goes on sending for this long. On an overloaded host, hundreds of
# new connections can take over ten seconds.
LINGER_S = 30.0


class FrameSockets:
    """One bound socket to receive on, and one socket to each peer that the station sends to."""

    def __init__(self, context: Context, seal: Seal, ip: str = LOOPBACK) -> None:
        self._context = context
        self._seal = seal
        self.socket = open_socket(context, zmq.PULL)
        self.socket.set(zmq.RCVHWM, 8)  # from each peer, which has only one to send at a time
        self.address = bind(self.socket, backlog=4096, ip=ip)
        # The context's other sockets are left for closed sockets that are still sending.
        self._most_peers = min(MOST_PEERS, int(context.get(zmq.MAX_SOCKETS)) // 2)
        self._peers: dict[int, tuple[str, Socket]] = {}  # least recently used first
        self._waiting: deque[tuple[int, str, bytes]] = deque()  # for a socket to be available

    def send(self, peer: int, address: str, parts: tuple[Any, ...], afresh: bool = False) -> None:
        """With `afresh`, on a new connection."""
        if peer in self._peers and (afresh or self._peers[peer][0] != address):
            self._peers.pop(peer)[1].close(0)
        self._waiting.append((peer, address, self._seal.sign(msgpack.packb(parts))))
        if len(self._waiting) == 1:
            self._send_waiting()

    def close(self) -> None:
        """Those that send. What they still hold is lost."""
        self._waiting.clear()
        while self._peers:
            self._peers.popitem()[1][1].close(0)

    def receive(self) -> Any:
        """The parts of the next waiting message."""
        message = self.socket.recv(NOBLOCK)
        if len(message) > MOST_MESSAGE_BYTES:
            raise BadFrame("oversized")
        return msgpack.unpackb(self._seal.verify(message), use_list=False)

    def _send_waiting(self) -> None:
        while self._waiting and self._push(*self._waiting[0]):
            self._waiting.popleft()
        if self._waiting:
            asyncio.get_running_loop().call_later(RETRY_S, self._send_waiting)

    def _push(self, peer: int, address: str, message: bytes) -> bool:
        """False if no socket is available just now."""
        if (known := self._peers.pop(peer, None)) and self._offer(peer, *known, message):
            return True
        # A peer that refused the connection may have restarted on the same port: connect afresh.
        if fresh := self._connect(address):
            self._offer(peer, address, fresh, message)  # if it is refused at once, the peer is gone
        return fresh is not None

    def _offer(self, peer: int, address: str, socket: Socket, message: bytes) -> bool:
        try:
            socket.send(message, NOBLOCK)
        except zmq.Again:
            socket.close()
            return False
        self._peers[peer] = address, socket
        return True

    def _connect(self, address: str) -> Socket | None:
        if len(self._peers) >= self._most_peers:
            self._peers.pop(next(iter(self._peers)))[1].close()
        try:
            socket = self._context.socket(zmq.PUSH)
        except zmq.ZMQError as error:
            if error.errno in (errno.EMFILE, errno.ENFILE):
                return None
            raise
        socket.set(zmq.LINGER, round(1000 * LINGER_S))
        # A connection that fails for lack of a file descriptor or a port is tried again. A refused
        # one is not, as a radio keeps no frames for a peer that is gone. The socket then takes no
        # more frames.
        socket.set(zmq.RECONNECT_IVL, 10)
        socket.set(zmq.RECONNECT_IVL_MAX, 250)
        with contextlib.suppress(zmq.ZMQError):  # libzmq before 4.3.4 keeps reconnecting
            socket.set(zmq.RECONNECT_STOP, zmq.RECONNECT_STOP_CONN_REFUSED)
        socket.connect(address)
        return socket
