"""Gives each item to a random node."""

import itertools
from collections.abc import Iterator

from motefield.network.util.randomness import Stream
from motefield.network.vocabulary.requests import Request
from motefield.orchestrator.workloads.common.requests import Requests
from motefield.orchestrator.workloads.dissemination.reach import Lives

VALUES = 2**15  # so that any language's `int` holds one


class Dissemination(Requests):
    kind = "dissemination"
    lives: Lives  # as its judge has followed them
    frames_before: int  # the first request

    def requests(self, random: Stream) -> Iterator[tuple[int, Request]]:
        for id in itertools.count(1):
            node = int(random.uniform() * len(self.world.positions))
            yield node, Request(id, "spread", value=int(random.uniform() * VALUES))
