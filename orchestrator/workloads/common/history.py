"""Follows a run's requests and their answers, from the journal's events."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from motefield.network.vocabulary.requests import DELIVERED, REPLIED, REQUESTED, Request

EVENTS = REQUESTED, REPLIED, DELIVERED


class Answer(NamedTuple):
    """A `Reply` or a `Deliver`."""

    t_s: float
    order: int  # among all requests and answers, which tells apart those of one instant
    node: int
    event: str
    value: int | None = None
    ok: bool = True
    hops: int | None = None


@dataclass(slots=True)
class Asked:
    t_s: float
    order: int
    node: int
    request: Request
    answers: list[Answer] = field(default_factory=list)  # all of them, lawful or not


class History:
    """A request that was due at a node which was down was never made, and is not here."""

    def __init__(self) -> None:
        self.asked: dict[int, Asked] = {}  # by id, in the order in which they were made
        self._order = 0

    def add(
        self, t_s: float, node: int | None, event: str, fields: Mapping[str, Any]
    ) -> Asked | None:
        """Returns the request that the event is about, if there is one."""
        if node is None or event not in EVENTS:
            return None
        self._order += 1
        if event == REQUESTED:
            request = Request(*(fields[name] for name in Request._fields))
            self.asked[request.id] = Asked(t_s, self._order, node, request)
        elif asked := self.asked.get(fields["id"]):
            more = {key: fields[key] for key in ("value", "ok", "hops") if key in fields}
            asked.answers.append(Answer(t_s, self._order, node, event, **more))
        return self.asked.get(fields["id"])
