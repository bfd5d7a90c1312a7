"""What a workload asks of a node, and the two effects with which a scheme answers."""

import operator
from dataclasses import dataclass
from typing import Any, NamedTuple

from motefield.network.vocabulary.portable import portable

#: The journal's events. A scheme's own notes may well be called "request", "reply" or "deliver".
REQUESTED, REPLIED, DELIVERED = "workload_request", "workload_reply", "workload_deliver"


@portable
class Request(NamedTuple):
    """Its `op` is "spread", "collect", "read", "write" or "cas". A later one has a higher `id`."""

    id: int
    op: str
    key: int | None = None
    value: int | None = None
    expected: int | None = None  # a "cas" writes `value` only if the key holds this


@dataclass(slots=True)
class Reply:
    """Answer a register's request, at the node that was asked. It waits for earlier `Save`s.

    A read gives its `value`. With `ok=False`, the request has had no effect and never will.
    """

    request_id: int
    value: int | None = None
    ok: bool = True

    def as_note(self) -> tuple[str, dict[str, Any]]:
        if self.ok not in (True, False):
            raise TypeError(f"{self!r:.200} needs True or False for ok")
        value = None if self.value is None else _whole(self, self.value)
        return REPLIED, {"id": _whole(self, self.request_id), "value": value, "ok": bool(self.ok)}


@dataclass(slots=True)
class Deliver:
    """This station now has what a request asked to spread or collect. It waits for earlier `Save`s.

    If the scheme knows over how many `hops` it came, the scores have that too.
    """

    request_id: int
    hops: int | None = None

    def as_note(self) -> tuple[str, dict[str, Any]]:
        hops = None if self.hops is None else _whole(self, self.hops)
        return DELIVERED, {"id": _whole(self, self.request_id), "hops": hops}


def _whole(effect: object, number: Any) -> int:
    if not hasattr(number, "__index__") or not -(2**63) <= operator.index(number) < 2**63:
        raise TypeError(f"{effect!r:.200} needs a whole number in place of {number!r:.60}")
    return int(number)
