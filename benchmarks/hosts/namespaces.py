"""Several hosts on one machine, made of Linux's namespaces. It needs root.

Each host has its own network, processes, mounts and monotonic clock. The hosts share a switch, and
have no route to anything else. No namespace has a name, and each lives only as long as a pipe from
this process is open, so `kill -9` leaves only a temporary folder and empty cgroups behind.
"""

import contextlib
import os
import secrets
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from benchmarks.hosts.waiting import wait_for

PROGRAMS = ("ip", "nsenter", "tini", "unshare")
PATH = f"{os.environ['PATH']}:/usr/sbin:/sbin"
CGROUPS = Path("/sys/fs/cgroup")
COMMAND_WITHIN_S = 300
CLOCKS_APART_S = 100_000
Word = str | int | Path


def lacking(*programs: str) -> list[str]:
    """What this machine would need, to make hosts that run those programs."""
    absent = [name for name in (*PROGRAMS, *programs) if not shutil.which(name, path=PATH)]
    return absent + ["root"] * (os.getuid() != 0)


@dataclass
class Host:
    name: str
    ip: str
    folder: Path  # has its /var/lib as lib, and its daemons' logs
    cgroup: str  # for its containers
    pid: int  # of its first process
    switch: int  # of the process that holds the switch
    daemons: list[subprocess.Popen[bytes]] = field(default_factory=list)

    def run(self, *command: Word, given: str = "", env: Mapping[str, str] | None = None) -> str:
        """What the command prints on this host. Raises RuntimeError if it fails."""
        return _run(self._entering(command), given, self._environment() | dict(env or {}))

    def answers(self, *command: Word) -> bool:
        try:
            self.run(*command)
        except RuntimeError:
            return False
        return True

    def start(self, name: str, *command: Word) -> None:
        """Start a daemon, which ends with the host."""
        with (self.folder / f"{name}.log").open("wb") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            self.daemons.append(
                subprocess.Popen(self._entering(command), env=self._environment(), **streams)
            )

    def cut_off(self) -> None:
        """Pull its cable out at the switch. Everything on it goes on running."""
        _ip(self.switch, f"link set {self.name} down")

    @contextlib.contextmanager
    def frozen(self, container: str) -> Iterator[None]:
        """Stop the processes of the container that has this MOTEFIELD_NAME, for a time."""
        stopped = []
        for process in psutil.Process(self.pid).children(recursive=True):
            with contextlib.suppress(psutil.NoSuchProcess):
                if process.environ().get("MOTEFIELD_NAME") == container:
                    process.suspend()
                    stopped.append(process)
        try:
            yield
        finally:
            for process in stopped:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.resume()

    def _entering(self, command: tuple[Word, ...]) -> list[str]:
        return ["nsenter", "--all", f"--target={self.pid}", *map(str, command)]

    def _environment(self) -> dict[str, str]:
        """None of the user's, which may name a proxy, or a real engine or cluster."""
        return {"PATH": PATH, "HOME": str(self.folder)}


@contextlib.contextmanager
def hosts(count: int) -> Iterator[list[Host]]:
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="motefield-hosts-")))
        cgroup = f"motefield-hosts-{secrets.token_hex(4)}"
        stack.callback(_remove_cgroups, cgroup)
        switch = stack.enter_context(_held("unshare", "--net", "sh", "-c", "echo ready; exec cat"))
        _ip(switch, "link add switch up type bridge")
        yield [
            stack.enter_context(_host(number, folder, cgroup, switch))
            for number in range(1, count + 1)
        ]


@contextlib.contextmanager
def _host(number: int, parent: Path, cgroup: str, switch: int) -> Iterator[Host]:
    name, ip = f"host{number}", f"10.212.0.{number}"
    (folder := parent / name).mkdir()
    unshare = ["unshare", "--net", "--mount", "--uts", "--ipc", "--pid", "--fork", "--mount-proc"]
    unshare += ["--time", f"--monotonic={number * CLOCKS_APART_S}"]
    with _held(*unshare, "sh", Path(__file__).with_name("host.sh"), name, folder) as outer:
        (first,) = psutil.Process(outer).children()
        _ip(switch, f"link add {name} up master switch type veth peer eth0 netns {first.pid}")
        _ip(first.pid, f"address add {ip}/24 dev eth0", "link set eth0 up")
        host = Host(name, ip, folder, f"/{cgroup}/{name}", first.pid, switch)
        try:
            yield host
        finally:
            first.terminate()  # and the kernel kills all else on the host
            for daemon in host.daemons:
                daemon.wait()


@contextlib.contextmanager
def _held(*command: Word) -> Iterator[int]:
    """The id of a process that prints a line when it is ready, and ends when its input does."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        list(map(str, command)), env={"PATH": PATH}, start_new_session=True, **pipes
    ) as process:
        if not process.stdout.readline():
            raise RuntimeError("This machine does not let us make a host's namespaces.")
        yield process.pid


def _ip(pid: int, *commands: str) -> None:
    line = ["nsenter", "--net", f"--target={pid}", "ip", "-batch", "-"]
    _run(line, "\n".join(commands), {"PATH": PATH})


def _run(command: list[str], given: str, env: dict[str, str]) -> str:
    done = subprocess.run(
        command, input=given, env=env, capture_output=True, text=True, timeout=COMMAND_WITHIN_S
    )
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} ended with {done.returncode}: {done.stderr}")
    return done.stdout.strip()


def _remove_cgroups(name: str) -> None:
    def tops() -> list[Path]:
        return [*CGROUPS.glob(name), *CGROUPS.glob(f"*/{name}")]  # of version 2, and version 1

    def are_gone() -> bool:
        for top in tops():
            for group, _, _ in os.walk(top, topdown=False):
                with contextlib.suppress(OSError):  # its last process has yet to be reaped
                    os.rmdir(group)
        return not tops()

    wait_for("the hosts' cgroups to empty", are_gone)
