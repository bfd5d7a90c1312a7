"""The interface to the place where a real engine's stations run: this host, or containers."""

import asyncio
import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from signal import Signals
from typing import Any, Protocol

from motefield.network.sockets.process import StationConfig
from motefield.network.sockets.zeromq import LOOPBACK
from motefield.network.vocabulary.outputs import Printed
from motefield.network.vocabulary.records import Event
from motefield.orchestrator.common.errors import RunFailed
from motefield.orchestrator.common.tracebacks import MOST_CHARACTERS
from motefield.orchestrator.engines.processes.fork_server import Launch, crash_heading

MOST_LOG_CHARACTERS = 6000
MOST_LOG_BYTES = 16 << 20  # of its end, in which a traceback is looked for


class Watcher(Protocol):
    """Is told what becomes of the stations."""

    def on_exit(self, id: int | None, launch: int, code: int) -> None:
        """A process has ended. An `id` of None means the fork server."""

    def on_lost(self, id: int) -> None:
        """The station's container has gone, and no fault of the scenario caused that."""

    def on_silent(self, id: int, launch: int | None = None) -> None:
        """That process has been stopped from outside. With no `launch`, its container is silent."""

    def on_heard(self, id: int, launch: int | None = None) -> None:
        """That is over, or the station has a container again."""


class Hosts(ABC):
    ip = LOOPBACK  # on which the orchestrator listens
    secret: bytes
    stall_s = 30.0  # how long start-up may go without one more station answering
    loop: asyncio.AbstractEventLoop  # it runs only within calls of this class

    @contextlib.contextmanager
    def opened(
        self, run: dict[str, Any], sample: StationConfig, watcher: Watcher
    ) -> Iterator[None]:
        """`run` has the settings of all stations. `sample` is any node's config, for warm-up."""
        stack, self._errors = contextlib.AsyncExitStack(), list[BaseException]()
        self.loop.set_exception_handler(
            lambda _, said: self._errors.append(said.get("exception") or OSError(said["message"]))
        )
        self.loop.run_until_complete(stack.enter_async_context(self._open(run, sample, watcher)))
        try:
            yield
        finally:
            self.loop.run_until_complete(stack.aclose())

    def look(self) -> None:
        """Tell the watcher what has happened."""
        self.loop.run_until_complete(asyncio.sleep(0))
        if self._errors:
            raise RunFailed(f"The orchestrator failed: {self._errors.pop()!r}")

    @abstractmethod
    def _open(
        self, run: dict[str, Any], sample: StationConfig, watcher: Watcher
    ) -> AbstractAsyncContextManager[None]: ...

    @abstractmethod
    def start(self, launches: list[Launch]) -> None: ...

    @abstractmethod
    def signal(self, id: int, launch: int, number: Signals) -> None: ...

    def can_start(self, id: int) -> bool:
        return True

    def is_in_doubt(self) -> bool:
        """Whether a station may have fallen silent. That will be known within a moment."""
        return False

    def show(self, id: int, record: Event | Printed) -> None:  # noqa: B027
        """For those who read the output of the station's host."""

    def on_assembled(self) -> None:  # noqa: B027
        """Every station has registered."""

    def container(self, id: int) -> str | None:
        return None

    def shortfall(self) -> str | None:
        """Why stations cannot start, if that is known."""
        return None

    def warnings(self) -> list[str]:
        return []

    def measures(self) -> dict[str, Any]:
        return {}


def pass_on(watcher: Watcher, kind: str, *parts: Any) -> None:
    """A report of a fork server."""
    if kind in ("exit", "silent", "heard"):
        getattr(watcher, f"on_{kind}")(*parts)


def crash_output(log: Path, station: int | None) -> str:
    """A station's traceback, or else the end of what the processes printed."""
    text = ""
    with contextlib.suppress(FileNotFoundError), log.open("rb") as stream:
        stream.seek(max(0, log.stat().st_size - MOST_LOG_BYTES))
        text = stream.read(MOST_LOG_BYTES).decode(errors="replace")
    if station is not None and (heading := crash_heading(station)) in text:
        return text.rpartition(heading)[2].partition("\n=== ")[0].strip()[:MOST_CHARACTERS]
    return text[-MOST_LOG_CHARACTERS:].strip()
