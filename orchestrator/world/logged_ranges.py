"""Replays measured ranges as the nodes' readings, in place of sound."""

import heapq
import math
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from network.vocabulary.readings import Ignore, Listening, Reading, Sense, Sound, Watch
from node.interface.site import Sensing
from orchestrator.common.errors import BadInput
from orchestrator.scenario.inputs import Ranges
from orchestrator.scenario.readers.ranges import read_ranges
from sink.store import DECIMALS


class Measured(NamedTuple):
    t_s: float
    node: int
    signature: int
    range_m: float


def log_ranges(
    keys: Ranges, numbers: dict[str, int], shift_s: float | None, notes: list[str]
) -> list[Measured]:
    """The log's ranges in order of time, shifted by `shift_s` as the true path's times are."""
    file = Path(keys.path or "")
    log = read_ranges(file, keys)
    notes += log.notes
    if not any(known := [node in numbers for node in log.nodes]):
        raise BadInput(
            f'{file} names none of the nodes. It has such as "{log.nodes[0][:40]}", and they are '
            f'such as "{next(iter(numbers))[:40]}". Give field.layout a file with the log\'s ids.'
        )
    times_s = (log.times_s + (-log.times_s.min() if shift_s is None else shift_s)).round(DECIMALS)
    signatures = {source: i for i, source in enumerate(sorted(set(log.sources)), 1)}
    usable = np.flatnonzero(known & (log.ranges_m > 0)).tolist()
    if skipped := len(known) - len(usable):
        notes.append(f"{file.name}: skipped {skipped} ranges that are not above 0, or of no node.")
    measured = {
        Measured(
            times_s.item(i),
            numbers[log.nodes[i]],
            signatures[log.sources[i]],
            log.ranges_m.item(i) / keys.scale,
        )
        for i in usable
    }
    return sorted(one for one in measured if one.t_s >= 0)


class LoggedMicrophones:
    """A node that keeps watch gets each of its ranges at once, however often it asked to listen.

    `Sense` gets the node's newest range to each source, unless an earlier `Sense` got that range.
    """

    def __init__(self, measured: list[Measured], sensing: Sensing) -> None:
        self._ahead = measured[::-1]
        self._acoustics = sensing.acoustics
        self._asked: list[tuple[float, int, float]] = []
        self._watching: set[int] = set()
        self._ignoring: dict[tuple[int, int], float] = {}
        self._unread: dict[int, dict[int, Measured]] = defaultdict(dict)
        self._plan()

    def request(self, now_s: float, node: int, request: Listening) -> None:
        if isinstance(request, Sense):
            heapq.heappush(self._asked, (max(now_s, request.at_s), node, request.at_s))
            self._plan()
        elif isinstance(request, Ignore):
            self._ignoring[node, request.signature] = request.until_s
        elif isinstance(request, Watch) and request.every_s > 0:
            self._watching.add(node)
        elif isinstance(request, Watch):
            self._watching.discard(node)

    def take_next(self) -> list[tuple[int, Reading]]:
        readings = []
        if self._ahead and self._ahead[-1].t_s == self.next_s:
            one = self._ahead.pop()
            self._unread[one.node][one.signature] = one
            if one.node in self._watching and self._ignoring.get(one[1:3], 0.0) <= one.t_s:
                readings.append((one.node, self._reading(one.t_s, [one], None)))
        else:
            t_s, node, asked_s = heapq.heappop(self._asked)
            unread = list(self._unread.pop(node, {}).values())
            of_s = max((one.t_s for one in unread), default=t_s)
            readings.append((node, self._reading(of_s, unread, asked_s)))
        self._plan()
        return readings

    def _plan(self) -> None:
        firsts = [self._ahead[-1].t_s] if self._ahead else []
        self.next_s = min([*firsts, self._asked[0][0] if self._asked else math.inf])

    def _reading(self, t_s: float, some: list[Measured], asked_s: float | None) -> Reading:
        nearest_first = sorted(some, key=lambda one: one.range_m)
        sounds = (
            Sound(one.signature, self._acoustics.power(one.range_m), 1.0) for one in nearest_first
        )
        return Reading(t_s, tuple(sounds), asked_s)
