"""The limits and the checks of the collection workload."""

from dataclasses import dataclass

from motefield.orchestrator.workloads.common.keys import WorkloadLimits, WorkloadScenario


@dataclass(frozen=True)
class CollectionLimits(WorkloadLimits):
    pass


@dataclass(frozen=True)
class CollectionScenario(WorkloadScenario):
    pass
