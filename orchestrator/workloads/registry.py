"""Lists the workloads. The core finds them here by name, and imports none of them."""

from dataclasses import dataclass

from motefield.orchestrator.workloads.collection.keys import CollectionLimits, CollectionScenario
from motefield.orchestrator.workloads.dissemination.keys import (
    DisseminationLimits,
    DisseminationScenario,
)
from motefield.orchestrator.workloads.election.keys import ElectionLimits, ElectionScenario
from motefield.orchestrator.workloads.jobs.keys import JobsScenario
from motefield.orchestrator.workloads.register.keys import RegisterKeys, RegisterScenario
from motefield.orchestrator.workloads.tracking.keys import TrackingLimits, TrackingScenario

#: Each is a folder here. Every one takes part in every run, and idles unless its keys ask for it.
WORKLOADS = ("tracking", "jobs", "election", "dissemination", "collection", "register")


@dataclass(frozen=True)
class Limits(ElectionLimits, DisseminationLimits, CollectionLimits, TrackingLimits):
    pass


@dataclass(frozen=True)
class WholeScenario(
    RegisterScenario,
    CollectionScenario,
    DisseminationScenario,
    ElectionScenario,
    TrackingScenario,
    JobsScenario,
):
    """A scenario with the keys of every workload."""

    #: They all share these two tables, so each one's class extends those of the workloads.
    workload: RegisterKeys = RegisterKeys()
    expect: Limits = Limits()
