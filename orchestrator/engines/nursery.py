"""A small process that is the parent of every station.

It imports a node's code once and forks, so that nodes start quickly and share their memory. It has
no thread, socket or event loop, which is what makes forking safe. It takes orders as JSON lines on
standard input and reports exits on standard output. When its input closes, however the
orchestrator ended, it kills every station and exits.
"""

import contextlib
import gc
import json
import os
import select
import signal
import subprocess
import sys
import traceback
from pathlib import Path
from typing import Any, NoReturn

import msgpack

from network.driver import Ticket
from network.frames import SINK
from network.process import serve
from node.process import build_mote
from orchestrator.engines.rehearsal import rehearse

Birth = tuple[int, int, str | None]  # station, life, and the address of its last life

POLL_S = 0.05


def command(*arguments: str) -> list[str]:
    """The command line of a nursery. Our packages come first, so no user's file can shadow them."""
    root = str(Path(__file__).parents[2])
    program = f"import sys; sys.path.insert(0, {root!r}); from {__name__} import main; main()"
    return [sys.executable, "-P", "-u", "-c", program, *arguments]


def main() -> None:
    if sys.argv[1:]:  # a spawned station
        run, birth = json.load(sys.stdin)
        _be_station(run, birth, lifeline=int(sys.argv[1]))
    nursery = Nursery()
    try:
        with contextlib.suppress(BrokenPipeError):
            nursery.serve()
    finally:
        nursery.end_all()


class Nursery:
    def __init__(self) -> None:
        self._stations: dict[int, Birth] = {}  # by process id
        self._spawned: dict[int, subprocess.Popen[bytes]] = {}
        # Stations watch this pipe, and so end even if the nursery is killed outright.
        self._lifeline, self._held_end = os.pipe()
        self._reports = os.dup(1)
        os.dup2(2, 1)  # what a scheme prints goes to the log
        self._run: dict[str, Any] = {}  # what holds for every station

    def serve(self) -> None:
        unread = b""
        while True:
            if select.select([0], [], [], POLL_S)[0]:
                if not (data := os.read(0, 1 << 16)):
                    return
                *lines, unread = (unread + data).split(b"\n")
                for line in lines:
                    self._obey(*json.loads(line))
            self._reap()

    def end_all(self) -> None:
        for pid in self._stations:
            os.kill(pid, signal.SIGKILL)
        for pid in self._stations:
            os.waitpid(pid, 0)

    def _obey(self, kind: str, *arguments: Any) -> None:
        if kind == "prepare":
            self._run, sample = arguments
            if self._run["fork"]:
                rehearse(msgpack.unpackb(bytes.fromhex(sample), use_list=False))
                gc.freeze()  # or each child's collector would write to, and so copy, every page
            return
        start = self._fork if self._run["fork"] else self._spawn
        # Kept bare: every page that this loop writes to is copied again after each fork.
        for birth in arguments:
            self._stations[start(birth)] = birth
        self._report("alive")  # raises if the orchestrator has gone

    def _fork(self, birth: Birth) -> int:
        if (pid := os.fork()) == 0:
            os.close(self._held_end)
            os.close(self._reports)
            _be_station(self._run, birth, self._lifeline)
        return pid

    def _spawn(self, birth: Birth) -> int:
        child = subprocess.Popen(
            command(str(self._lifeline)), stdin=subprocess.PIPE, pass_fds=[self._lifeline]
        )
        assert child.stdin is not None
        with child.stdin:  # not on the command line, where other users could read the secret
            child.stdin.write(json.dumps([self._run, birth]).encode())
        self._spawned[child.pid] = child  # kept, or the subprocess module would reap it for us
        return child.pid

    def _reap(self) -> None:
        while self._stations:
            pid, status = os.waitpid(-1, os.WNOHANG)
            if pid == 0:
                return
            code = os.waitstatus_to_exitcode(status)
            if pid in self._spawned:
                self._spawned.pop(pid).returncode = code
            self._report("exit", *self._stations.pop(pid)[:2], code)

    def _report(self, *parts: str | int) -> None:
        os.write(self._reports, json.dumps(parts).encode() + b"\n")


def _be_station(run: dict[str, Any], birth: Birth, lifeline: int) -> NoReturn:
    station, code = birth[0], 0
    try:
        ticket = Ticket(run["orchestrator"], bytes.fromhex(run["secret"]), *birth)
        if station == SINK:
            from sink.process import serve_sink  # no node needs SQLite

            serve_sink(ticket, Path(run["database"]), lifeline)
        else:
            serve(ticket, lifeline, build_mote)
    except BaseException:
        code = 1
        # In one write, so that tracebacks of several stations do not mingle.
        os.write(2, f"{crash_heading(station)}\n{traceback.format_exc()}\n".encode())
    finally:
        os._exit(code)


def crash_heading(station: int) -> str:
    return f"=== station {station} crashed"
