"""The estimates that a node holds for the sink. They leave newest first, several to a frame."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from network.util.bounded_dict import remember
from network.vocabulary.frames import Estimate, Report

MOST_IN_A_FRAME = 4
MOST_HELD = 1024
MOST_REMEMBERED = 2048

Key = tuple[float, ...]


class Held(NamedTuple):
    report: Report  # of one estimate, with the state of its route
    came_from: int | None


class ReportQueue:
    def __init__(self) -> None:
        self._held: dict[Key, Held] = {}
        self._seen_hops: dict[Key, float] = {}

    def __bool__(self) -> bool:
        return bool(self._held)

    def unseen(self, report: Report) -> list[Estimate]:
        """Without the copies that a lost acknowledgement has sent by a second way.

        A copy that has made more hops may be the one that this node passed on, and is kept.
        """
        fresh = []
        for estimate in report.estimates:
            if self._seen_hops.get(key := _key(estimate), -1) < report.hops:
                remember(self._seen_hops, key, report.hops, MOST_REMEMBERED)
                fresh.append(estimate)
        return fresh

    def mark_stored(self, report: Report) -> None:
        """The sink has acknowledged these estimates."""
        for estimate in report.estimates:
            if (key := _key(estimate)) in self._seen_hops:
                self._seen_hops[key] = math.inf

    def put(
        self, estimates: Iterable[Estimate], route: Report, came_from: int | None = None
    ) -> list[Estimate]:
        """Returns the oldest estimates, if there is no more room for them."""
        for estimate in estimates:
            self._held[_key(estimate)] = Held(Report(estimate, (), *route[2:]), came_from)
        if len(self._held) <= MOST_HELD:
            return []
        return [self._held.pop(key).report.estimate for key in self._newest_first()[MOST_HELD:]]

    def take(self) -> Held:
        """The next frame's estimates. The older ones go the way of the newest."""
        if len(self._held) == 1:
            return self._held.popitem()[1]
        first, *others = map(self._held.pop, self._newest_first()[:MOST_IN_A_FRAME])
        older = tuple([one.report.estimate for one in others])
        hops = max(one.report.hops for one in (first, *others))
        return Held(first.report._replace(older=older, hops=hops), first.came_from)

    def take_older(self, than_s: float) -> list[Estimate]:
        old = [key for key, held in self._held.items() if held.report.estimate.t_s < than_s]
        return [self._held.pop(key).report.estimate for key in old]

    def _newest_first(self) -> list[Key]:
        return sorted(self._held, key=lambda key: -self._held[key].report.estimate.t_s)


def _key(estimate: Estimate) -> Key:
    """A time is converted at each hop, so two copies agree on it only roughly."""
    return (*estimate[:2], round(estimate.t_s, 2), *estimate[3:])
