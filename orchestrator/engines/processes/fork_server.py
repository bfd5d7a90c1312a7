"""The fork server: a small process that starts the stations, and is their parent.

It imports a node's code once and forks, so that nodes start quickly and share their memory. It has
no thread, ZeroMQ socket or event loop, which is what makes forking safe. On one host it takes
orders as JSON lines on standard input and reports exits on standard output. When its input closes,
however the orchestrator ended, it kills every station and exits.
"""

import contextlib
import gc
import json
import os
import select
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import msgpack

from motefield.network.sockets.driver import JoinParameters
from motefield.network.sockets.process import serve
from motefield.network.vocabulary.frames import SINK
from motefield.node.runtime.process import mote_from
from motefield.node.schemes.registry import find_scheme
from motefield.node.user_code.modules import SOURCES
from motefield.node.user_code.sources import Sources
from motefield.orchestrator.common.packages import PACKAGE
from motefield.orchestrator.common.tracebacks import describe

Launch = tuple[int, int]  # a station, and the number of its process

# Set before numpy loads: a pool of threads in every node would swamp the host, and break forking.
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def command(*arguments: str, module: str = __name__) -> list[str]:
    """The command that calls a module's `main`. It uses this copy of Motefield."""
    root = str(PACKAGE.parent)
    program = f"import sys; sys.path.insert(0, {root!r}); from {module} import main; main()"
    return [sys.executable, "-P", "-u", "-c", program, *arguments]


def main() -> None:
    if sys.argv[1:]:  # a spawned station
        run, launch = json.load(sys.stdin)
        _take_sources(run)
        _be_station(run, launch, parent_pipe=int(sys.argv[1]))
    reports = os.dup(1)
    os.dup2(2, 1)  # what a scheme prints goes to the log
    server = ForkServer(
        lambda *parts: os.write(reports, json.dumps(parts).encode() + b"\n"), reports
    )
    unread = b""
    with contextlib.closing(server), contextlib.suppress(BrokenPipeError):
        while True:
            if server.wait([0]):
                if not (data := os.read(0, 1 << 16)):
                    return
                *lines, unread = (unread + data).split(b"\n")
                for line in lines:
                    server.on_order(*json.loads(line))


class ForkServer:
    """`report` writes to the orchestrator on the descriptor `private`. No station may keep that."""

    def __init__(self, report: Callable[..., object], private: int) -> None:
        self._report = report
        self._stations: dict[int, Launch] = {}  # by process id
        self._held: set[int] = set()  # the processes that it has stopped itself
        self._silent: set[int] = set()  # and those that something else has
        self._spawned: dict[int, subprocess.Popen[bytes]] = {}
        # Stations watch this pipe, and so end even if the fork server is killed outright.
        self._lifeline, held_end = os.pipe()
        self._exits, signal_end = os.pipe()
        self._private = (held_end, signal_end, self._exits, private)
        os.set_blocking(signal_end, False)
        signal.set_wakeup_fd(signal_end, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        self._run: dict[str, Any] = {}  # the settings that all stations share

    def wait(self, files: Sequence[int], most_s: float | None = None) -> list[int]:
        """Sleep until a station exits, or one of `files` can be read, and return those that can."""
        readable: list[int] = select.select([self._exits, *files], [], [], most_s)[0]
        if self._exits in readable:
            os.read(self._exits, 1 << 16)
            readable.remove(self._exits)
            self._reap()
        return readable

    def close(self) -> None:
        for pid in self._stations:
            os.kill(pid, signal.SIGKILL)
        for pid in self._stations:
            os.waitpid(pid, 0)

    def on_order(self, kind: str, *arguments: Any) -> None:
        if kind == "prepare":
            self._run, sample = arguments
            _take_sources(self._run)
            with contextlib.suppress(Exception):  # the node will fail too, and report the error
                find_scheme(self._run["scheme"])
            if sample:
                from motefield.orchestrator.engines.processes.warm_up import (
                    warm_up,  # only for many nodes
                )

                warm_up(msgpack.unpackb(bytes.fromhex(sample), use_list=False))
            gc.freeze()  # or each child's collector would write to, and so copy, every page
        elif kind == "signal":
            self._signal(*arguments)
        else:
            start = self._fork if self._run["fork"] else self._spawn
            # Keep this loop minimal: every page that it writes to is copied again after each fork.
            for launch in arguments:
                self._stations[start(launch)] = launch
            self._report("alive")  # raises if the orchestrator has gone

    def _signal(self, launch: int, number: int) -> None:
        for pid, (_, own) in self._stations.items():
            if own == launch:
                os.kill(pid, number)
                if number == signal.SIGSTOP:
                    self._held.add(pid)
                elif number == signal.SIGCONT:
                    self._held.discard(pid)

    def _fork(self, launch: Launch) -> int:
        if (pid := os.fork()) == 0:
            signal.set_wakeup_fd(-1)
            for number in (signal.SIGCHLD, signal.SIGTERM):
                signal.signal(number, signal.SIG_DFL)
            for file in self._private:
                os.close(file)
            _be_station(self._run, launch, self._lifeline)
        return pid

    def _spawn(self, launch: Launch) -> int:
        child = subprocess.Popen(
            command(str(self._lifeline)), stdin=subprocess.PIPE, pass_fds=[self._lifeline]
        )
        assert child.stdin is not None
        with child.stdin:  # not on the command line, where other users could read the secret
            child.stdin.write(json.dumps([self._run, launch]).encode())
        self._spawned[child.pid] = child  # kept, or the subprocess module would reap it for us
        return child.pid

    def _reap(self) -> None:
        while self._stations:
            pid, status = os.waitpid(-1, os.WNOHANG | os.WUNTRACED | os.WCONTINUED)
            if pid == 0:
                return
            if not (launch := self._stations.get(pid)):  # a container's first process gets orphans
                continue
            if os.WIFSTOPPED(status):
                if pid not in self._held:
                    self._silent.add(pid)
                    self._report("silent", *launch)
            elif os.WIFCONTINUED(status):
                if pid in self._silent:
                    self._silent.remove(pid)
                    self._report("heard", *launch)
            else:
                self._on_exit(pid, os.waitstatus_to_exitcode(status))

    def _on_exit(self, pid: int, code: int) -> None:
        self._held.discard(pid)
        self._silent.discard(pid)
        if pid in self._spawned:
            self._spawned.pop(pid).returncode = code
        self._report("exit", *self._stations.pop(pid), code)


def _take_sources(run: dict[str, Any]) -> None:
    SOURCES.update({file: Sources(*parts) for file, parts in run["sources"].items()})


def _be_station(run: dict[str, Any], launch: Launch, parent_pipe: int) -> NoReturn:
    station, code = launch[0], 0
    try:
        if run.get("output") is not None:
            os.dup2(run["output"], 1)
            os.dup2(run["output"], 2)
        joining = JoinParameters(
            run["orchestrator"], bytes.fromhex(run["secret"]), *launch, run["ip"], parent_pipe
        )
        if station == SINK:
            from motefield.node.runtime.sink_side import sink_from
            from motefield.sink.process import serve_sink  # no node needs SQLite

            serve_sink(joining, run, sink_from)
        else:
            serve(joining, mote_from)
    except BaseException as error:
        code = 1
        # In one write, so that tracebacks of several stations do not mingle.
        os.write(2, f"{crash_heading(station)}\n{describe(error)}\n".encode())
    finally:
        os._exit(code)


def crash_heading(station: int) -> str:
    return f"=== station {station} crashed"
