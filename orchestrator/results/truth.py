"""What a check may know of the world as it really is."""

from collections.abc import Callable, Iterable

import numpy as np

from motefield.network.vocabulary.frames import SINK, Point
from motefield.node.interface.leg import Leg
from motefield.orchestrator.world.nearby import connected
from motefield.orchestrator.world.world import World


class WorldTruth:
    """Every answer is a copy or a tuple, so that a check cannot change the world."""

    def __init__(self, world: World, legs: dict[int, Leg], now_s: Callable[[], float]) -> None:
        self.__world = world
        self.__legs = legs  # as the checks have been told of them
        self.__now_s = now_s
        for workload in world.workloads:
            vars(self).update(workload.truth(now_s))

    def position(self, station: int) -> Point:
        if station in self.__legs:
            return self.__world.true_position(station, self.__now_s(), self.__legs[station])
        return self.__world.true_points[station]

    def in_range(self, sender: int, receiver: int) -> bool:
        return (
            receiver in self.__world.links.footprint(sender, self.__now_s()).signals_dbm
            or sender == receiver
        )

    def connected_to_sink(self, nodes: Iterable[int]) -> set[int]:
        world, listed = self.__world, [node for node in nodes if node != SINK]
        radio = world.scenario.radio
        if not (world.link_trace or radio.shadowing_db or radio.asymmetry_db):
            positions = np.array([self.position(node) for node in listed]).reshape(-1, 2)
            reached = connected(positions, np.array([world.sink]), radio.reach_m)
            return {node for node, is_reached in zip(listed, reached, strict=True) if is_reached}
        least = 0.0 if world.link_trace else 0.5  # the calm phase silences a weaker generated link
        away = {node: world.links.away_from(node, self.__now_s()) for node in listed}
        ends = {node: {dst for dst, _, ratio in away[node] if ratio >= least} for node in listed}
        left, ring = set(listed), {SINK}
        while ring := {node for node in left if ends[node] & ring}:
            left -= ring
        return set(listed) - left
