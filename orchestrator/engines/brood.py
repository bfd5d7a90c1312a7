"""The orchestrator's handle on the stations' processes, which it holds through a nursery."""

import asyncio
import contextlib
import json
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgpack

from network.process import Brief
from orchestrator.engines import nursery
from orchestrator.errors import BadInput

EXIT_WITHIN_S = 10.0
STARTS_IN_AN_ORDER = 16
MOST_LOG_CHARACTERS = 6000
# Set before numpy loads: a pool of threads in every node would swamp the host, and break forking.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def forks() -> bool:
    """Forking without exec is safe on Linux. On macOS the system's libraries forbid it."""
    method = os.environ.get("MOTEFIELD_START", "fork" if sys.platform == "linux" else "spawn")
    if method not in ("fork", "spawn"):
        raise BadInput(f'MOTEFIELD_START is "{method}". Set it to fork or spawn, or unset it.')
    return method == "fork"


class Brood:
    """`sample` is any node's brief, to rehearse with.

    `on_exit` gets a station, its life and its exit code. The nursery itself is None.
    """

    _process: asyncio.subprocess.Process
    _reading: asyncio.Task[None]

    def __init__(
        self,
        log: Path,
        run: dict[str, Any],
        sample: Brief,
        on_exit: Callable[[int | None, int, int], None],
    ) -> None:
        self._log = log
        self._preparation = run | {"fork": forks()}, msgpack.packb(sample).hex()
        self._on_exit = on_exit

    async def __aenter__(self) -> "Brood":
        with self._log.open("ab") as log:
            self._process = await asyncio.create_subprocess_exec(
                *nursery.command(),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                stderr=log,
                env=os.environ | _ONE_THREAD,
                start_new_session=True,  # Ctrl-C is for the orchestrator, which stops them in order
            )
        self._tell("prepare", *self._preparation)
        self._reading = asyncio.create_task(self._read())
        return self

    async def __aexit__(self, *_: object) -> None:
        assert self._process.stdin is not None
        self._on_exit = lambda station, life, code: None
        if not self._process.stdin.is_closing():
            self._process.stdin.transport.abort()  # orders that it has not read are void
        try:
            await asyncio.wait_for(self._reading, EXIT_WITHIN_S)
        except TimeoutError:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
            await self._process.wait()
        if not self._log.stat().st_size:
            self._log.unlink()

    def start(self, births: list[nursery.Birth]) -> None:
        # A few at a time, so that the nursery soon notices if it is no longer wanted.
        for first in range(0, len(births), STARTS_IN_AN_ORDER):
            self._tell("start", *births[first : first + STARTS_IN_AN_ORDER])

    def last_words(self, station: int | None) -> str:
        """A station's traceback, or else the end of what the processes printed."""
        text = self._log.read_text(errors="replace")
        if station is not None and (heading := nursery.crash_heading(station)) in text:
            return text.rpartition(heading)[2].partition("\n=== ")[0].strip()[-MOST_LOG_CHARACTERS:]
        return text[-MOST_LOG_CHARACTERS:].strip()

    def _tell(self, *order: Any) -> None:
        assert self._process.stdin is not None
        self._process.stdin.write(json.dumps(order).encode() + b"\n")

    async def _read(self) -> None:
        assert self._process.stdout is not None
        async for line in self._process.stdout:
            kind, *parts = json.loads(line)
            if kind == "exit":
                self._on_exit(*parts)
        code = await self._process.wait()
        self._on_exit(None, 0, code)
