"""Scores an election, and lists its leaders."""

from collections.abc import Callable
from typing import Any

from motefield.network.vocabulary.records import Event
from motefield.orchestrator.results.journal import Journal
from motefield.orchestrator.results.judge import Summary
from motefield.orchestrator.workloads.common.judge import KindJudge, scores_of
from motefield.orchestrator.workloads.election.leadership import EVENTS, KIND
from motefield.orchestrator.workloads.election.scores import FIGURES, Scores
from motefield.orchestrator.workloads.election.table import Reign, write_reigns
from motefield.orchestrator.workloads.election.workload import Election

NO_LEADER = 'No node ever led, so one-leader tested nothing. A leader yields Role("leader", term).'
NO_SCORES = "The run ended within workload.warm_up_s, so the election has no scores."
NOT_CALM = "A battery ran out in the calm phase, so settles was not checked."


class ElectionJudge(KindJudge):
    kind = KIND
    plotted = ("leaderless_s", "elections", "frames_per_election")

    def watchers(self, journal: Journal) -> dict[str, Callable[[Event], None]]:
        if not (election := Election.of(self.world)).is_chosen:
            return {}
        election.scores, election.reigns = Scores(election.keys.warm_up_s), []

        def add(event: Event) -> None:
            before = election.scores.leadership.leaders
            if election.scores.add(event, journal.frames.total()) and event.node in before:
                election.reigns.append(Reign(event.node, *before[event.node], event.t_s))

        return dict.fromkeys(EVENTS, add)

    def at_end(self, journal: Journal, ended_s: float, is_complete: bool) -> list[str]:
        if not ((election := Election.of(self.world)).is_chosen and is_complete):
            return []
        leadership, calm_s = election.scores.leadership, journal.checks.calm_from_s
        warnings = {
            NO_LEADER: not (election.reigns or leadership.leaders),
            NO_SCORES: ended_s <= election.keys.warm_up_s,
            NOT_CALM: calm_s is not None and not leadership.is_calm_since(calm_s),
        }
        return [warning for warning, is_so in warnings.items() if is_so]

    def conclude(self, journal: Journal, ended_s: float) -> dict[str, Any]:
        if not (election := Election.of(self.world)).is_chosen:
            return {}
        leaders = election.scores.leadership.leaders
        last = [Reign(node, *lead, ended_s) for node, lead in leaders.items()]
        write_reigns(self.folder.path, election.reigns + last)
        return {"workload": {"kind": KIND, **scores_of([]), **election.scores.until(ended_s)}}

    @classmethod
    def lines(cls, summary: Summary) -> dict[str, str]:
        if (scores := cls.scores_in(summary)).get("elections") is None:
            return {}
        total, longest, elections, frames = (
            None if scores[key] is None else form.format(scores[key])
            for key, (form, _) in FIGURES.items()
        )
        said = f"none for {total}, and for {longest} at most; elections: {elections}"
        return {"Leader": said + f", of {frames} frames each" * bool(frames)}
