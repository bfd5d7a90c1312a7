"""examples/raft.py on a Swarm of three hosts, which are namespaces of this machine.

    sudo .venv/bin/python -m benchmarks.swarm

One node's container is killed four times, and then the leader's host is cut off for good.
"""

import sys
from functools import partial

from benchmarks.hosts import chaos
from benchmarks.hosts.namespaces import lacking
from benchmarks.hosts.stack import Stack
from benchmarks.hosts.swarm_cluster import PROGRAMS, swarm
from motefield.orchestrator.engines.containers.image import ensure_image

KILLS, DURATION_S = 4, 70


def main() -> None:
    if absent := lacking(*PROGRAMS):
        sys.exit(f"This needs {', '.join(absent)}.")
    image = ensure_image(print)
    with swarm(3, image) as hosts:
        stack = Stack(hosts, image, DURATION_S)
        journal = stack.journal
        for _ in range(KILLS):
            journal.settled_leader()
            name = journal.containers[0]
            kill = partial(stack.places()[name].run, "docker", "kill", name)
            print(f"docker kill: {chaos.recover(journal, {0}, kill)}", flush=True)
        print(f"A host cut off: {chaos.cut_off_the_leader(journal, stack.places, stack.manager)}")
        status = stack.exit_status()
        replay = chaos.replay(journal.folder, stack.manager.folder / "replay")
        is_same = chaos.faults_of(replay) == chaos.faults_of(journal.folder)
    print(f"Exit status: {status}. The replay has the same faults: {is_same}.")
    sys.exit(status or not is_same)


if __name__ == "__main__":
    main()
