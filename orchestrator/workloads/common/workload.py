"""A workload that idles unless `workload.kind` names it."""

from typing import ClassVar, cast

from motefield.orchestrator.workloads.common.keys import WorkloadKeys, WorkloadScenario
from motefield.orchestrator.world.workload import Workload


class KindWorkload(Workload):
    kind: ClassVar[str]

    @property
    def keys(self) -> WorkloadKeys:
        return cast(WorkloadScenario, self.world.scenario).workload

    @property
    def is_chosen(self) -> bool:
        return self.keys.kind == self.kind
