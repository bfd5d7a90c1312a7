"""The keys of [workload], and the limits on the scores that every stream of requests has."""

from dataclasses import dataclass
from typing import Any, Literal

from motefield.network.vocabulary.settings import Settings, changed_keys, setting
from motefield.orchestrator.scenario.expect import Expect
from motefield.orchestrator.scenario.schema import Scenario

Kind = Literal["tracking", "jobs", "election", "dissemination", "collection", "register"]


@dataclass(frozen=True)
class WorkloadKeys(Settings):
    kind: Kind | None = setting(None, "Tracking if there are targets, or the scheme's jobs.")
    rate_hz: float = setting(1.0, "Requests a second, over the whole network.", gt=0, le=1e5)
    arrivals: Literal["periodic", "poisson"] = setting("periodic", "How requests are spaced.")
    warm_up_s: float = setting(1.0, "Requests and scores begin after this.", ge=0)

    def __post_init__(self) -> None:
        given = [key for key in changed_keys(self) if key != "kind"]
        if given and self.kind in (None, "tracking", "jobs"):
            raise ValueError(f"{given[0]} goes with a kind that is not tracking or jobs")


@dataclass(frozen=True)
class WorkloadLimits(Expect):
    """A number of the summary's `workload` comes before one of the same name outside it."""

    min_delivered: float | None = setting(None, "The least `workload.delivered`.", ge=0, le=1)
    max_duplicates: int | None = setting(None, "The most `workload.duplicates`.", ge=0)
    max_latency_p50_s: float | None = setting(None, "The most `latency_p50_s`.", ge=0)
    max_latency_p99_s: float | None = setting(None, "The most `latency_p99_s`.", ge=0)

    def _value(self, number: str, summary: dict[str, Any]) -> Any:
        return (summary | summary.get("workload", {})).get(number)


@dataclass(frozen=True)
class WorkloadScenario(Scenario):
    workload: WorkloadKeys = WorkloadKeys()
