"""Every node delivers every item, and none twice in one life."""

from collections import defaultdict
from typing import Any

from motefield.network.vocabulary.frames import name_of
from motefield.network.vocabulary.records import Event
from motefield.network.vocabulary.requests import DELIVERED
from motefield.orchestrator.workloads.common.checks import AnswerCheck, HistoryCheck
from motefield.orchestrator.workloads.common.history import Asked
from motefield.orchestrator.workloads.dissemination.reach import Lives

MOST_NAMED = 8


class AtMostOnce(AnswerCheck):
    """No node delivers an item twice in one life, or one that nobody was asked to spread."""

    name = "at-most-once"
    answered_by = DELIVERED

    def on_start(self, t_s: float) -> None:
        self._delivered: dict[int, set[int]] = defaultdict(set)  # by each node, in this life

    def on_note(self, t_s: float, node: int | None, event: str, fields: dict[str, Any]) -> None:
        if event == "restart" and node is not None:
            self._delivered.pop(node, None)
        super().on_note(t_s, node, event, fields)

    def on_answer(self, asked: Asked) -> None:
        node, item = asked.answers[-1].node, asked.request.id
        if item in self._delivered[node]:
            self.fail(f"{name_of(node)} delivered item {item} twice in one life")
        self._delivered[node].add(item)


class Delivered(HistoryCheck):
    """By the end of the calm phase, every running node has delivered every item, in some life."""

    name = "delivered"
    sometimes = ("an item is due",)

    def applies(self) -> bool:
        return self.calm_from_s is not None

    def on_start(self, t_s: float) -> None:
        self._lives = Lives(self.nodes)

    def on_note(self, t_s: float, node: int | None, event: str, fields: dict[str, Any]) -> None:
        super().on_note(t_s, node, event, fields)
        self._lives.add(Event(t_s, node, event, fields))

    def on_end(self, t_s: float) -> None:
        if self.calm_from_s is None or not self.up:
            return
        for item, asked in self.history.asked.items():
            after_s, lacking, _ = self._lives.reach_of(asked)
            if after_s or lacking:
                self.reached("an item is due")
            if lacking:
                given = f"item {item}, given to node {asked.node} at {asked.t_s:.3f} s,"
                self.fail(f"{given} never reached {_named(sorted(lacking))}")


def _named(nodes: list[int]) -> str:
    more = f" and {len(nodes) - MOST_NAMED:,} more" if len(nodes) > MOST_NAMED else ""
    return f"node{'s' * (len(nodes) > 1)} {', '.join(map(str, nodes[:MOST_NAMED]))}{more}"
