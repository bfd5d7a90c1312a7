"""The messages of MS-AMTT. Those that the sink also reads are in `network.messages`."""

from typing import NamedTuple

from network.messages.ms_amtt import Leads
from node.schemes.ms_astt import messages as ms_astt


class GTrig(NamedTuple):
    """Routed to a main node, which passes it to its helpers."""

    step: ms_astt.GTrig
    leader: Leads | None  # None while a track is on its own
