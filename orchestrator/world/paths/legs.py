"""Turns a path into the few straight legs along which a node goes, and hands them out."""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from motefield.estimation.motion import Array
from motefield.network.vocabulary.records import Event
from motefield.node.interface.leg import Leg
from motefield.orchestrator.world.paths.trajectory import Trajectory

TOLERANCE_M = 0.02  # above the rounding of a file that has centimetres


class NextLegs:
    """The `Inputs` that give each node on a path its next leg, as that begins."""

    def __init__(self, paths: dict[int, list[Leg]], note: Callable[[Event], None]) -> None:
        self._paths, self._note = paths, note
        self._due = sorted((legs[0].start_s, node, 0) for node, legs in paths.items() if legs)
        self.next_s = self._due[0][0] if self._due else math.inf

    def take_next(self) -> list[tuple[int, Leg]]:
        due, taken = self._due, []
        while due and due[0][0] == self.next_s:
            _, node, i = heapq.heappop(due)
            taken.append((node, (legs := self._paths[node])[i]))
            self._note(Event(self.next_s, node, "move", legs[i].as_note()))
            if i + 1 < len(legs):
                heapq.heappush(due, (legs[i + 1].start_s, node, i + 1))
        self.next_s = due[0][0] if due else math.inf
        return taken

    def request(self, now_s: float, node: int, request: Any) -> None:
        """A node has no say in its path."""

    def on_death(self, now_s: float, node: int) -> None:
        """Whatever carries the node goes on."""


def legs_along(stretches: Sequence[Trajectory]) -> Iterator[Leg]:
    """A wait needs no leg. The node jumps to a stretch that does not begin where the last ended."""
    at = stretches[0].points[0, 1:].tolist() if stretches else None
    for stretch in stretches:
        corners = _corners(stretch.points)
        speeds_mps = np.hypot(*np.diff(corners[:, 1:], axis=0).T) / np.diff(corners[:, 0])
        rows = corners.tolist()
        for (t_s, x, y), (_, *to), speed in zip(rows, rows[1:], speeds_mps.tolist(), strict=False):
            if speed or [x, y] != at:
                yield Leg(t_s, (x, y), (to[0], to[1]), speed)
            at = to


def _corners(points: Array) -> Array:
    """The points without which the node would at some time be more than `TOLERANCE_M` out.

    This is Douglas and Peucker's method, for all stretches at once. It begins with the sharp
    corners, or a long path would take a pass for each.
    """
    times_s, places = points[:, 0], points[:, 1] + 1j * points[:, 2]
    shares = np.diff(times_s)[:-1] / (times_s[2:] - times_s[:-2])
    bends_m = abs(places[:-2] + shares * (places[2:] - places[:-2]) - places[1:-1])
    kept = np.concatenate(([True], bends_m > 2 * TOLERANCE_M, [True]))
    while True:
        errors_m = abs(np.interp(times_s, times_s[kept], places[kept]) - places)
        worst_m = np.maximum.reduceat(errors_m, np.flatnonzero(kept))[kept.cumsum() - 1]
        if not (needed := (errors_m == worst_m) & (errors_m > TOLERANCE_M) & ~kept).any():
            return points[kept]
        kept |= needed
