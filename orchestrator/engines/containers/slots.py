"""A slot is the stations that one container runs. Any container can take one that is open."""

from dataclasses import dataclass, field
from time import monotonic
from typing import Literal

from motefield.network.vocabulary.frames import SINK
from motefield.orchestrator.engines.containers.registration_server import ContainerConnection
from motefield.orchestrator.engines.processes.fork_server import Launch

PREPARE_WITHIN_S = 30.0


@dataclass(eq=False)
class Slot:
    role: str
    stations: range
    owner: str | None = None  # the name of its latest container
    connection: ContainerConnection | None = None
    state: Literal["vacant", "preparing", "ready", "silent"] = "vacant"
    heard: float = 0.0  # on the wall clock: its container's last beat, or else its coming
    waiting: dict[int, Launch] = field(default_factory=dict)  # until it has a container
    held_by: str | None = None  # "kill" or "pause", if the run has had Docker do that
    asked: int = 0  # requests to Docker that are under way

    def is_open_to(self, newcomer: ContainerConnection) -> bool:
        """A silent container may come back, so it gives way only to one that has come since."""
        is_stuck = self.state == "preparing" and monotonic() > self.heard + PREPARE_WITHIN_S
        is_superseded = (self.state == "silent" or is_stuck) and newcomer.since > self.heard
        return self.role == newcomer.role and (self.state == "vacant" or is_superseded)

    def rank_for(self, newcomer: ContainerConnection) -> tuple[bool, bool, bool, float]:
        """Lowest for its own, then that which it is named for, a vacant one, and the oldest."""
        is_named = newcomer.name.endswith(f"-node-{self.stations[0]}") and not self.owner
        return self.owner != newcomer.name, not is_named, self.state != "vacant", self.heard


def slots_for(nodes: int, per_container: int) -> list[Slot]:
    return [Slot("sink", range(SINK, SINK + 1))] + [
        Slot("node", range(first, min(nodes, first + per_container)))
        for first in range(0, nodes, per_container)
    ]
