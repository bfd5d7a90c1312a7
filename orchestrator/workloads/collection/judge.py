"""Scores a collection, as a whole and for each node that sends."""

from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean
from typing import Any

from motefield.orchestrator.results.energy import Use
from motefield.orchestrator.results.folder import write_csv
from motefield.orchestrator.results.journal import Journal
from motefield.orchestrator.results.judge import Row, Summary
from motefield.orchestrator.results.summary import has_real_mote
from motefield.orchestrator.workloads.collection.checks import arrivals
from motefield.orchestrator.workloads.collection.workload import Collection
from motefield.orchestrator.workloads.common.history import Asked
from motefield.orchestrator.workloads.common.judge import Fate, RequestsJudge, scores_of

TABLE = "sources.csv"
UNMETERED = dict.fromkeys(("energy_j", "duty_cycle", "lifetime_days"))
OF_A_REAL_MOTE = ("workload.lifetime_days", "workload.duty_cycle")


class CollectionJudge(RequestsJudge):
    kind = Collection.kind
    workload = Collection
    more_columns = ("hops",)
    plotted = ("delivered", "worst_delivered", "latency_p50_s", "latency_p99_s", "mean_hops")

    @property
    def collection(self) -> Collection:
        return Collection.of(self.world)

    def metered_from_s(self) -> float | None:
        return self.collection.keys.warm_up_s if self.is_chosen else None

    def fate_of(self, asked: Asked) -> Fate:
        if not (came := arrivals(asked, self.collection.is_root)):
            return Fate(1, (), 0, (None,))
        return Fate(1, (came[0].t_s - asked.t_s,), len(came) - 1, (came[0].hops,))

    def at_end(self, journal: Journal, ended_s: float, is_complete: bool) -> list[str]:
        warnings = super().at_end(journal, ended_s, is_complete)
        if not (self.is_chosen and is_complete) or journal.checks.calm_from_s is None:
            return warnings
        return warnings + [
            f"The check `delivered` leaves out {one}." for one in self._excused(journal, ended_s)
        ]

    def _excused(self, journal: Journal, ended_s: float) -> Iterator[str]:
        sources = set(self.collection.sources)
        if cut := sources - self.collection.linked_to_root(journal.checks.up, ended_s):
            yield (
                f"{len(cut):,} of {len(sources):,} nodes, such as node {min(cut)}. They are down, "
                "or have no way to the root on links that work both ways"
            )
        if journal.emptied:
            yield "all requests from before the last battery ran empty"
        if self.world.moving:
            yield "any node that loses its way to the root for a while, as nodes move"

    def more_scores(self, journal: Journal, ended_s: float, fates: list[Fate]) -> dict[str, Any]:
        use = journal.use.get(self.collection.keys.warm_up_s)
        by_node: dict[int, list[Fate]] = {node: [] for node in self.collection.sources}
        for asked, fate in zip(self.history.asked.values(), fates, strict=True):
            by_node[asked.node].append(fate)
        rows = [
            {"node": node} | scores_of(own) | _own_scores(own, use, [node])
            for node, own in by_node.items()
        ]
        write_csv(self.folder.path / TABLE, ",".join(rows[0]), map(_line, rows))
        return _own_scores(fates, use, list(by_node)) | {
            "worst_delivered": min(_known(row["delivered"] for row in rows), default=None),
            "worst_duty_cycle": max(_known(row["duty_cycle"] for row in rows), default=None),
        }

    @classmethod
    def shown(cls, rows: list[Row]) -> list[str]:
        if not (shown := super().shown(rows)):
            return []
        use = OF_A_REAL_MOTE if any(map(has_real_mote, rows)) else ()
        return [shown[0], *use, *shown[1:], "workload.energy_j"]

    @classmethod
    def lines(cls, summary: Summary) -> dict[str, str]:
        scores, lines = cls.scores_in(summary), super().lines(summary)
        if scores.get("worst_delivered") is not None:
            lines["By node"] = f"{scores['worst_delivered']:.1%} delivered at worst; see {TABLE}"
        if scores.get("mean_hops") is not None:
            lines["Hops"] = f"mean {scores['mean_hops']:.2f}"
        return lines


def _own_scores(fates: Sequence[Fate], use: Use | None, nodes: Sequence[int]) -> Row:
    hops = _known(fate.more[0] for fate in fates)
    return {"mean_hops": fmean(hops) if hops else None, **(use.of(nodes) if use else UNMETERED)}


def _known(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def _line(row: Row) -> str:
    return ",".join("" if value is None else f"{value:.9g}" for value in row.values()) + "\n"
