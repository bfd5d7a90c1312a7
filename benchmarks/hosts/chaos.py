"""What is done to examples/raft.py on a cluster, and how long the run takes to get over it."""

import shutil
from collections.abc import Callable
from pathlib import Path
from time import monotonic
from typing import NamedTuple

import motefield as mf
from benchmarks.hosts.journal import Journal
from benchmarks.hosts.namespaces import Host

ROOT = Path(__file__).parents[2]
NODES = 7
INPUTS = ("raft.toml", "raft.py")


class Recovery(NamedTuple):
    """The times are real seconds from the fault until the journal had the lines."""

    nodes: set[int]
    noticed_s: float
    led_s: float
    replaced_s: float

    def __str__(self) -> str:
        return (
            f"nodes {sorted(self.nodes)} noticed in {self.noticed_s:.1f} s, a leader in "
            f"{self.led_s:.1f} s, replaced in {self.replaced_s:.1f} s"
        )


def copy_inputs(folder: Path, duration_s: int) -> str:
    """Returns the arguments of a run that has no faults of its own."""
    for name in INPUTS:
        shutil.copy(ROOT / "examples" / name, folder)
    return f"raft.toml --set faults=[] --set duration_s={duration_s}"


def recover(journal: Journal, nodes: set[int], strike: Callable[[], object]) -> Recovery:
    """Make a fault that loses those nodes' containers, and follow the run until it is whole."""
    lost, before = {journal.containers[node] for node in nodes}, len(journal.faults)
    began = monotonic()
    strike()

    def seconds_until(what: str, condition: Callable[[], bool]) -> float:
        journal.wait_for(what, condition)
        return monotonic() - began

    def struck() -> set[int]:
        return {line["node"] for line in journal.faults[before:]}

    def are_replaced() -> bool:
        return not journal.down and lost.isdisjoint(journal.containers.values())

    return Recovery(
        nodes,
        seconds_until("the fault was noticed", lambda: nodes <= struck()),
        seconds_until("the rest had a leader", lambda: journal.leader is not None),
        seconds_until("the nodes were replaced", are_replaced),
    )


def cut_off_the_leader(
    journal: Journal, places: Callable[[], dict[str, Host]], spared: Host
) -> Recovery:
    """Cut off the leader's host for good. `places` gives each container's host.

    While the leader is on the host that is `spared`, its container is stopped until another leads.
    """
    journal.settled_leader()
    host_of = places()
    while (host := host_of[journal.containers[leader := journal.settled_leader()]]) is spared:
        with host.frozen(journal.containers[leader]):
            journal.wait_for("another led", lambda: journal.leader not in (None, leader))
    nodes = {node for node, name in journal.containers.items() if host_of[name] is host}
    return recover(journal, nodes, host.cut_off)


def faults_of(folder: Path) -> list[tuple[float, int, str]]:
    journal = Journal(folder)
    journal.catch_up()
    return sorted(
        (line["t_s"], line["node"], line.get("action", line["event"])) for line in journal.faults
    )


def replay(folder: Path, out: Path) -> Path:
    """Play a run's stored scenario in virtual time. Raises if that run fails."""
    return mf.run(folder / "scenario.toml", engine="virtual", out=out).folder
