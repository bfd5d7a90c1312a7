"""The keys of [job], and those of a file that holds a graph of tasks."""

from dataclasses import dataclass
from typing import ClassVar, Self

from motefield.network.vocabulary.settings import Settings, setting
from motefield.node.interface.scheme import Scheme
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.scenario.schema import FileKey
from motefield.orchestrator.workloads.common.keys import WorkloadScenario

GENERATED_GRAPHS = ("surveillance", "random", "equal")
MOST_TASKS = 2000
MOST_BITS = 10**7
MOST_CYCLES = 1e13


@dataclass(frozen=True)
class JobKeys(Settings):
    graph: str | None = setting(
        None, '"surveillance" (for `btms`), "equal" (for `bita`), "random", or a file.'
    )
    asker: int | None = setting(None, "The node that asks: at random, for each job.", ge=0)
    at_s: float = setting(1.0, "When the first job comes.", ge=0)
    count: int = setting(1, "How many come.", ge=1, le=10_000)
    every_s: float = setting(5.0, "The time from one to the next.", gt=0)
    deadline_s: float | None = setting(None, "The file's, or the time on one node (P).", gt=0)
    tasks: int | None = setting(
        None,
        "100 equal ones, or 10 between a random graph's entries and exit.",
        ge=1,
        le=MOST_TASKS,
    )
    entry_tasks: int = setting(5, "Of a random graph.", ge=1, le=50)
    cycles: float | None = setting(
        None, "The mean of a task: 10 M if equal, 3.75 M if random.", gt=0, le=MOST_CYCLES
    )
    bits: int = setting(40_000, "The mean of a random graph's edge.", ge=0, le=MOST_BITS)
    result_bits: int = setting(256, "Of each exit task, for the asking node.", ge=0, le=MOST_BITS)


@dataclass(frozen=True)
class Input(Settings):
    task: str
    bits: int = setting(0, "What it sends.", ge=0, le=MOST_BITS)


@dataclass(frozen=True)
class TaskKeys(Settings):
    name: str
    cycles: float = setting(1e6, "What it takes to compute.", gt=0, le=MOST_CYCLES)
    after: tuple[Input, ...] = ()


@dataclass(frozen=True)
class GraphFile(Settings):
    tasks: tuple[TaskKeys, ...]
    deadline_s: float | None = setting(None, "For all of it.", gt=0)


@dataclass(frozen=True)
class JobsScenario(WorkloadScenario):
    file_keys: ClassVar[tuple[FileKey, ...]] = (FileKey("job", "graph", GENERATED_GRAPHS),)

    job: JobKeys = JobKeys()

    def settled(self, scheme: type[Scheme]) -> Self:
        if self.workload.kind == "jobs" and scheme.job is None:
            raise BadInput(f'workload.kind is "jobs", and {self.scheme_label} takes none.')
        return super().settled(scheme)
