"""Removes what a run made in Docker, however the run ended. All of it is labelled."""

import contextlib
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from orchestrator.containers.daemon import FAILURES, api, if_still_there
from orchestrator.engines.nursery import command

RUN, OWNER = "motefield.run", "motefield.owner"
WORKERS = 8
ROUNDS = 20
CONCLUDE_WITHIN_S = 60  # for an orchestrator to finish its folder


def labels_of(run: str) -> dict[str, str]:
    return {RUN: run, OWNER: f"{os.getpid()}@{socket.gethostname()}"}


def remove(run: str) -> None:
    """In rounds, as a container may still be in the making, or be going by another's hand."""
    ours = {"label": f"{RUN}={run}"}
    with ThreadPoolExecutor(WORKERS) as pool:
        for _ in range(ROUNDS):
            if not (containers := api().containers(all=True, quiet=True, filters=ours)):
                break
            list(pool.map(_remove_container, containers))
            time.sleep(0.1)
    for network in api().networks(filters=ours):
        with if_still_there():
            api().remove_network(network["Id"])


def _remove_container(container: dict[str, str]) -> None:
    with if_still_there():
        api().remove_container(container["Id"], v=True, force=True)


def remove_abandoned() -> int:
    """The runs of this host whose command has died. Returns how many there were."""
    labelled = {"label": RUN}
    made = api().containers(all=True, filters=labelled) + api().networks(filters=labelled)
    runs = {one["Labels"][RUN] for one in made if _is_dead(one["Labels"].get(OWNER, ""))}
    for run in runs:
        remove(run)
    return len(runs)


def _is_dead(owner: str) -> bool:
    pid, _, host = owner.partition("@")
    if host != socket.gethostname() or not pid.isdecimal():
        return False
    try:
        os.kill(int(pid), 0)
    except ProcessLookupError:
        return True
    except PermissionError:  # another user's
        pass
    return False


@contextlib.contextmanager
def removed_afterwards(run: str, orchestrator: str) -> Iterator[None]:
    """A janitor outlives even a kill -9. Without it, a paused container would stay for ever."""
    janitor = subprocess.Popen(
        command(run, orchestrator, module=__name__),
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        yield
    finally:
        remove(run)
        janitor.kill()
        janitor.communicate()


def main() -> None:
    """The janitor. Its input closes when the command that started it is gone."""
    run, orchestrator = sys.argv[1:]
    sys.stdin.read()
    with contextlib.suppress(*FAILURES):
        api().wait(orchestrator, timeout=CONCLUDE_WITHIN_S)
    remove(run)
