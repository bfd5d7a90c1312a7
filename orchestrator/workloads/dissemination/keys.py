"""The limits and the checks of the dissemination workload."""

from dataclasses import dataclass

from motefield.network.vocabulary.settings import setting
from motefield.node.interface.check import Check
from motefield.node.interface.scheme import Scheme
from motefield.orchestrator.workloads.common.keys import WorkloadLimits, WorkloadScenario
from motefield.orchestrator.workloads.dissemination.checks import AtMostOnce, Delivered


@dataclass(frozen=True)
class DisseminationLimits(WorkloadLimits):
    max_spread_p50_s: float | None = setting(None, "The most `workload.spread_p50_s`.", ge=0)
    max_spread_p99_s: float | None = setting(None, "The most `workload.spread_p99_s`.", ge=0)
    max_frames_per_item: float | None = setting(None, "The most `workload.frames_per_item`.", ge=0)


@dataclass(frozen=True)
class DisseminationScenario(WorkloadScenario):
    def checks_for(self, scheme: type[Scheme]) -> tuple[type[Check], ...]:
        own = (AtMostOnce, Delivered) if self.workload.kind == "dissemination" else ()
        return (*super().checks_for(scheme), *own)
