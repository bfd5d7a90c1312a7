"""Runs stations as processes of this host, through a fork server."""

import asyncio
import contextlib
import json
import os
import secrets
import sys
from collections.abc import AsyncIterator, Iterator
from pathlib import Path
from signal import SIGKILL, Signals
from typing import Any

import msgpack

from motefield.network.sockets.process import StationConfig
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.engines.processes import fork_server
from motefield.orchestrator.engines.processes.hosts import Hosts, Watcher, pass_on

EXIT_WITHIN_S = 10.0
STARTS_IN_AN_ORDER = 16


def forks() -> bool:
    """Forking without exec is safe on Linux. On macOS the system's libraries forbid it."""
    method = os.environ.get("MOTEFIELD_START", "fork" if sys.platform == "linux" else "spawn")
    if method not in ("fork", "spawn"):
        raise BadInput(f'MOTEFIELD_START is "{method}". Set it to fork or spawn, or unset it.')
    return method == "fork"


class LocalHosts(Hosts):
    _process: asyncio.subprocess.Process

    def __init__(self, log: Path) -> None:
        self.secret = secrets.token_bytes(32)
        self._log = log
        self._watcher: Watcher | None = None

    @contextlib.contextmanager
    def opened(
        self, run: dict[str, Any], sample: StationConfig, watcher: Watcher
    ) -> Iterator[None]:
        with asyncio.Runner() as runner:
            self.loop = runner.get_loop()
            with super().opened(run, sample, watcher):
                yield

    @contextlib.asynccontextmanager
    async def _open(
        self, run: dict[str, Any], sample: StationConfig, watcher: Watcher
    ) -> AsyncIterator[None]:
        self._watcher = watcher
        with self._log.open("ab") as log:
            self._process = await asyncio.create_subprocess_exec(
                *fork_server.command(),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                stderr=log,
                env=os.environ | fork_server.ONE_THREAD,
                start_new_session=True,  # only the orchestrator gets Ctrl-C, and stops stations
            )
        run = run | {"fork": forks(), "ip": self.ip, "secret": self.secret.hex()}
        self._tell("prepare", run, msgpack.packb(sample).hex() if forks() else None)
        reading = asyncio.create_task(self._read())
        try:
            yield
        finally:
            await self._close(reading)

    async def _close(self, reading: asyncio.Task[None]) -> None:
        assert self._process.stdin is not None
        self._watcher = None
        if not self._process.stdin.is_closing():
            self._process.stdin.transport.abort()  # discards the orders not yet written to it
        try:
            await asyncio.wait_for(reading, EXIT_WITHIN_S)
        except TimeoutError:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self._process.pid, SIGKILL)
            await self._process.wait()
        if not self._log.stat().st_size:
            self._log.unlink()

    def start(self, launches: list[fork_server.Launch]) -> None:
        # A few at a time, so that the fork server soon notices if it is no longer wanted.
        for first in range(0, len(launches), STARTS_IN_AN_ORDER):
            self._tell("start", *launches[first : first + STARTS_IN_AN_ORDER])

    def signal(self, id: int, launch: int, number: Signals) -> None:
        self._tell("signal", launch, number)

    def _tell(self, *order: Any) -> None:
        assert self._process.stdin is not None
        self._process.stdin.write(json.dumps(order).encode() + b"\n")

    async def _read(self) -> None:
        assert self._process.stdout is not None
        async for line in self._process.stdout:
            if self._watcher:
                pass_on(self._watcher, *json.loads(line))
        code = await self._process.wait()
        if self._watcher:
            self._watcher.on_exit(None, 0, code)
