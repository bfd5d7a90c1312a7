"""Colours the map by the share of each node's packets that have reached the root."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, ClassVar

from motefield.network.vocabulary.records import Event
from motefield.network.vocabulary.requests import DELIVERED, REQUESTED
from motefield.orchestrator.results.folder import RunFolder
from motefield.orchestrator.results.judge import Summary
from motefield.orchestrator.results.tables import read_table
from motefield.orchestrator.views.layer import Item, Layer, Tile
from motefield.orchestrator.views.report.tables import figures
from motefield.orchestrator.views.sentences import LetterOf
from motefield.orchestrator.workloads.collection.judge import TABLE
from motefield.orchestrator.workloads.collection.workload import Collection
from motefield.orchestrator.world.world import World

MOST_ROWS = 10  # in the report's table
FIGURES = {
    "delivered": ("{:.1%}", "delivered"),
    "duplicates": ("{:,}", "duplicates"),
    "latency_p50_s": ("{:.3f} s", "latency, median"),
    "latency_p99_s": ("{:.3f} s", "latency, p99"),
    "mean_hops": ("{:.2f}", "hops, mean"),
}
OF_ALL = FIGURES | {"worst_delivered": ("{:.1%}", "delivered from the worst node")}
OF_EACH = {key: FIGURES[key] for key in ("delivered", "latency_p50_s", "mean_hops")} | {
    "duty_cycle": ("{:.2%}", "radio on"),
    "energy_j": ("{:.3g} J", "energy"),
}


class CollectionLayer(Layer):
    lasting: ClassVar[tuple[str, ...]] = ("collected",)

    def __init__(self, world: World, stored: RunFolder | None) -> None:
        super().__init__(world, stored)
        self._collection = Collection.of(world)
        self._asked, self._arrived = Counter[int](), Counter[int]()  # by node
        self._awaited: dict[int, int] = {}  # the node of each request that has not arrived
        rows = read_table(stored.path / TABLE) if stored and self.is_shown() else []
        self.sources = [row for row in rows if row["requests"]]

    def is_shown(self) -> bool:
        return self._collection.is_chosen

    def scene(self) -> dict[str, Any]:
        return {"shows_sink": True}

    def on_event(self, event: Event, letter_of: LetterOf) -> Iterator[Item]:
        t_s, station, name, fields = event
        if name not in (REQUESTED, DELIVERED) or station is None:
            return
        if not isinstance(id := fields.get("id"), int):
            return
        if name == REQUESTED:
            node = self._awaited[id] = station
            self._asked[node] += 1
        elif id in self._awaited and self._collection.is_root(station):
            self._arrived[node := self._awaited.pop(id)] += 1
        else:
            return
        yield t_s, "collected", node, self._arrived[node], self._asked[node]

    def scores(self, until_s: float) -> dict[str, float | None]:
        asked = self._asked.total()
        return {"delivered": self._arrived.total() / asked if asked else None}

    def stored_items(self, ended_s: float, letter_of: LetterOf) -> Iterator[Item]:
        """The last state, since a long run's replay ends early, and a run may keep no journal."""
        for row in self.sources:
            asked = row["requests"]
            yield ended_s, "collected", row["node"], round(row["delivered"] * asked), asked

    def tiles(self, summary: Summary) -> list[Tile]:
        return figures(summary["workload"], OF_ALL)

    def worst_rows(self) -> list[list[str]]:
        worst = sorted(
            self.sources, key=lambda row: (row["delivered"], -(row["latency_p50_s"] or 0))
        )
        return [["node", *(meaning for _, meaning in OF_EACH.values())]] + [
            [str(row["node"]), *(value for value, _ in figures(row, OF_EACH))]
            for row in worst[:MOST_ROWS]
        ]
