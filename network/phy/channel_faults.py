"""Faults of the radio channel: partitions, jams, held or dropped messages, and a changed radio."""

import math
from bisect import bisect_left
from dataclasses import replace
from typing import Any, NamedTuple

from motefield.network.phy.settings import Radio
from motefield.network.vocabulary.frames import Point

End = tuple[int, Point]  # of a link: a station, and where it is


class Schedule(NamedTuple):
    at_s: float
    for_s: float
    every_s: float
    until_s: float  # the time of a heal or of the calm phase, or else infinity

    def began_s(self, now_s: float) -> float | None:
        """When the fault last became active, or None if it is not active now."""
        if not self.at_s <= now_s < self.until_s:
            return None
        into_s = (now_s - self.at_s) % self.every_s
        return now_s - into_s if into_s < self.for_s else None


class Obstacle(NamedTuple):
    """A jam has `where` = (x, y, r), unless it is everywhere.

    A partition has `sets`, or `where` = (line,) and an `axis`.
    """

    cause: str
    schedule: Schedule
    where: tuple[float, ...]
    axis: int = 0  # 0 for x
    one_way: bool = False
    sets: tuple[tuple[int, ...], ...] = ()  # each is sorted; a single one is cut from all the rest
    channel: int | None = None  # of a jam that takes only one

    def is_between(self, src: End, dst: End) -> bool:
        if self.cause == "jam":
            return not self.where or math.dist(dst[1], self.where[:2]) <= self.where[2]
        sides = self._side(*src), self._side(*dst)
        return sides == (0, 1) or (sides == (1, 0) and not self.one_way)

    def _side(self, station: int, position: Point) -> int | None:
        if not self.sets:
            return int(position[self.axis] >= self.where[0])
        for side, members in enumerate(self.sets):
            if station in members[(row := bisect_left(members, station)) : row + 1]:
                return side
        return 1 if len(self.sets) == 1 else None


class MessageFault(NamedTuple):
    schedule: Schedule
    kind: str | None  # None for every frame
    senders: tuple[int, ...]  # none for every station
    chance: float
    hold_s: float | None  # None if it drops the frame

    def applies(self, now_s: float, src: int, kind: str) -> bool:
        return (
            self.kind in (None, kind)
            and (not self.senders or src in self.senders)
            and self.schedule.began_s(now_s) is not None
        )


class ChannelFaults(NamedTuple):
    obstacles: tuple[Obstacle, ...] = ()
    calm_s: float = math.inf  # from this time on, nothing is lost
    radio_changes: tuple[tuple[float, str, float], ...] = ()  # (at_s, key, value), in order
    message_faults: tuple[MessageFault, ...] = ()

    @property
    def longest_hold_s(self) -> float:
        return max((fault.hold_s or 0.0 for fault in self.message_faults), default=0.0)

    def radio_at(self, radio: Radio, now_s: float) -> Radio:
        keys: dict[str, Any] = {
            key: value for at_s, key, value in self.radio_changes if at_s <= now_s
        }
        return replace(radio, **keys) if keys else radio

    def blockage(self, src: End, dst: End, channel: int, *times_s: float) -> str | None:
        for obstacle in self.obstacles:
            if obstacle.channel in (None, channel) and obstacle.is_between(src, dst):
                for t_s in times_s:
                    if obstacle.schedule.began_s(t_s) is not None:
                        return obstacle.cause
        return None
