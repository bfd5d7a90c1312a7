"""What every engine is given, and what it leaves."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from network.outputs import Event
from orchestrator.publishing import Feed
from orchestrator.results.folder import RunFolder
from orchestrator.results.journal import Journal
from orchestrator.world.world import World


class Observer:
    """Hears how a run is going. This one says nothing."""

    def warn(self, message: str) -> None: ...

    def preparing(self, what: str) -> None: ...

    def starting(self, ready: int, stations: int) -> None: ...

    def running(self, t_s: float, duration_s: float, frames: int, lost: int) -> None: ...

    def event(self, event: Event) -> None: ...


class Stop:
    """A request that a run end early. A signal handler or another thread may make it."""

    def __init__(self) -> None:
        self.asked = False
        self.error: str | None = None  # if the run is to count as failed
        self.on_asked: Callable[[], None] = lambda: None

    def ask(self, error: str | None = None) -> None:
        self.error, self.asked = self.error or error, True
        self.on_asked()


@dataclass(frozen=True)
class Job:
    world: World
    folder: RunFolder
    journal: Journal
    observer: Observer
    stop: Stop
    speed: float | None  # None: the engine's own pace
    feed: Feed | None = None  # for a sink that is a process, and publishes by itself

    def tell_progress(self, t_s: float) -> None:
        frames, lost = self.journal.frames.total(), self.journal.drops["loss"]
        self.observer.running(t_s, self.world.duration_s, frames, lost)


class Engine(ABC):
    """After `run` returns or raises, the attributes describe as much as was run."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.ended_s = 0.0
        self.spent_j = [0.0] * len(job.world.positions)
        self.measures: dict[str, Any] = {}  # for the summary
        self.warnings: list[str] = []

    @abstractmethod
    def run(self) -> None:
        """Raises RunFailed."""

    def ends_run(self, event: Event) -> bool:
        return event.event == "died" and self.job.world.scenario.until == "first-death"
