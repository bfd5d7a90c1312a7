"""Scores how far and how fast the items spread, and at what cost in frames."""

import math
from collections.abc import Callable
from typing import Any

from motefield.network.vocabulary.records import Event
from motefield.network.vocabulary.requests import REQUESTED
from motefield.orchestrator.results.journal import Journal
from motefield.orchestrator.results.judge import Summary
from motefield.orchestrator.workloads.common.history import Asked
from motefield.orchestrator.workloads.common.judge import Fate, RequestsJudge
from motefield.orchestrator.workloads.dissemination.reach import LIFE_EVENTS, Lives
from motefield.orchestrator.workloads.dissemination.workload import Dissemination

NO_CALM = 'The run has no calm phase, so "delivered" was not checked. Set calm_s.'
NOBODY_UP = 'No node was running at the end, so "delivered" was not checked.'


class DisseminationJudge(RequestsJudge):
    kind = Dissemination.kind
    workload = Dissemination
    plotted = ("delivered", "spread_p50_s", "spread_p99_s", "frames_per_item")
    trades = (("workload.frames_per_item", "workload.spread_p50_s"),)

    def watchers(self, journal: Journal) -> dict[str, Callable[[Event], None]]:
        if not (watchers := super().watchers(journal)):
            return {}
        seen = Dissemination.of(self.world)
        seen.lives, seen.frames_before = Lives(range(len(self.world.positions))), 0

        def on_request(event: Event) -> None:
            if not self.history.asked:
                seen.frames_before = journal.frames.total()
            watchers[REQUESTED](event)

        return watchers | {REQUESTED: on_request} | dict.fromkeys(LIFE_EVENTS, seen.lives.add)

    def at_end(self, journal: Journal, ended_s: float, is_complete: bool) -> list[str]:
        lacks_calm = self.is_chosen and is_complete and not self.world.scenario.calm_s
        return super().at_end(journal, ended_s, is_complete) + [NO_CALM] * lacks_calm

    def untested(self, calm_s: float) -> list[str]:
        """Items from before the calm phase are due too."""
        return [] if Dissemination.of(self.world).lives.up else [NOBODY_UP]

    def fate_of(self, asked: Asked) -> Fate:
        after_s, lacking, duplicates = Dissemination.of(self.world).lives.reach_of(asked)
        return Fate(len(after_s) + len(lacking), list(after_s.values()), duplicates)

    def more_scores(self, journal: Journal, ended_s: float, fates: list[Fate]) -> dict[str, Any]:
        spreads_s = sorted(_spread_s(fate) for fate in fates if fate.due)
        frames = journal.frames.total() - Dissemination.of(self.world).frames_before
        return {
            "spread_p50_s": _percentile(spreads_s, 50),
            "spread_p99_s": _percentile(spreads_s, 99),
            "frames_per_item": frames / len(fates) if fates else None,
        }

    @classmethod
    def lines(cls, summary: Summary) -> dict[str, str]:
        lines, scores = super().lines(summary), cls.scores_in(summary)
        if scores.get("delivered") is None:
            return lines
        times_s = scores["spread_p50_s"], scores["spread_p99_s"]
        p50, p99 = ("never" if one_s is None else f"{one_s:.3f} s" for one_s in times_s)
        cost = f"{scores['frames_per_item']:,.1f} frames for each item"
        return lines | {"Spread": f"to the last node: median {p50}, p99 {p99}; {cost}"}


def _spread_s(fate: Fate) -> float:
    """An item that missed a node is the slowest of all, so that losing it improves no score."""
    return max(fate.latencies_s) if len(fate.latencies_s) == fate.due else math.inf


def _percentile(ordered: list[float], rank: int) -> float | None:
    """By nearest rank."""
    value = ordered[math.ceil(rank * len(ordered) / 100) - 1] if ordered else math.inf
    return value if value < math.inf else None
