"""What the checks of requests share."""

from typing import Any, ClassVar

from motefield.network.vocabulary.frames import name_of
from motefield.network.vocabulary.requests import DELIVERED, REPLIED, REQUESTED
from motefield.node.interface.check import Check
from motefield.orchestrator.workloads.common.history import EVENTS, Asked, History

_EFFECTS = {REPLIED: "Reply", DELIVERED: "Deliver"}


class HistoryCheck(Check):
    """It has the history so far."""

    def __init__(self) -> None:
        self.history = History()

    def on_note(self, t_s: float, node: int | None, event: str, fields: dict[str, Any]) -> None:
        self.history.add(t_s, node, event, fields)

    def asked_in_calm(self) -> list[Asked]:
        calm_s = self.calm_from_s
        asked = self.history.asked.values()
        return [] if calm_s is None else [one for one in asked if one.t_s >= calm_s]


class AnswerCheck(HistoryCheck):
    """It also fails an answer that nobody asked for, or that is the wrong effect."""

    answered_by: ClassVar[str]  # REPLIED or DELIVERED

    def on_answer(self, asked: Asked) -> None:
        """The last of its `answers` has just come."""

    def on_note(self, t_s: float, node: int | None, event: str, fields: dict[str, Any]) -> None:
        asked = self.history.add(t_s, node, event, fields)
        if node is None or event == REQUESTED or event not in EVENTS:
            return
        said = f"{name_of(node)} gave a {_EFFECTS[event]} for request {fields['id']}"
        if not asked:
            self.fail(f"{said}, which nobody has made")
        elif event != self.answered_by:
            self.fail(f"{said}, which takes a {_EFFECTS[self.answered_by]}")
        else:
            self.on_answer(asked)
