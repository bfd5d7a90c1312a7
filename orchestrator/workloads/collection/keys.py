"""The limits and the checks of the collection workload."""

from dataclasses import dataclass

from motefield.network.vocabulary.settings import setting
from motefield.node.interface.check import Check
from motefield.node.interface.scheme import Scheme
from motefield.orchestrator.workloads.collection.checks import AtMostOnce, Delivered
from motefield.orchestrator.workloads.common.keys import WorkloadLimits, WorkloadScenario


@dataclass(frozen=True)
class CollectionLimits(WorkloadLimits):
    min_worst_delivered: float | None = setting(
        None, "The least `workload.worst_delivered`, of a collection.", ge=0, le=1
    )
    max_worst_duty_cycle: float | None = setting(
        None, "The most `workload.worst_duty_cycle`, of a collection.", ge=0, le=1
    )
    max_mean_hops: float | None = setting(
        None, "The most `workload.mean_hops`, of a collection.", ge=0
    )


@dataclass(frozen=True)
class CollectionScenario(WorkloadScenario):
    def checks_for(self, scheme: type[Scheme]) -> tuple[type[Check], ...]:
        own = (AtMostOnce, Delivered) if self.workload.kind == "collection" else ()
        return (*super().checks_for(scheme), *own)
