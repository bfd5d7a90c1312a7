"""The interface between a scheme and the node that it runs on.

A scheme is a state machine. Each handler is given the time and one event, and yields effects. It
has no clock, socket or global random state, so it runs unchanged on every engine.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

from motefield.network.vocabulary.effects import (
    Broadcast,
    CancelTimer,
    KeepRadioOn,
    Note,
    Print,
    Role,
    Route,
    Save,
    Send,
    SetTimer,
    Tally,
    Tune,
)
from motefield.network.vocabulary.frames import Message, Point
from motefield.network.vocabulary.raw import Heard, SetAddresses, Transmit
from motefield.network.vocabulary.requests import Deliver, Reply, Request
from motefield.network.vocabulary.settings import Settings
from motefield.node.interface.check import Check
from motefield.node.interface.readings import Listening, Reading
from motefield.node.interface.site import Site
from motefield.node.interface.view import View
from motefield.sink.estimates import Publish

MOST_SOURCES = 256  # the most sources that a node of a built-in scheme remembers


@dataclass(slots=True)
class Compute:
    """Pay for processor cycles. Frames yielded after this leave once the cycles are done."""

    cycles: float


@dataclass(slots=True)
class Move:
    """A mobile node sets out for a point, at its full speed, and waits there."""

    to: Point


#: These keep their order.
Outgoing = Send | Broadcast | Route | Publish | Transmit | Tune | Reply | Deliver
Effect = (
    Outgoing
    | Compute
    | Move
    | SetTimer
    | CancelTimer
    | Listening
    | KeepRadioOn
    | SetAddresses
    | Note
    | Print
    | Tally
    | Save
    | Role
)
Effects = Iterable[Effect]


class Scheme:
    """One node's part in a protocol. Override the handlers that it needs."""

    #: The NamedTuple classes that the scheme sends. With `AnyMessage`, it may send others too.
    messages: ClassVar[tuple[type[Message], ...]] = ()
    #: The class that declares its keys under [tracker].
    settings_type: ClassVar[type[Settings]] = Settings
    #: The `Check` classes of its properties.
    checks: ClassVar[tuple[type[Check], ...]] = ()
    #: How the pages show it.
    view: ClassVar[View | None] = None
    #: Whether it promises one track for each target in a calm phase. The run then checks that.
    converges: ClassVar[bool] = False
    #: Whether the nodes of [mobile] are deployed for this scheme. They run it too.
    has_mobiles: ClassVar[bool] = False
    #: Whether it works on a `Tape` of mixed sound, and not on the ranges of sources. None leaves
    #: that to `sensing.mode`.
    records: ClassVar[bool | None] = False
    #: For a scheme that uses `site.jobs`: the task graph of [job], if the scenario names none.
    job: ClassVar[str | None] = None
    #: Its `SinkHalf`, if it has one. A built-in scheme gives the class's name as a string, so that
    #: a node does not load sink code.
    sink_half: ClassVar[type | str | None] = None

    def __init__(self, site: Site, settings: Any) -> None:
        self.site = site
        self.settings = settings

    def on_start(self, now_s: float) -> Effects:
        """The node is switched on, with an empty memory. `site.saved` has what is in its flash."""
        return ()

    def on_message(self, now_s: float, sender: int, message: Message) -> Effects:
        """A message arrived. No message arrives twice. The sender of a `Route` is its origin."""
        return ()

    def on_overheard(self, now_s: float, sender: int, to: int | None, message: Message) -> Effects:
        """A message for another station was heard. `to` is None for a broadcast to others."""
        return ()

    def on_reading(self, now_s: float, reading: Reading) -> Effects:
        """The microphone answers a `Sense` or a `Watch`."""
        return ()

    def on_request(self, now_s: float, request: Request) -> Effects:
        """The scenario's workload asks something of this node."""
        return ()

    def on_timer(self, now_s: float, key: Any) -> Effects:
        return ()

    def on_delivered(self, now_s: float, to: int, message: Message) -> Effects:
        """A `Send` was acknowledged."""
        return ()

    def on_undelivered(self, now_s: float, to: int, message: Message) -> Effects:
        """A `Send` was never acknowledged. It may have arrived all the same."""
        return ()

    def on_frame(self, now_s: float, frame: Heard) -> Effects:
        """A raw radio has heard a frame."""
        return ()

    def on_transmitted(self, now_s: float, data: bytes, ok: bool) -> Effects:
        """A `Transmit` has left the air, or else was given up because the channel was busy."""
        return ()
