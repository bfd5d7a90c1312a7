"""The interface of a scheme's sink half: the part of the scheme that runs at the sink."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from motefield.network.phy.neighbours import Neighbours
from motefield.network.phy.signal import LastFrame
from motefield.network.vocabulary.effects import (
    Broadcast,
    CancelTimer,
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
from motefield.network.vocabulary.outputs import Work
from motefield.network.vocabulary.raw import Heard, SetAddresses, Transmit
from motefield.network.vocabulary.requests import Deliver
from motefield.sink.estimates import Estimate, Publish

SinkEffects = Iterable[
    Send
    | Broadcast
    | Route
    | Publish
    | SetTimer
    | CancelTimer
    | Note
    | Print
    | Tally
    | Save
    | Role
    | Tune
    | Transmit
    | SetAddresses
    | Deliver
    | Work
]


class SinkHalf:
    """A state machine, as a node's scheme is. It has no microphone, and its work costs nothing.

    An estimate that it publishes is stored at once. A restart empties its memory, but not the
    store or its flash.
    """

    # These are set before `__init__` runs.
    neighbours: Neighbours
    saved: Mapping[str | int, Any]  # its flash
    _read_frame: Callable[[], LastFrame]

    def __init__(self, position: Point, settings: Any, sensing: Any) -> None:
        self.position = position
        self.settings = settings
        self.sensing = sensing

    @property
    def last_frame(self) -> LastFrame:
        """As a node's `site.last_frame`."""
        return self._read_frame()

    def on_start(self, now_s: float) -> SinkEffects:
        return ()

    def on_message(self, now_s: float, sender: int, message: Message) -> SinkEffects:
        """The sender of a `Route` is its origin."""
        return ()

    def on_overheard(
        self, now_s: float, sender: int, to: int | None, message: Message
    ) -> SinkEffects:
        return ()

    def on_estimate(self, now_s: float, estimate: Estimate) -> SinkEffects:
        """A node's estimate has arrived, perhaps not for the first time, and is stored."""
        return ()

    def on_worked(self, now_s: float, result: Any) -> SinkEffects:
        """A `Work` is done. It takes no scenario time."""
        return ()

    def on_timer(self, now_s: float, key: Any) -> SinkEffects:
        return ()

    def on_delivered(self, now_s: float, to: int, message: Message) -> SinkEffects:
        return ()

    def on_undelivered(self, now_s: float, to: int, message: Message) -> SinkEffects:
        return ()

    def on_frame(self, now_s: float, frame: Heard) -> SinkEffects:
        return ()

    def on_transmitted(self, now_s: float, data: bytes, ok: bool) -> SinkEffects:
        return ()
