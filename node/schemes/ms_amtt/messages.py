"""The messages of MS-AMTT. Those that the sink also reads are in `network.messages`."""

from typing import NamedTuple

from network.messages.ms_amtt import Leads
from node.schemes.ms_astt import messages as ms_astt


class GTrig(NamedTuple):
    """Routed to a main node, which passes it to its helpers."""

    step: ms_astt.GTrig
    leader: Leads | None  # None while a track is on its own


class Brief(NamedTuple):
    """A part of a problem, for a helper of the search that began at `search_s`."""

    search_s: float
    part: int
    parts: int
    packed: bytes

    def is_sound(self) -> bool:
        return 0 <= self.part < self.parts


class Rate(NamedTuple):
    """Rate these of the outsiders, against the current solution."""

    search_s: float
    iteration: int
    current: tuple[int, ...]
    first: int
    last: int


class Rated(NamedTuple):
    search_s: float
    iteration: int
    swap: tuple[int, int] | None
