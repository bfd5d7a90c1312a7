"""Asks each node in turn to send a packet to the root."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any

from motefield.network.util.randomness import Stream
from motefield.network.vocabulary.frames import SINK
from motefield.network.vocabulary.requests import Request
from motefield.node.interface.scheme import Scheme
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.workloads.common.requests import Requests

LEAST_RATIO = 0.5  # of a link that counts. The calm phase silences a weaker generated link.


class Collection(Requests):
    """The root is the sink, and with it the node that `sink.node` names."""

    kind = "collection"
    _has_half = True

    @property
    def sources(self) -> list[int]:
        return [node for node in range(len(self.world.positions)) if not self.is_root(node)]

    def is_root(self, station: int) -> bool:
        return station in (SINK, self.world.sink_as)

    def linked_to_root(self, nodes: Iterable[int], t_s: float) -> set[int]:
        """Those that have a way to it through others of them, on links that work both ways.

        `truth.connected_to_sink` asks only for the way there. But a protocol cannot learn of a
        link over which no beacon or acknowledgement comes back.
        """

        @cache
        def hearers(station: int) -> set[int]:
            links = self.world.links.away_from(station, t_s)
            return {dst for dst, _, ratio in links if ratio >= LEAST_RATIO}

        given = set(nodes)
        ring = {SINK} if self._has_half else {self.world.sink_as} & given
        left = given - ring
        while ring := {
            far for near in ring for far in hearers(near) & left if near in hearers(far)
        }:
            left -= ring
        return given - left

    def place(self, scheme: type[Scheme]) -> None:
        super().place(scheme)
        self._has_half = scheme.sink_half is not None

    def check_fit(self) -> list[str]:
        warnings = super().check_fit()
        if self.is_chosen and not self.sources:
            raise BadInput("A collection needs a node besides sink.node. Raise field.nodes.")
        if self.is_chosen and not self._has_half and self.world.sink_as == SINK:
            raise BadInput(
                f"A collection needs a root, and {self.world.scenario.scheme_label} has no "
                "sink_half. Set sink.node to the node that delivers the packets."
            )
        return warnings

    def requests(self, random: Stream) -> Iterator[tuple[int, Request]]:
        for id, node in enumerate(itertools.cycle(self.sources), 1):
            yield node, Request(id, "collect")

    def truth(self, now_s: Callable[[], float]) -> dict[str, Callable[..., Any]]:
        if not self.is_chosen:
            return {}
        return {
            "is_root": self.is_root,
            "linked_to_root": lambda nodes: self.linked_to_root(nodes, now_s()),
        }
