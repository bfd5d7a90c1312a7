"""The limits and the checks of the election workload."""

from dataclasses import dataclass

from motefield.orchestrator.workloads.common.keys import WorkloadLimits, WorkloadScenario


@dataclass(frozen=True)
class ElectionLimits(WorkloadLimits):
    pass


@dataclass(frozen=True)
class ElectionScenario(WorkloadScenario):
    pass
