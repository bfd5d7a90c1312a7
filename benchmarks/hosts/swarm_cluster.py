"""A Swarm on hosts made of namespaces. Each host has a Docker engine of its own."""

import contextlib
import subprocess
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.hosts.namespaces import Host, hosts
from benchmarks.hosts.waiting import wait_for

PROGRAMS = ("docker", "dockerd", "openssl")


@contextlib.contextmanager
def swarm(count: int, image: str) -> Iterator[list[Host]]:
    """The first host is the manager. Each has the image, which the machine's engine gives."""
    with hosts(count) as members:
        manager, *workers = members
        archive = manager.folder / "image.tar"
        subprocess.run(["docker", "save", "--output", archive, image], check=True)
        with ThreadPoolExecutor() as pool:
            list(pool.map(partial(_start_engine, archive), members))
        manager.run("docker", "swarm", "init", "--advertise-addr", manager.ip)
        token = manager.run("docker", "swarm", "join-token", "--quiet", "worker")
        for worker in workers:
            worker.run("docker", "swarm", "join", "--token", token, manager.ip)
        states = partial(manager.run, "docker", "node", "ls", "--format", "{{.Status}}")
        wait_for("the hosts to join", lambda: states().split() == ["Ready"] * count)
        yield members


def _start_engine(archive: Path, host: Host) -> None:
    host.start("dockerd", "dockerd", "--storage-driver=overlay2", f"--cgroup-parent={host.cgroup}")
    wait_for(f"Docker on {host.name}", lambda: host.answers("docker", "version"))
    host.run("docker", "load", "--input", archive)
