"""What every engine is given, and what it leaves."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from network.outputs import Event
from orchestrator.results.folder import RunFolder
from orchestrator.results.journal import Journal
from orchestrator.world.world import World


class Observer:
    """Hears how a run is going. This one says nothing."""

    def warn(self, message: str) -> None: ...

    def starting(self, ready: int, stations: int) -> None: ...

    def running(self, t_s: float, duration_s: float, journal: Journal) -> None: ...

    def event(self, event: Event) -> None: ...


@dataclass(frozen=True)
class Job:
    world: World
    folder: RunFolder
    journal: Journal
    observer: Observer
    speed: float | None  # None: the engine's own pace


class Engine(ABC):
    """After `run` returns or raises, the attributes describe as much as was run."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.interrupted = False  # set from a signal handler; the engine then ends promptly
        self.ended_s = 0.0
        self.spent_j = [0.0] * len(job.world.positions)
        self.measures: dict[str, Any] = {}  # for the summary
        self.warnings: list[str] = []

    @classmethod  # noqa: B027
    def check_host(cls, world: World) -> None:
        """Raise BadInput if this host cannot hold the run."""

    @abstractmethod
    def run(self) -> None:
        """Raises RunFailed."""

    def ends_run(self, event: Event) -> bool:
        return event.event == "died" and self.job.world.scenario.until == "first-death"
