"""Shows each request as a bar on its node's line, and those that cannot be ordered."""

import math
from array import array
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import ClassVar, NamedTuple

import numpy as np

from motefield.network.vocabulary.records import Event
from motefield.network.vocabulary.requests import REPLIED, REQUESTED
from motefield.orchestrator.results.folder import RunFolder
from motefield.orchestrator.results.judge import Summary
from motefield.orchestrator.views.layer import Item, Layer, Tile
from motefield.orchestrator.views.report.tables import figures
from motefield.orchestrator.views.sentences import LetterOf
from motefield.orchestrator.workloads.common.history import Asked, History
from motefield.orchestrator.workloads.register.checks import Linearizable
from motefield.orchestrator.workloads.register.judge import RegisterJudge
from motefield.orchestrator.workloads.register.linearizable import conflicts
from motefield.orchestrator.workloads.register.operations import describe, reply_to
from motefield.orchestrator.workloads.register.shades import Shades
from motefield.orchestrator.workloads.register.workload import Register
from motefield.orchestrator.world.world import World

# In a report:
MOST_BARS = 20_000
MOST_SHADES = 5000
MOST_CONFLICTS = 3
MOST_ROWS = 12  # of each
FIGURES = {
    "requests": ("{:,}", "requests"),
    "delivered": ("{:.1%}", "answered"),
    "latency_p50_s": ("{:.3f} s", "latency, median"),
    "latency_p99_s": ("{:.3f} s", "latency, p99"),
}


class Row(NamedTuple):
    """A request of a conflict. Its bar's ends are shares of the width."""

    words: str
    look: str
    left: float
    right: float


class Conflict(NamedTuple):
    key: int | None
    rows: list[Row]
    left_out: int


class RegisterLayer(Layer):
    lasting: ClassVar[tuple[str, ...]] = ("shade",)

    def __init__(self, world: World, stored: RunFolder | None) -> None:
        super().__init__(world, stored)
        self.shades = Shades(math.inf if self.is_live else MOST_SHADES)
        # A report's own items end where its replay does, so these are added afterwards.
        self.history, self._shaded = History(), list[Item]()
        # While the run plays:
        self._awaited: dict[tuple[int | None, int], float] = {}  # by node and id: since when
        self._latencies_s = array("d")

    def is_shown(self) -> bool:
        return Register.of(self.world).is_chosen

    def on_event(self, event: Event, letter_of: LetterOf) -> Iterable[Item]:
        if self.is_live:
            return [*self.shades.on_event(event), *self._follow(event)]
        self.history.add(*event)
        self._shaded += self.shades.on_event(event)
        return ()

    def _follow(self, event: Event) -> Iterator[Item]:
        t_s, node, name, fields = event
        if name == REQUESTED:
            self._awaited[node, fields["id"]] = t_s
            yield t_s, "asked", fields["id"], node, fields["op"]
        elif name == REPLIED and (node, fields["id"]) in self._awaited:
            self._latencies_s.append(t_s - self._awaited.pop((node, fields["id"])))
            yield t_s, "replied", fields["id"], fields["ok"]

    def scores(self, until_s: float) -> dict[str, float | None]:
        answered = len(self._latencies_s)
        asked = answered + len(self._awaited)
        times_s = np.percentile(self._latencies_s, (50, 99)).tolist() if answered else (None, None)
        values = asked, answered / asked if asked else None, *times_s
        return dict(zip(FIGURES, values, strict=True))

    @property
    def every(self) -> int:
        """A report draws one request in so many."""
        return max(1, math.ceil(len(self.history.asked) / MOST_BARS))

    def stored_items(self, ended_s: float, letter_of: LetterOf) -> Iterator[Item]:
        yield from self._shaded
        for asked in islice(self.history.asked.values(), 0, None, self.every):
            yield asked.t_s, "asked", asked.request.id, asked.node, asked.request.op
            if reply := reply_to(asked):
                yield reply.t_s, "replied", asked.request.id, reply.ok

    def tiles(self, summary: Summary) -> list[Tile]:
        scores = RegisterJudge.scores_in(summary)
        return figures(scores, FIGURES) if scores else []

    def conflicts(self, summary: Summary) -> list[Conflict]:
        """Only where the check has failed, as the journal of a run that was cut off has gaps."""
        if all(one["invariant"] != Linearizable.name for one in summary["violations"]):
            return []
        return [
            Conflict(few[0].request.key, _rows(few[-MOST_ROWS:]), len(few[:-MOST_ROWS]))
            for few in sorted(conflicts(self.history), key=lambda few: few[-1].t_s)[:MOST_CONFLICTS]
        ]


def _rows(few: list[Asked]) -> list[Row]:
    """Only their order matters, and a request may take a millionth of the time between two."""
    replies = list(map(reply_to, few))
    orders = sorted(one.order for one in (*few, *replies) if one)
    place = {order: rank / len(orders) for rank, order in enumerate(orders)}
    return [
        Row(
            describe(asked),
            asked.request.op + (" unanswered" if not reply else "" if reply.ok else " refused"),
            place[asked.order],
            place[reply.order] if reply else 1.0,
        )
        for asked, reply in zip(few, replies, strict=True)
    ]
