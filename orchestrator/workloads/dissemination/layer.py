"""Shows one item at a time as it spreads over the map, and in the report the slowest of all."""

import csv
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from motefield.network.util.bounded_dict import remember
from motefield.network.vocabulary.records import Event
from motefield.network.vocabulary.requests import DELIVERED, REQUESTED
from motefield.orchestrator.results.folder import RunFolder
from motefield.orchestrator.results.judge import Summary
from motefield.orchestrator.views.layer import Item, Layer, Tile
from motefield.orchestrator.views.report.replay import thinned
from motefield.orchestrator.views.report.tables import figures
from motefield.orchestrator.views.sentences import LetterOf
from motefield.orchestrator.workloads.common.judge import TABLE
from motefield.orchestrator.workloads.dissemination.judge import DisseminationJudge
from motefield.orchestrator.workloads.dissemination.workload import Dissemination
from motefield.orchestrator.world.world import World

MOST_KEPT = 10_000  # items whose deliveries still count in the share so far
PATIENCE_S = 2.0  # an item that has stood still for this long gives way to the next
FIGURES = {
    "delivered": ("{:.1%}", "delivered"),
    "spread_p50_s": ("{:.3g} s", "to the last node, median"),
    "spread_p99_s": ("{:.3g} s", "to the last node, p99"),
    "frames_per_item": ("{:,.1f}", "frames for each item"),
}


class Spread(NamedTuple):
    took_s: float  # infinite if it missed a node
    missed: int
    item: int
    origin: int
    asked_s: float


class DisseminationLayer(Layer):
    lasting = ("item", "has")

    def __init__(self, world: World, stored: RunFolder | None) -> None:
        super().__init__(world, stored)
        self._nodes = len(world.positions)
        self._holders: dict[int, int] = {}  # of each item, with a bit for each node
        self._requests = self._deliveries = 0
        self._followed, self._moved_s = 0, -math.inf
        self._spreads = list(_spreads(stored)) if stored and self.is_shown() else []
        self.slowest = max(self._spreads, default=None)
        self.arrivals_s: dict[int, float] = {}  # of the slowest

    def is_shown(self) -> bool:
        return Dissemination.of(self.world).is_chosen

    def on_event(self, event: Event, letter_of: LetterOf) -> Iterator[Item]:
        t_s, node, name, fields = event
        item = fields.get("id")
        if node is None or not (0 <= node < self._nodes and isinstance(item, int)):
            return
        if name == REQUESTED:
            self._requests += 1
            remember(self._holders, item, 0, MOST_KEPT)
            is_done = self._holders.get(self._followed, 0).bit_count() == self._nodes
            if is_done or t_s > self._moved_s + PATIENCE_S:
                self._followed, self._moved_s = item, t_s
                yield t_s, "item", None, item, node  # there is one such thing, with no name
        elif name == DELIVERED and not self._holders.get(item, -1) >> node & 1:
            self._holders[item] |= 1 << node
            self._deliveries += 1
            if self.slowest and item == self.slowest.item:
                self.arrivals_s[node] = round(t_s - self.slowest.asked_s, 4)
            if item == self._followed:
                self._moved_s = t_s
                yield t_s, "has", node, item

    def scores(self, until_s: float) -> dict[str, float | None]:
        """Until the end, every item is due at every node."""
        due = self._requests * self._nodes
        return {"delivered": self._deliveries / due if due else None}

    def stored_items(self, ended_s: float, letter_of: LetterOf) -> Iterator[Item]:
        if self.slowest:
            yield 0.0, "slowest_item", self.slowest.origin, list(self.arrivals_s.items())
        for one in thinned([one for one in self._spreads if not one.missed]):
            yield one.asked_s, "item_took", round(one.took_s, 4)

    def tiles(self, summary: Summary) -> list[Tile]:
        scores = DisseminationJudge.scores_in(summary)
        return figures(scores, FIGURES) if scores else []


def _spreads(folder: RunFolder) -> Iterator[Spread]:
    """Of each item that was due anywhere, and whose row can be read."""
    if not (file := folder.path / TABLE).exists():
        return
    with file.open(encoding="utf-8", errors="replace", newline="") as stream:
        for row in csv.DictReader(stream):
            try:
                if int(row["due"]):
                    yield _spread(row)
            except (KeyError, TypeError, ValueError):
                continue


def _spread(row: dict[str, Any]) -> Spread:
    asked_s, missed = float(row["asked_s"]), int(row["due"]) - int(row["delivered"])
    took_s = math.inf if missed else float(row["answered_s"]) - asked_s
    return Spread(took_s, missed, int(row["id"]), int(row["node"]), asked_s)
