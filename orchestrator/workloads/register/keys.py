"""The keys and the checks of the register workload."""

from dataclasses import dataclass

from motefield.network.vocabulary.settings import setting
from motefield.node.interface.check import Check
from motefield.node.interface.scheme import Scheme
from motefield.orchestrator.workloads.common.keys import WorkloadKeys, WorkloadScenario
from motefield.orchestrator.workloads.register.checks import Available, Linearizable


@dataclass(frozen=True)
class RegisterKeys(WorkloadKeys):
    keys: int = setting(3, "How many keys a register has, numbered from 0.", ge=1, le=10**6)


@dataclass(frozen=True)
class RegisterScenario(WorkloadScenario):
    workload: RegisterKeys = RegisterKeys()

    def checks_for(self, scheme: type[Scheme]) -> tuple[type[Check], ...]:
        own = (Linearizable, Available) if self.workload.kind == "register" else ()
        return (*super().checks_for(scheme), *own)
