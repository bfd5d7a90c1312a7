"""An election asks nothing of the nodes. This holds what its judge has followed."""

from typing import cast

from motefield.orchestrator.workloads.common.keys import WorkloadKeys, WorkloadScenario
from motefield.orchestrator.workloads.election.leadership import KIND
from motefield.orchestrator.workloads.election.scores import Scores
from motefield.orchestrator.workloads.election.table import Reign
from motefield.orchestrator.world.workload import Workload


class Election(Workload):
    scores: Scores
    reigns: list[Reign]  # those that have ended

    @property
    def keys(self) -> WorkloadKeys:
        return cast(WorkloadScenario, self.world.scenario).workload

    @property
    def is_chosen(self) -> bool:
        return self.keys.kind == KIND
