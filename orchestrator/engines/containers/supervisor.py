"""The first process of a node's or the sink's container.

It registers, and then starts, stops and kills the container's stations as the orchestrator says.
That makes faults real without a Docker socket. By its heartbeat, the orchestrator learns of those
that strike the container from outside.
"""

import contextlib
import errno
import math
import os
import sys
import time
from typing import Any

from motefield.network.vocabulary.frames import name_of
from motefield.node.user_code.bundle import Bundle, receive
from motefield.orchestrator.common.errors import RunFailed
from motefield.orchestrator.engines.containers.readiness import marked_ready
from motefield.orchestrator.engines.containers.registration_client import (
    RegistrationClient,
    register,
)
from motefield.orchestrator.engines.containers.secret import broker_password, run_key
from motefield.orchestrator.engines.processes.fork_server import ForkServer

_CUT_OFF = (errno.ETIMEDOUT, errno.EHOSTUNREACH, errno.ENETUNREACH)
MOVED_EVERY_S = 1.0  # between looks at its own address


class StartOver(Exception):
    """The run goes on, and this container's stations are no longer part of it."""


def supervise(role: str) -> None:
    """Returns when the run is over."""
    client = register(role)
    try:
        with marked_ready(role):
            Supervisor(client).serve()
        return
    except StartOver as error:
        why = str(error)
    except OSError as error:
        if error.errno not in _CUT_OFF:
            raise RunFailed(f"The orchestrator has gone: {error}.") from None
        why = "has been cut off for too long"
    print(f"This container {why}. It has ended its stations, and registers anew.", flush=True)
    os.execv(sys.executable, sys.orig_argv)  # so that it keeps none of the run's code


class Supervisor:
    def __init__(self, client: RegistrationClient) -> None:
        self._client = client
        self._fork_server = ForkServer(self._report, client.fileno())
        self._exit_after_s = 0.0  # once its stations have ended
        self._printed, self._output = os.pipe()  # what stations print goes to the run's log too
        os.set_blocking(self._printed, False)
        self._period_s = 0.0  # of its heartbeat, once it has stations
        self._next_beat, self._next_look = math.inf, 0.0

    def serve(self) -> None:
        client = self._client
        with contextlib.closing(self._fork_server):
            while self._obey_all(client.orders()):
                wait_s = min(self._next_beat - time.monotonic(), MOVED_EVERY_S)
                readable = self._fork_server.wait([client.fileno(), self._printed], max(wait_s, 0))
                if client.fileno() in readable:
                    client.receive()
                elif self._printed in readable:
                    self._pass_on_output()
        time.sleep(self._exit_after_s)

    def _obey_all(self, orders: list[Any]) -> bool:
        """Returns whether to go on. One that has been frozen finds many orders waiting."""
        is_over = any(kind == "end" for kind, *_ in orders)
        for kind, *arguments in orders:
            if kind in ("end", "exit_after", "print") or not is_over:
                self._obey(kind, *arguments)
        if not is_over:
            self._keep_in_touch()
        return not is_over

    def _keep_in_touch(self) -> None:
        if (now := time.monotonic()) >= self._next_beat:
            self._next_beat = now + self._period_s
            self._client.tell("beat")
        if now >= self._next_look:
            self._next_look = now + MOVED_EVERY_S
            if self._client.has_moved():
                raise StartOver("has a new address")

    def _obey(self, kind: str, *arguments: Any) -> None:
        if kind == "end":
            print(*arguments, end="\n" * bool(arguments), flush=True)
        elif kind == "replaced":
            raise StartOver("has been replaced")
        elif kind == "exit_after":
            (self._exit_after_s,) = arguments
        elif kind == "print":
            _show(*arguments)
        elif kind == "files":
            receive(Bundle(*arguments))
        elif kind == "prepare":
            run, sample, stations, self._period_s = arguments
            print(f"Running {', '.join(map(name_of, stations))}.", flush=True)
            self._fork_server.on_order("prepare", self._completed(run), sample)
            self._next_beat = 0.0
        else:
            self._fork_server.on_order(kind, *arguments)

    def _completed(self, run: dict[str, Any]) -> dict[str, Any]:
        """Add the values that only this container knows. No key or password crosses the network."""
        client = self._client
        if "broker" in run:
            run["broker"]["password"] = broker_password(client.secret)
        return run | {
            "orchestrator": f"tcp://{client.their_ip}:{run['orchestrator'].rpartition(':')[2]}",
            "secret": run_key(client.secret, run["salt"]).hex(),
            "ip": client.own_ip,
            "fork": True,
            "output": self._output,
        }

    def _report(self, kind: str, *parts: Any) -> None:
        if kind == "exit":
            self._pass_on_output()  # so that the station's traceback arrives first
        if kind != "alive":
            self._client.tell(kind, *parts)

    def _pass_on_output(self) -> None:
        with contextlib.suppress(BlockingIOError):
            self._client.tell("log", printed := os.read(self._printed, 1 << 16))
            _show(printed)


def _show(text: bytes) -> None:
    sys.stdout.buffer.write(text)
    sys.stdout.buffer.flush()
