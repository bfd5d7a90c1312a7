"""The limits and the checks of the election workload."""

from dataclasses import dataclass
from typing import Self

from motefield.network.vocabulary.settings import changed_keys, setting
from motefield.node.interface.check import Check
from motefield.node.interface.scheme import Scheme
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.workloads.common.keys import WorkloadLimits, WorkloadScenario
from motefield.orchestrator.workloads.election.checks import OneLeader, Settles
from motefield.orchestrator.workloads.election.leadership import KIND


@dataclass(frozen=True)
class ElectionLimits(WorkloadLimits):
    max_leaderless_s: float | None = setting(None, "The most `workload.leaderless_s`.", ge=0)
    max_longest_leaderless_s: float | None = setting(
        None, "The most `workload.longest_leaderless_s`.", ge=0
    )
    min_elections: int | None = setting(None, "The least `workload.elections`.", ge=0)
    max_elections: int | None = setting(None, "The most `workload.elections`.", ge=0)
    max_frames_per_election: float | None = setting(
        None, "The most `workload.frames_per_election`.", ge=0
    )


@dataclass(frozen=True)
class ElectionScenario(WorkloadScenario):
    def checks_for(self, scheme: type[Scheme]) -> tuple[type[Check], ...]:
        own = (OneLeader, Settles) if self.workload.kind == KIND else ()
        return (*super().checks_for(scheme), *own)

    def settled(self, scheme: type[Scheme]) -> Self:
        idle = [key for key in changed_keys(self.workload) if key not in ("kind", "warm_up_s")]
        if idle and self.workload.kind == KIND:
            raise BadInput(
                f"An election makes no requests, so workload.{idle[0]} would have no effect. "
                "Leave it out."
            )
        return super().settled(scheme)
