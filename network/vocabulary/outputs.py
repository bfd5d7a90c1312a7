"""The outputs of a station: what it asks its engine to do."""

from typing import Any, NamedTuple

from motefield.network.vocabulary.frames import Frame
from motefield.network.vocabulary.portable import portable
from motefield.network.vocabulary.records import Record


@portable
class KeptOn(NamedTuple):
    """A radio that may sleep is to stay on until then, and no longer."""

    until_s: float


@portable
class Overhears(NamedTuple):
    """For the rest of its life, the station wants the frames that are meant for others too."""


class Keep(NamedTuple):
    """At the sink: have the store keep `item` durably, before the outputs that follow."""

    item: Any
    received_s: float


@portable
class Work(NamedTuple):
    """At the sink: run `task`, which takes no scenario time, and pass its result to `on_worked`."""

    task: Any  # a function with no arguments


FlashKey = str | int


class FlashEntry(NamedTuple):
    data: bytes
    size_bytes: int  # what it counts for against the flash's size


@portable
class WriteFlash(NamedTuple):
    """Keep an entry for the station's later lives, before carrying out the outputs that follow."""

    key: FlashKey
    data: bytes
    size_bytes: int


@portable
class Printed(NamedTuple):
    """Keep the text of a `Print`."""

    t_s: float
    text: str


@portable
class Holding(NamedTuple):
    """One of the station's queues has grown or shrunk to this size."""

    queue: str
    size_bytes: int


#: Any other output is for the world, and an engine passes it on without looking into it. Its type
#: is portable.
ForWorld = tuple[Any, ...]
Output = (
    Frame | Record | KeptOn | Overhears | Keep | Work | WriteFlash | Printed | Holding | ForWorld
)
