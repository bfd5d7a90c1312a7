"""An authenticated byte stream between two holders of one secret. It has no socket of its own.

Each end opens with a random challenge. Every later message carries a MAC over its body, its
direction and its number in the stream, under a key derived from the secret and both challenges. So
the first message proves that its sender holds the secret, and no message can be replayed, reflected
or left out. Nothing is encrypted.
"""

import contextlib
import hmac
import os
import socket
from collections.abc import Iterator
from hashlib import blake2b
from typing import Any

import msgpack

CHALLENGE_BYTES = 32
MAC_BYTES = 16
LENGTH_BYTES = 4
MOST_UNPROVEN_BYTES = 1024
MOST_BYTES = 1 << 26
_TCP_RTO_MAX_MS = 44  # from Linux 6.15


class NotAuthenticated(Exception):
    """The other end does not hold the secret."""


def derive_key(secret: bytes, purpose: bytes) -> bytes:
    return blake2b(purpose, key=blake2b(secret).digest(), digest_size=32).digest()


def keep_alive(connection: socket.socket, within_s: int) -> None:
    """End the connection once the other end's host has not answered for so long."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    wanted = {"NODELAY": 1, "KEEPIDLE": 10, "KEEPINTVL": 5, "USER_TIMEOUT": 1000 * within_s}
    for name, value in wanted.items():
        if option := getattr(socket, f"TCP_{name}", None):
            connection.setsockopt(socket.IPPROTO_TCP, option, value)
    # So that it is soon in use again after a cut, however long. Older kernels refuse the option.
    with contextlib.suppress(OSError):
        connection.setsockopt(socket.IPPROTO_TCP, _TCP_RTO_MAX_MS, 1000)


class AuthenticatedStream:
    """Send `challenge` first. `pack` may be called once `is_open`."""

    def __init__(self, secret: bytes, is_client: bool) -> None:
        self.challenge = os.urandom(CHALLENGE_BYTES)
        self._secret = secret
        self._is_client = is_client
        self._key = b""
        self._unread = bytearray()
        self._sent = self._taken = 0

    @property
    def is_open(self) -> bool:
        return bool(self._key)

    def pack(self, *parts: Any) -> bytes:
        body: bytes = msgpack.packb(parts)
        self._sent += 1
        return (
            len(body).to_bytes(LENGTH_BYTES) + self._mac(self._is_client, self._sent, body) + body
        )

    def take(self, data: bytes) -> list[Any]:
        """The messages that `data` completes. Raises NotAuthenticated."""
        self._unread += data
        if not self._key and len(self._unread) >= CHALLENGE_BYTES:
            theirs = self._cut(CHALLENGE_BYTES)
            both = self.challenge + theirs if self._is_client else theirs + self.challenge
            self._key = derive_key(self._secret, b"line" + both)
        return list(self._messages()) if self._key else []

    def _messages(self) -> Iterator[Any]:
        while len(self._unread) >= LENGTH_BYTES:
            length = int.from_bytes(self._unread[:LENGTH_BYTES])
            if length > (MOST_BYTES if self._taken else MOST_UNPROVEN_BYTES):
                raise NotAuthenticated
            if len(self._unread) < LENGTH_BYTES + MAC_BYTES + length:
                return
            mac, body = self._cut(LENGTH_BYTES + MAC_BYTES)[LENGTH_BYTES:], self._cut(length)
            self._taken += 1
            if not hmac.compare_digest(mac, self._mac(not self._is_client, self._taken, body)):
                raise NotAuthenticated
            yield msgpack.unpackb(body, use_list=False)

    def _cut(self, count: int) -> bytes:
        head = bytes(self._unread[:count])
        del self._unread[:count]
        return head

    def _mac(self, by_client: bool, number: int, body: bytes) -> bytes:
        place = bytes([by_client]) + number.to_bytes(8)
        return blake2b(place + body, key=self._key, digest_size=MAC_BYTES).digest()
