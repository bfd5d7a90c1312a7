"""Shows who leads in which term: now on the dashboard, and over the whole run in the report."""

from collections.abc import Iterable
from itertools import islice

from motefield.network.vocabulary.records import Event
from motefield.orchestrator.results.folder import RunFolder
from motefield.orchestrator.results.judge import Summary
from motefield.orchestrator.views.layer import Item, Layer, Tile
from motefield.orchestrator.views.report.tables import figures
from motefield.orchestrator.views.sentences import LetterOf, one_line
from motefield.orchestrator.workloads.election.scores import FIGURES, Scores
from motefield.orchestrator.workloads.election.table import read_reigns
from motefield.orchestrator.workloads.election.timeline import Timeline
from motefield.orchestrator.workloads.election.workload import Election
from motefield.orchestrator.world.world import World

MOST_LEADERS = 3  # named on the dashboard
MOST_LETTERS = 40  # of a term there


class ElectionLayer(Layer):
    lasting = ("leading",)

    def __init__(self, world: World, stored: RunFolder | None) -> None:
        super().__init__(world, stored)
        self._election, self._stored = Election.of(world), stored
        self.warm_up_s = self._election.keys.warm_up_s
        self._scores = Scores(self.warm_up_s)

    def is_shown(self) -> bool:
        return self._election.is_chosen

    def on_event(self, event: Event, letter_of: LetterOf) -> Iterable[Item]:
        if self.is_live and self._scores.add(event):
            leaders = self._scores.leadership.leaders
            first = islice(leaders.items(), MOST_LEADERS)
            named = [(node, one_line(lead.term)[:MOST_LETTERS]) for node, lead in first]
            yield event.t_s, "leading", "now", len(leaders), named

    def scores(self, until_s: float) -> dict[str, float | None]:
        """A layer is not told of frames."""
        scores = self._scores.until(until_s)
        return {key: scores[key] for key in FIGURES if key != "frames_per_election"}

    def tiles(self, summary: Summary) -> list[Tile]:
        return figures(summary["workload"], FIGURES)

    def timeline(self, ended_s: float) -> Timeline:
        return Timeline(read_reigns(self._stored.path) if self._stored else iter(()), ended_s)
