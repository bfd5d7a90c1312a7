"""A run's figures for /metrics, in Prometheus's format.

They are read on the server's thread, with no lock. What the engine's thread changes is copied in
one step before it is gone through.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    Metric,
    SummaryMetricFamily,
)
from prometheus_client.registry import Collector

from motefield.network.vocabulary.frames import SINK
from motefield.network.vocabulary.records import Event
from motefield.orchestrator.results.journal import Journal
from motefield.orchestrator.views.leaders import Leaders
from motefield.orchestrator.views.sentences import one_line
from motefield.orchestrator.world.world import World

MOST_SERIES = 100  # of one metric, since a scheme may make up any number of names
OTHERS = "(others)"


class Metrics(Collector):
    def __init__(self, world: World, leaders: Leaders) -> None:
        self.journal: Journal | None = None
        self.scores: dict[str, float | None] = {}
        self.leading: dict[int, str] = {}
        self._t_s, self._speed, self._nodes_up = 0.0, 0.0, 0
        self._world, self._leaders = world, leaders
        self._tallies: dict[str, tuple[int, float]] = {}  # each one's count and sum
        self._registry = CollectorRegistry()
        self._registry.register(self)

    def on_event(self, event: Event) -> None:
        match event.event, event.fields:
            case "tally", {"name": str(name), "value": float(value)}:
                if name in self._tallies or len(self._tallies) < MOST_SERIES:
                    count, total = self._tallies.get(name, (0, 0.0))
                    self._tallies[name] = count + 1, total + value

    def on_state(self, state: Mapping[str, Any]) -> None:
        """`state` is the run's, as the pages are told it."""
        self._t_s = state["t_s"]
        self._speed = (state["speed"] or 0.0) if state["phase"] == "running" else 0.0
        is_on = state["phase"] in ("waiting", "running", "paused")
        self._nodes_up = is_on * (len(self._world.positions) - len(self._leaders.down - {SINK}))
        self.leading = self._leaders.at(self._t_s) if is_on else {}

    def text(self) -> str:
        return generate_latest(self._registry).decode()

    def collect(self) -> Iterator[Metric]:
        for name, meaning, value in (
            ("nodes", "Nodes in the scenario.", len(self._world.positions)),
            ("nodes_up", "Nodes that run: not dead, paused or empty.", self._nodes_up),
            ("time_seconds", "Scenario time.", self._t_s),
            ("duration_seconds", "The scenario's duration.", self._world.duration_s),
            ("speed", "Scenario seconds for each real second, of late.", self._speed),
        ):
            yield GaugeMetricFamily(f"motefield_{name}", meaning, value)
        leader = GaugeMetricFamily(
            "motefield_leader", "1 for each present leader.", labels=("node", "container")
        )
        for station, container in islice(self.leading.items(), MOST_SERIES):
            leader.add_metric(("sink" if station == SINK else str(station), container), 1)
        yield leader
        scores = {name: score for name, score in self.scores.items() if score is not None}
        yield _by("name", GaugeMetricFamily, "score", "The workload's scores so far.", scores)
        tally = SummaryMetricFamily("motefield_tally", "The scheme's tallies.", labels=("name",))
        for name, (count, total) in self._tallies.items():
            tally.add_metric((one_line(name),), count, total)
        yield tally
        if self.journal:
            yield from _of_journal(self.journal)


def _of_journal(journal: Journal) -> Iterator[Metric]:
    yield _by("type", CounterMetricFamily, "frames", "Frames sent.", dict(journal.frames))
    yield CounterMetricFamily("motefield_receptions", "Copies received.", journal.received)
    yield _by("cause", CounterMetricFamily, "drops", "Copies dropped.", dict(journal.drops))
    broken = dict.fromkeys(journal.checks.described, 0)
    broken |= {violation["invariant"]: 1 for violation in list(journal.violations.listed)}
    yield _by("check", GaugeMetricFamily, "check_broken", "1 once a check has broken.", broken)


def _by(
    label: str,
    kind: type[CounterMetricFamily | GaugeMetricFamily],
    name: str,
    meaning: str,
    values: Mapping[str, float],
) -> Metric:
    """The first names to appear keep their own series, and the rest are added up."""
    sums = defaultdict[str, float](float)
    for place, (key, value) in enumerate(values.items()):
        sums[one_line(key) if place < MOST_SERIES else OTHERS] += value
    family = kind(f"motefield_{name}", meaning, labels=(label,))
    for key, value in sums.items():
        family.add_metric((key,), value)
    return family
