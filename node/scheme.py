"""The interface between a tracking scheme and the node that it runs on.

A scheme is a state machine. Each handler is given the time and one event, and yields effects. It
has no clock, socket or global random state, so it runs unchanged on every engine.
"""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, ClassVar

from network.frames import Estimate, Message
from network.outputs import Listening, Reading
from network.settings import Settings
from node.site import Site


@dataclass(slots=True)
class Send:
    """To one neighbour, again and again until it acknowledges or the retries run out."""

    to: int
    message: Message
    until_s: float = math.inf  # when it is no longer worth sending again


@dataclass(slots=True)
class Broadcast:
    """Once and unacknowledged. Only the nodes named wake up to hear it."""

    audience: Iterable[int]
    message: Message


@dataclass(slots=True)
class Publish:
    """Route an estimate to the sink."""

    estimate: Estimate


@dataclass(slots=True)
class Compute:
    """Pay for processor cycles. Frames yielded after this leave once the cycles are done."""

    cycles: float


@dataclass(slots=True)
class SetTimer:
    """Call `on_timer` with `key` at `at_s`. This replaces an earlier timer with the same key."""

    key: Hashable
    at_s: float
    from_cpu: bool = False  # later by as long as this handler's `Compute`s have taken so far


@dataclass(slots=True)
class CancelTimer:
    key: Hashable


@dataclass(slots=True)
class Note:
    """Write a line in the journal."""

    event: str
    fields: dict[str, Any] = field(default_factory=dict)


Effect = Send | Broadcast | Publish | Compute | SetTimer | CancelTimer | Listening | Note
Effects = Iterable[Effect]


class Scheme:
    """One node's part in a protocol. Override the handlers that it needs."""

    #: The NamedTuple classes that it sends.
    messages: ClassVar[tuple[type[Message], ...]] = ()
    #: Its keys under [tracker].
    settings_type: ClassVar[type[Settings]] = Settings
    #: Whether it promises to settle in a calm phase, which is then checked.
    converges: ClassVar[bool] = False

    def __init__(self, site: Site, settings: Any) -> None:
        self.site = site
        self.settings = settings

    def on_start(self, now_s: float) -> Effects:
        """The node is switched on, with an empty memory."""
        return ()

    def on_message(self, now_s: float, sender: int, message: Message) -> Effects:
        """A neighbour's message arrived. None arrives twice."""
        return ()

    def on_reading(self, now_s: float, reading: Reading) -> Effects:
        """The microphone answers a `Sense` or a `Watch`."""
        return ()

    def on_timer(self, now_s: float, key: Any) -> Effects:
        return ()

    def on_delivered(self, now_s: float, to: int, message: Message) -> Effects:
        """A `Send` was acknowledged."""
        return ()

    def on_undelivered(self, now_s: float, to: int, message: Message) -> Effects:
        """A `Send` was never acknowledged. It may have arrived all the same."""
        return ()
