"""The address on which a dashboard listens, and the token that lets a viewer send commands."""

import contextlib
import errno
import ipaddress
import os
import secrets
import socket
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from motefield.network.sockets.zeromq import LOOPBACK
from motefield.orchestrator.common.errors import BadInput

IP_VARIABLE = "MOTEFIELD_DASHBOARD_IP"


@dataclass
class DashboardAddress:
    port: int  # 0: any, until it is reserved
    wait: bool = False  # for the viewer to start the run
    token: str = field(default_factory=lambda: secrets.token_urlsafe(16), repr=False)
    listener: socket.socket = field(init=False, repr=False)

    @property
    def url(self) -> str:
        return f"http://{LOOPBACK}:{self.port}/?token={self.token}"

    @contextlib.contextmanager
    def reserved(self) -> Iterator[None]:
        try:
            self.listener = socket.create_server((_ip(), self.port))
        except OSError as error:
            if error.errno == errno.EADDRNOTAVAIL and os.environ.get(IP_VARIABLE):
                raise _bad_ip("which is no address of this container") from None
            raise BadInput(
                f"The dashboard cannot have port {self.port}: {os.strerror(error.errno or 0)}. "
                "Give --dashboard another, or 0 for any."
            ) from None
        self.port = self.listener.getsockname()[1]
        with self.listener:
            yield

    def release(self) -> None:
        """Free the port, so that Docker can publish a container's port on it."""
        self.listener.close()


def _ip() -> str:
    if not os.environ.get("MOTEFIELD_IN_CONTAINER"):
        return LOOPBACK
    if not (given := os.environ.get(IP_VARIABLE)):
        return _facing_the_host()
    try:
        return str(ipaddress.IPv4Address(given))
    except ValueError:
        raise _bad_ip("which is not an IPv4 address") from None


def _bad_ip(why: str) -> BadInput:
    return BadInput(
        f"{IP_VARIABLE} is {os.environ[IP_VARIABLE]!r}, {why}. Give {LOOPBACK}, or 0.0.0.0 for "
        "every network, or unset it."
    )


def _facing_the_host() -> str:
    """A container's address on the network of its default route, which the nodes are not on."""
    for route in Path("/proc/net/route").read_text().splitlines()[1:]:
        _, destination, gateway, *_ = route.split()
        if int(destination, 16) == 0:
            with socket.socket(type=socket.SOCK_DGRAM) as probe:  # which sends nothing
                probe.connect((socket.inet_ntoa(int(gateway, 16).to_bytes(4, sys.byteorder)), 1))
                return str(probe.getsockname()[0])
    return LOOPBACK
