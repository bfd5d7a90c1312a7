"""Gives the nodes a workload's requests, each at its time."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from motefield.network.util.numbers import plain
from motefield.network.util.randomness import Stream
from motefield.network.vocabulary.requests import Request
from motefield.node.interface.scheme import Scheme
from motefield.node.program.settings import PROGRAM
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.workloads.common.history import History
from motefield.orchestrator.workloads.common.workload import KindWorkload
from motefield.orchestrator.world.inputs import Inputs

LAST_S = 2.0  # with no calm phase, the last request has this long to be answered
MOST_REQUESTS = 1_000_000


class Requests(KindWorkload, ABC):
    history: History  # as its judge has followed it
    _is_heard = True

    @abstractmethod
    def requests(self, random: Stream) -> Iterator[tuple[int, Request]]:
        """Without end: a node, and a request for it. Their ids count from 1."""

    @property
    def until_s(self) -> float:
        return self.world.duration_s - (self.world.scenario.calm_s / 2 or LAST_S)

    def place(self, scheme: type[Scheme]) -> None:
        self._is_heard = scheme.on_request is not Scheme.on_request
        if self._is_heard and not self.keys.kind and self.world.scenario.scheme_name != PROGRAM:
            self.world.notes.append("Nothing calls the scheme's on_request. Set workload.kind.")

    def check_fit(self) -> list[str]:
        """A run in which nothing is asked would pass every check."""
        if not self.is_chosen:
            return []
        if not self._is_heard:
            raise BadInput(
                f'workload.kind = "{self.kind}" makes requests, and '
                f"{self.world.scenario.scheme_label} has no on_request. `motefield new "
                f"{self.kind} mine` writes a scheme to start from."
            )
        if next(self._times_s(), None) is None:
            raise BadInput(
                f"No request falls between workload.warm_up_s and {plain(self.until_s)} s, when "
                "requests stop. Raise duration_s or workload.rate_hz, or lower workload.warm_up_s."
            )
        if (self.until_s - self.keys.warm_up_s) * self.keys.rate_hz > MOST_REQUESTS:
            raise BadInput(
                f"A run can make {MOST_REQUESTS:,} requests. Lower workload.rate_hz or duration_s."
            )
        return []

    def inputs(self) -> Inputs | None:
        if not self.is_chosen:
            return None
        requests = self.requests(Stream(self.world.scenario.seed, "requests"))
        return _Due(zip(self._times_s(), requests, strict=False))

    def _times_s(self) -> Iterator[float]:
        keys, random = self.keys, Stream(self.world.scenario.seed, "arrivals")
        periods: Iterator[float] = itertools.count()
        if keys.arrivals == "poisson":
            periods = itertools.accumulate(-math.log(random.uniform()) for _ in itertools.count())
        times_s = (keys.warm_up_s + count / keys.rate_hz for count in periods)
        return itertools.takewhile(lambda t_s: t_s < self.until_s, times_s)


class _Due:
    def __init__(self, timed: Iterator[tuple[float, tuple[int, Request]]]) -> None:
        self._timed = timed
        self._next: tuple[int, Request] | None = None
        self.take_next()

    def take_next(self) -> list[tuple[int, Any]]:
        taken = self._next
        self.next_s, self._next = next(self._timed, (math.inf, None))
        return [taken] if taken else []

    def request(self, now_s: float, node: int, request: Any) -> None: ...

    def on_death(self, now_s: float, node: int) -> None: ...
