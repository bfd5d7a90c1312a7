"""The scores and the table that every stream of requests has."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from motefield.network.vocabulary.records import Event
from motefield.orchestrator.results.folder import write_csv
from motefield.orchestrator.results.journal import Journal
from motefield.orchestrator.results.judge import Judge, Row, Summary
from motefield.orchestrator.workloads.common.history import EVENTS, Asked, History
from motefield.orchestrator.workloads.common.requests import Requests

TABLE = "requests.csv"
_HEADER = "id,node,op,key,value,expected,asked_s,answered_s,due,delivered,duplicates"


class Fate(NamedTuple):
    """What became of one request."""

    due: int  # the answers that it should have had
    latencies_s: Sequence[float]  # of those that it had
    duplicates: int
    more: Sequence[Any] = ()  # for the judge's `more_columns`


class KindJudge(Judge):
    """The judge of one `workload.kind`, whose scores are the summary's `workload`."""

    kind: ClassVar[str]
    #: The scores that a batch shows and plots, with the one that says most first.
    plotted: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def scores_in(cls, summary: Summary) -> dict[str, Any]:
        """Empty if the run had another workload."""
        scores: dict[str, Any] = summary.get("workload", {})
        return scores if scores.get("kind") == cls.kind else {}

    @classmethod
    def columns(cls, summary: Summary) -> Row:
        return {f"workload.{name}": value for name, value in cls.scores_in(summary).items()}

    @classmethod
    def shown(cls, rows: list[Row]) -> list[str]:
        is_there = any(row.get("workload.kind") == cls.kind for row in rows)
        return [f"workload.{name}" for name in cls.plotted if is_there]


class RequestsJudge(KindJudge, ABC):
    workload: ClassVar[type[Requests]]
    more_columns: ClassVar[tuple[str, ...]] = ()  # of requests.csv
    word: ClassVar[str] = "delivered"  # for that score, on the terminal
    plotted: ClassVar[tuple[str, ...]] = ("delivered", "latency_p50_s", "latency_p99_s")

    @abstractmethod
    def fate_of(self, asked: Asked) -> Fate: ...

    def more_scores(self, journal: Journal, ended_s: float, fates: list[Fate]) -> dict[str, Any]:
        return {}

    @property
    def is_chosen(self) -> bool:
        return self.workload.of(self.world).is_chosen

    @property
    def history(self) -> History:
        return self.workload.of(self.world).history

    def watchers(self, journal: Journal) -> dict[str, Callable[[Event], None]]:
        history = self.workload.of(self.world).history = History()

        def add(event: Event) -> None:
            history.add(*event)

        return dict.fromkeys(EVENTS, add) if self.is_chosen else {}

    def at_end(self, journal: Journal, ended_s: float, is_complete: bool) -> list[str]:
        if not (self.is_chosen and is_complete):
            return []
        asked, calm_s = self.history.asked.values(), journal.checks.calm_from_s
        if not any(one.answers for one in asked):
            return [f"No request was answered, of {len(asked):,}."]
        return self.untested(calm_s) if calm_s is not None else []

    def untested(self, calm_s: float) -> list[str]:
        if any(one.t_s >= calm_s for one in self.history.asked.values()):
            return []
        return ["No request came in the calm phase. Raise calm_s or workload.rate_hz."]

    def conclude(self, journal: Journal, ended_s: float) -> dict[str, Any]:
        if not self.is_chosen:
            return {}
        asked = list(self.history.asked.values())
        fates = list(map(self.fate_of, asked))
        header = ",".join((_HEADER, *self.more_columns))
        write_csv(self.folder.path / TABLE, header, map(_row, asked, fates))
        scores = {"kind": self.kind, **scores_of(fates)}
        return {"workload": scores | self.more_scores(journal, ended_s, fates)}

    @classmethod
    def lines(cls, summary: Summary) -> dict[str, str]:
        if not (scores := cls.scores_in(summary)):
            return {}
        said = f"{scores['requests']:,}"
        if scores["delivered"] is not None:
            said += f"; {scores['delivered']:.1%} {cls.word}; duplicates: {scores['duplicates']:,}"
        if scores["latency_p50_s"] is None:
            return {"Requests": said}
        times = f"median {scores['latency_p50_s']:.3f} s, p99 {scores['latency_p99_s']:.3f} s"
        return {"Requests": said, "Latency": times}


def scores_of(fates: Sequence[Fate]) -> dict[str, Any]:
    latencies_s = [one for fate in fates for one in fate.latencies_s]
    due = sum(fate.due for fate in fates)
    p50_s, p99_s = np.percentile(latencies_s, (50, 99)).tolist() if latencies_s else (None, None)
    return {
        "requests": len(fates),
        "delivered": len(latencies_s) / due if due else None,
        "duplicates": sum(fate.duplicates for fate in fates),
        "latency_p50_s": p50_s,
        "latency_p99_s": p99_s,
    }


def _row(asked: Asked, fate: Fate) -> str:
    """`answered_s` is when the last of the answers that were due and came did so."""
    id, op, key, value, expected = asked.request
    last_s = f"{asked.t_s + max(fate.latencies_s):.6f}" if fate.latencies_s else None
    counts = fate.due, len(fate.latencies_s), fate.duplicates
    cells = id, asked.node, op, key, value, expected, f"{asked.t_s:.6f}", last_s, *counts
    return ",".join("" if cell is None else str(cell) for cell in (*cells, *fate.more)) + "\n"
