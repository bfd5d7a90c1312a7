"""An election asks nothing of the nodes. This holds what its judge has followed."""

from motefield.orchestrator.workloads.common.workload import KindWorkload
from motefield.orchestrator.workloads.election.leadership import KIND
from motefield.orchestrator.workloads.election.scores import Scores
from motefield.orchestrator.workloads.election.table import Reign


class Election(KindWorkload):
    kind = KIND
    scores: Scores
    reigns: list[Reign]  # those that have ended
