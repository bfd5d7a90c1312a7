"""Draws a register's requests."""

import itertools
from collections.abc import Iterator
from typing import cast

from motefield.network.util.randomness import Stream
from motefield.network.vocabulary.requests import Request
from motefield.network.vocabulary.settings import changed_keys
from motefield.orchestrator.workloads.common.requests import Requests
from motefield.orchestrator.workloads.register.keys import RegisterKeys

OPS = ("read", "read", "write", "cas")


class Register(Requests):
    kind = "register"

    def check_fit(self) -> list[str]:
        is_idle = not self.is_chosen and "keys" in changed_keys(self.keys)
        return super().check_fit() + ["workload.keys is only for a register."] * is_idle

    def requests(self, random: Stream) -> Iterator[tuple[int, Request]]:
        """Each writes its own id, so a read names the write that it saw. The check relies on it."""

        def below(count: int) -> int:
            return int(random.uniform() * count)

        nodes, keys = len(self.world.positions), cast(RegisterKeys, self.keys).keys
        latest: dict[int, tuple[int, ...]] = {}  # the values that each key most likely holds
        for id in itertools.count(1):
            node, key, op = below(nodes), below(keys), OPS[below(len(OPS))]
            likely = latest.get(key, ())
            if op == "read":
                yield node, Request(id, op, key)
                continue
            latest[key] = (*likely[-1:], id)
            if op == "cas" and likely:
                yield node, Request(id, op, key, id, likely[below(len(likely))])
            else:
                yield node, Request(id, "write", key, id)
