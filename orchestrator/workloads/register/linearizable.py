"""Decides exactly whether a register's history is linearizable, in time n log n.

In general that is NP-complete. Here no value is written twice, so each read names its write, as in
Gibbons and Korach, "Testing shared memories" (1997). A write, its reads, the cas that replaced its
value, that one's reads and so on must then follow each other with nothing between. Call that a
chain. A history is linearizable if each chain's own order agrees with time, and no two chains must
each come before the other.
"""

import bisect
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from motefield.orchestrator.workloads.common.history import Asked, History
from motefield.orchestrator.workloads.register.operations import reply_to

MOST_TRIMMED = 50  # trimming takes the square of this


class _Op(NamedTuple):
    began: float
    ended: float  # never, if it was not answered
    writes: int | None = None
    sees: int | None = None
    is_blind: bool = False  # a plain write, which sees nothing
    is_refused: bool = False
    id: int | None = None


_Writers = dict[int | None, _Op]
_EMPTY = _Op(-math.inf, -math.inf, is_blind=True)  # as if it wrote None before all else


def conflicts(history: History) -> Iterator[list[Asked]]:
    """For each key that is not linearizable, the few requests that first make it so."""
    by_key: dict[int | None, list[_Op]] = defaultdict(list)
    for asked in history.asked.values():
        if op := _op_of(asked):
            by_key[asked.request.key].append(op)
    for whole in by_key.values():
        if _conflict(*_until(whole, math.inf)):
            ops, writers = _until(whole, _first_broken(whole))
            found, proofs = _conflict(ops, writers) or [], _done(ops, writers)
            few = sorted(_trimmed(found + [proofs[op] for op in found if op in proofs], writers))
            yield [history.asked[op.id] for op in few if op.id is not None]


def _until(whole: list[_Op], end: float) -> tuple[list[_Op], _Writers]:
    """The requests as they stood then."""
    ops = [
        op if op.ended <= end else op._replace(ended=math.inf, is_refused=False)
        for op in whole
        if op.began <= end
    ]
    return ops, {op.writes: op for op in ops if op.writes is not None}


def _first_broken(whole: list[_Op]) -> float:
    """A history that is not linearizable never becomes so again."""
    ends = sorted(op.ended for op in whole)
    return ends[
        bisect.bisect_left(ends, True, key=lambda end: bool(_conflict(*_until(whole, end))))
    ]


def _op_of(asked: Asked) -> _Op | None:
    (id, op, _, value, expected), reply = asked.request, reply_to(asked)
    ended = reply.order if reply else math.inf
    if op == "read":
        return _Op(asked.order, ended, sees=reply.value, id=id) if reply and reply.ok else None
    return _Op(asked.order, ended, value, expected, op == "write", bool(reply and not reply.ok), id)


def _with_causes(ops: Iterable[_Op], writers: _Writers) -> dict[_Op, _Op]:
    """With the requests that wrote what they saw, and so on back. Each has the one it led to."""
    found: dict[_Op, _Op] = {}
    for last in ops:
        op: _Op | None = last
        while op and op not in found:
            found[op] = last
            op = None if op.is_blind or op.is_refused else writers.get(op.sees)
    return found


def _done(ops: Iterable[_Op], writers: _Writers) -> dict[_Op, _Op]:
    """An unanswered request that nobody saw may as well have had no effect."""
    return _with_causes((op for op in ops if op.ended < math.inf and not op.is_refused), writers)


def _conflict(ops: Iterable[_Op], writers: _Writers) -> list[_Op] | None:
    done = sorted(op for op in _done(ops, writers) if not op.is_refused)
    seeing: dict[int | None, list[_Op]] = defaultdict(list)
    for op in done:
        if not op.is_blind:
            seeing[op.sees].append(op)
    spans = []  # of each chain: the request that ended first, and the one that began last
    for head in (_EMPTY, *(op for op in done if op.is_blind)):
        first = last = head
        swaps = [head]
        while swaps:
            seen = seeing.pop(swaps[0].writes, [])
            swaps = [op for op in seen if op.writes is not None]
            if len(swaps) > 1:
                return swaps[:2]
            for step in ([op for op in seen if op.writes is None], swaps):
                if early := [op for op in step if op.ended < last.began]:
                    return [last, early[0]]
                first, last = min([first, *step], key=lambda op: op.ended), max([last, *step])
        spans.append((first, last))
    if seeing:  # they saw what nothing wrote
        return [min(ops[0] for ops in seeing.values())]
    return _crossed(spans)


def _crossed(spans: list[tuple[_Op, _Op]]) -> list[_Op] | None:
    """Two chains, each with a request that ended before one of the other's began."""
    spans.sort(key=lambda span: span[0].ended)
    ends = [first.ended for first, _ in spans]
    latest = list(itertools.accumulate(((last, first) for first, last in spans), max))
    for i, (first, last) in enumerate(spans):
        before = min(i, bisect.bisect_left(ends, last.began))
        if before and first.ended < latest[before - 1][0].began:
            return [first, last, *latest[before - 1]]
    return None


def _trimmed(found: list[_Op], writers: _Writers) -> set[_Op]:
    few = _with_causes(found, writers).keys() - {_EMPTY}
    for op in sorted(few, reverse=True)[:MOST_TRIMMED]:
        if _conflict(rest := _with_causes(few - {op}, writers), writers):
            few = set(rest)
    return few
