"""The keys and the checks of the register workload."""

from dataclasses import dataclass

from motefield.network.vocabulary.settings import setting
from motefield.orchestrator.workloads.common.keys import WorkloadKeys, WorkloadScenario


@dataclass(frozen=True)
class RegisterKeys(WorkloadKeys):
    keys: int = setting(3, "How many keys a register has, numbered from 0.", ge=1, le=10**6)


@dataclass(frozen=True)
class RegisterScenario(WorkloadScenario):
    workload: RegisterKeys = RegisterKeys()
