"""The effects that a scheme can yield both on a node and at the sink."""

import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from motefield.network.vocabulary.frames import SINK, Message, Point


class _All:
    def __iter__(self) -> Iterator[int]:
        raise TypeError("ALL is only an audience. To loop over the neighbours, use site.neighbours")

    def __repr__(self) -> str:
        return "ALL"

    def __reduce__(self) -> str:
        return "ALL"


#: As the audience of a `Broadcast`: every station in range, the sink too.
ALL: Iterable[int] = _All()


@dataclass(slots=True)
class Send:
    """Send to one neighbour, and retry until it acknowledges or the retries run out."""

    to: int
    message: Message
    until_s: float = math.inf  # when it is no longer worth sending again
    awake: bool = False  # under low-power listening: the receiver keeps its radio on, so no repeats


@dataclass(slots=True)
class Broadcast:
    """Send once, unacknowledged. Only the schemes of the nodes in `audience` are given it."""

    audience: Iterable[int]
    message: Message
    merge: bool = False  # skip nodes for which an equal message still waits for the channel
    awake: bool = False  # as in `Send`


@dataclass(slots=True)
class Route:
    """Send hop by hop, to the sink or to a node near `at` that may be out of range."""

    message: Message
    to: int = SINK
    at: Point | None = None  # not needed for the sink or a neighbour


@dataclass(slots=True)
class SetTimer:
    """Call `on_timer` with `key` at `at_s`. This replaces an earlier timer with the same key."""

    key: Hashable
    at_s: float
    from_cpu: bool = False  # delay it by the time of this handler's `Compute`s so far


@dataclass(slots=True)
class CancelTimer:
    key: Hashable


@dataclass(slots=True)
class KeepRadioOn:
    """On a radio that may sleep, listen until `until_s`. This replaces an earlier one."""

    until_s: float = math.inf


@dataclass(slots=True)
class Tune:
    """Set this station's radio, for the messages yielded after it. None changes nothing."""

    channel: int | None = None
    power_dbm: float | None = None


@dataclass(slots=True)
class Note:
    """Write a line in the journal."""

    event: str
    fields: dict[str, Any] = field(default_factory=dict)


@dataclass(slots=True)
class Print:
    """Add text to this station's file in the run's folder stderr/. The journal does not have it."""

    text: str


@dataclass(slots=True)
class Tally:
    """Add to one of the scheme's own measures. The summary has each one's statistics."""

    name: str
    value: float = 1.0


@dataclass(slots=True)
class Save:
    """Write to flash, which outlives a kill. Frames yielded after this wait for the write."""

    key: str | int
    value: Any


@dataclass(slots=True)
class Role:
    """Say what the station now is, until its next `Role` or its death. Faults can aim at a role."""

    name: str
    detail: str = ""
