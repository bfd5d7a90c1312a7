"""Lays out the report's timeline of leaders, with a bounded size however many there were."""

import math
from collections.abc import Iterator
from itertools import islice

from motefield.orchestrator.workloads.election.table import Reign

MOST_REIGNS = 1000
MOST_ROWS = 12


class Timeline:
    def __init__(self, reigns: Iterator[Reign], ended_s: float) -> None:
        """`reigns` come in the order in which they began."""
        self.reigns = list(islice(reigns, MOST_REIGNS))
        left_out = next(reigns, None)
        self.is_cut = left_out is not None
        self.end_s = max(1e-3, left_out.from_s if left_out else ended_s)
        nodes = sorted({reign.node for reign in self.reigns})
        self._rows = {node: min(row, MOST_ROWS - 1) for row, node in enumerate(nodes)}
        self.labels = [f"node {node}" for node in nodes]
        if len(nodes) > MOST_ROWS:
            self.labels[MOST_ROWS - 1 :] = ["others"]

    def row_of(self, node: int) -> int:
        return self._rows[node]

    def gaps(self) -> Iterator[tuple[float, float]]:
        """From when until when no node led."""
        led_s = 0.0
        for reign in self.reigns:
            if reign.from_s > led_s:
                yield led_s, reign.from_s
            led_s = max(led_s, reign.until_s)
        if led_s < self.end_s:
            yield led_s, self.end_s

    def ticks_s(self) -> list[float]:
        power = 10.0 ** math.floor(math.log10(self.end_s / 10))
        step_s = next(power * n for n in (1, 2, 5, 10) if self.end_s <= 10 * power * n)
        return [i * step_s for i in range(1 + int(self.end_s / step_s + 1e-9))]
