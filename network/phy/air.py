"""What is true of the air that all the stations share, whatever they believe."""

from collections.abc import Callable
from typing import NamedTuple

from motefield.network.phy.links import Links
from motefield.network.phy.settings import Radio
from motefield.network.vocabulary.frames import Point


class Draws(NamedTuple):
    """What a node draws while its radio is in each state."""

    transmit_w: Callable[[float], float]  # at a power in dBm
    receive_w: float
    listen_w: float
    crystal_w: float  # while only the radio's crystal runs
    crystal_s: float  # how long that takes to start
    serve_w: float  # the processor, while it serves the radio
    unnoticed_j: float  # the most that a battery may have lost before its node is told
    free_kinds: tuple[str, ...] = ()
    is_itemised: bool = False


class Air(NamedTuple):
    radio: Radio
    seed: int
    links: Links
    #: Whether, with the first tuning, each station reaches just those that it takes to be in range.
    is_as_expected: bool
    position: Callable[[int, float], Point]  # as it is believed, which is what faults go by
    fixed_nodes: int  # they are the first, and only they have batteries
    draws: Draws
