"""Frames, and the messages that every network carries whatever its scheme.

A message is a NamedTuple: frozen, and checked against its annotations when it is decoded.
"""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Annotated, Any, Literal, NamedTuple, Protocol, Self

from motefield.network.vocabulary.any_message import AnyMessage
from motefield.network.vocabulary.clocks import LoadTime
from motefield.network.vocabulary.portable import portable
from motefield.network.vocabulary.resolution import Resolution

Point = tuple[float, float]
Message = tuple[Any, ...]

SINK = -1  # nodes are numbered from 0
MOST_NODES = 100_000

MAX_FRAME_BYTES = 8184 // 8  # Hamouda, Table 1
MAX_BODY_BYTES = 768  # of a parcel; the rest of its frame is kept for the route


#: How a message's hop ends. It has "expired" once it is no longer worth sending.
Fate = Literal["delivered", "unanswered", "expired", "crowded out"]


@portable
class Tuning(NamedTuple):
    """How a radio is set. As a station's output: from now on, it listens on that channel."""

    channel: int | None  # None until one is chosen
    power_dbm: float

    @property
    def number(self) -> int:
        return self.channel or 26


class Terms(NamedTuple):
    """How an 802.15.4 chip is to send a frame."""

    battery_j: float  # the sender's, for the journal
    is_train: bool
    wants_ack: bool
    is_mergeable: bool  # and so its station must be told when it goes on the air
    checks: bool = True  # whether the channel is clear
    to: tuple[int, int | bytes] | None = None  # on a raw radio: the PAN and address in its header


@portable
class Frame(NamedTuple):
    """A packet for one hop, on any radio. As a station's output: have the medium send it.

    The medium goes by the other fields, and never reads `data`.
    """

    data: bytes
    src: int
    receivers: tuple[int, ...]
    kind: str
    seq: int
    broadcast: bool
    sizes: tuple[int, ...]  # in bytes, of each fragment on the air
    attempt: int = 1
    until_s: float = math.inf  # when it is no longer worth sending again
    suspect_at_s: float = math.inf  # from then on, two tries are enough
    terms: Terms | None = None
    tuning: Tuning | None = None  # the radio's as this was sent, unless it has never been tuned
    is_to_all: bool = False  # if so, the medium knows better than `receivers` who may get it
    ticket: Any = None  # by which a real engine finds `data`, which stays with the sender

    def fate_after(self, attempts: int, retries: int, now_s: float) -> Fate | None:
        """So many tries have not been acknowledged. None if there is to be another."""
        if attempts > retries or (attempts > 1 and now_s > self.suspect_at_s):
            return "unanswered"
        return "expired" if now_s > self.until_s else None


class Packet(NamedTuple):
    """A message with its link's header. It is the data of one frame, or of several fragments."""

    src: int
    life: int  # how often the sender has restarted; `seq` begins anew in each life
    seq: int
    dst: int | None  # None in a broadcast
    battery_j: float  # the sender's battery level, which its neighbours learn from this field
    message: Message


class Ack(NamedTuple):
    life: int
    seq: int


class Status(NamedTuple):
    """An empty message, sent only for the battery level in its frame's header."""


class Detour(NamedTuple):
    """The face-routing state of a report or a parcel that is going around a void."""

    stuck_at: Point  # where greedy forwarding failed
    entered_at: Point  # where the line from `stuck_at` to the goal entered the present face
    first_edge: tuple[int, int]  # on this face; meeting it again means that there is no route


class ReportLike(Protocol):
    """What routing needs of a report: a message with items for the sink, which relays may merge.

    Its class is named `Report`, and is given to the codec. Its newest item comes first.
    """

    @property
    def hops(self) -> int: ...

    @property
    def avoid(self) -> tuple[int, ...]: ...

    @property
    def detour(self) -> Detour | None: ...

    @property
    def by_hops(self) -> bool: ...

    @property
    def t_s(self) -> float:
        """The time of its first item."""

    @property
    def key(self) -> Hashable:
        """The same for every copy of its first item."""

    @property
    def label(self) -> dict[str, Any]:
        """The fields that name its first item in the journal."""

    def split(self) -> Sequence[Self]:
        """A report for each item, with the state of this one's route."""

    def joined(self, older: Sequence[Self]) -> Self:
        """This report of one item, with the items of those too."""

    def _replace(
        self,
        *,
        hops: int = ...,
        avoid: tuple[int, ...] = ...,
        detour: Detour | None = ...,
        by_hops: bool = ...,
    ) -> Self: ...


class Parcel(NamedTuple):
    """One of a scheme's messages, on its way over several hops."""

    to: int
    at: Point
    origin: int
    number: tuple[int, int]  # the origin's life, and a count within it
    sent_s: Annotated[LoadTime, Resolution(0.001)]
    kind: str
    body: bytes
    hops: int = 0
    avoid: tuple[int, ...] = ()  # nodes found silent on the way
    detour: Detour | None = None
    by_hops: bool = False  # whether hop counts, and not positions, chose its last hop

    def is_sound(self) -> bool:
        return self.kind.isidentifier() and len(self.body) <= MAX_BODY_BYTES


class Advert(NamedTuple):
    """The sender's route to the sink."""

    number: int
    hops: int | None  # None if the sender has lost its route, or asks for one
    to_all: bool


COMMON_KINDS = frozenset(("Ack", "Status", "Report", "Parcel", "Advert"))
Routed = ReportLike | Parcel


def kind_of(message: Message) -> str:
    """The message's type in the journal. A parcel takes the type of the message in it."""
    if type(message) is Parcel:
        return message.kind
    return message.type if type(message) is AnyMessage else type(message).__name__


def declared(messages: Iterable[type[Message]]) -> tuple[type[Message], ...]:
    """Those of a scheme's `messages` that have a name and fields of their own."""
    return tuple(kind for kind in messages if kind is not AnyMessage)


def name_of(station: int) -> str:
    return "the sink" if station == SINK else f"node {station}"
