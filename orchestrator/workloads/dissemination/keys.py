"""The limits and the checks of the dissemination workload."""

from dataclasses import dataclass

from motefield.orchestrator.workloads.common.keys import WorkloadLimits, WorkloadScenario


@dataclass(frozen=True)
class DisseminationLimits(WorkloadLimits):
    pass


@dataclass(frozen=True)
class DisseminationScenario(WorkloadScenario):
    pass
