"""A station's id, position, neighbours and radio settings, as it is switched on."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from motefield.network.phy import ieee802154
from motefield.network.phy.neighbours import Neighbours
from motefield.network.phy.settings import LONGEST_AIRTIME_S, Radio
from motefield.network.vocabulary.frames import SINK, Point, Tuning

ACK_TIMEOUT_S = 300e-6  # Hamouda, Table 1: the case of no latency
# The longest first back-off of 802.15.4, and then its longest frame.
HOP_S = 2**ieee802154.LEAST_EXPONENT * ieee802154.BACKOFF_UNIT_S + LONGEST_AIRTIME_S


@dataclass(slots=True)
class Placement:
    id: int
    position: Point
    sink: Point
    neighbours: Neighbours
    radio: Radio
    seed: int
    life: int = 0
    #: What a deployer expects of the links: just the neighbours, with no loss of their own; some
    #: more or fewer, better the nearer they are; or links of which positions say nothing.
    links: Literal["exact", "rough", "unmapped"] = "exact"
    nodes: int = 0  # in the network
    #: The mobile nodes. No other station knows where they are, so any station may try to send to
    #: them. They reach each other and the sink from anywhere, as if by a cellular network.
    mobiles: tuple[int, ...] = ()
    sink_in_range: bool | None = None  # given if the believed positions may be wrong about it
    #: The busy share of the recent time, given a station's id.
    channel_busy: Callable[[int], float] | None = None
    tuning: Tuning | None = None  # once its scheme has tuned the radio
    is_mobile: bool = field(init=False)
    reaches_sink: bool = field(init=False)
    answer_delay_s: float = field(init=False)  # what latency adds to a round trip
    round_trip_s: float = field(init=False)

    def __post_init__(self) -> None:
        self.is_mobile = self.id in self.mobiles
        if self.sink_in_range is not None:
            in_range = self.sink_in_range
        else:
            in_range = self.id != SINK and math.dist(self.position, self.sink) <= self.radio.reach_m
        self.reaches_sink = self.is_mobile or in_range
        self.change_radio(self.radio)

    def change_radio(self, radio: Radio) -> None:
        """Timeouts are worked out from the new latency, as they were from the initial one."""
        self.radio = radio
        self.answer_delay_s = 2 * radio.longest_delay_s
        on_air_s = 2 * (HOP_S + radio.wake_s) if radio.is_802154 else ACK_TIMEOUT_S
        self.round_trip_s = on_air_s + self.answer_delay_s

    def sleeps(self, station: int) -> bool:
        """Whether its radio is duty-cycled. The sink and mobile nodes have power to spare."""
        return self.radio.check_hz > 0 and station != SINK and station not in self.mobiles

    def reaches(self, station: int) -> bool:
        if station in self.neighbours.looked_up:
            return True
        if station == SINK:
            return self.reaches_sink
        if station in self.mobiles:
            return station != self.id
        return self.neighbours.position(station) is not None

    def may_try(self, station: int) -> bool:
        """Whether only the air can tell if a frame would reach the station."""
        is_unsure = self.links != "exact" or self.tuning is not None
        return is_unsure and station != self.id and station in range(SINK, self.nodes)

    def all_in_range(self) -> list[int]:
        return [*self.neighbours, *filter(self.reaches, (*self.mobiles, SINK))]

    def knows(self, station: int) -> bool:
        """Whether it has the station's position."""
        return station == SINK or self.neighbours.position(station) is not None

    def position_of(self, station: int) -> Point:
        """The position of this station, the sink or a neighbour.

        A mobile node is taken to be at this station's position.
        """
        if position := self.neighbours.looked_up.get(station):
            return position
        if station == self.id or station in self.mobiles:
            return self.position
        position = self.sink if station == SINK else self.neighbours.position(station)
        if position is None:
            raise KeyError(f"node {station} is not a neighbour of {self.id}")
        return position
