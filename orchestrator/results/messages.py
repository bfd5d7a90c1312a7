"""Reads a scheme's messages out of the frames in a run's records."""

import json
from typing import Any, NamedTuple

from motefield.network.encoding.codec import BadFrame, Codec
from motefield.network.phy.settings import Radio
from motefield.network.util.bounded_dict import remember
from motefield.network.vocabulary.any_message import AnyMessage
from motefield.network.vocabulary.frames import COMMON_KINDS, SINK, Message, Parcel
from motefield.network.vocabulary.records import Reception, Sent, as_json
from motefield.orchestrator.results.check_classes import CheckClasses
from motefield.sink.reports import codec_for

MOST_PARCELS = 100_000

Kinds = tuple[type[Message], ...]


class Contents(NamedTuple):
    fields: dict[str, Any] | None  # None if the frame cannot be read
    route: tuple[int, int] | None  # of a `Route`: its origin, and whom it is for


class MessageFields:
    """Gives a message's fields as the journal holds them."""

    def __init__(self, kinds: Kinds, radio: Radio) -> None:
        self._codec = None if radio.is_raw else codec_for(kinds)
        self._latest = b"", ""  # the copies of a broadcast come one after another

    def of(self, record: Sent | Reception) -> Contents | None:
        """None for a frame that holds no message of the scheme."""
        if record.kind in COMMON_KINDS or not record.data:
            return None
        message, parcel = _opened(self._codec, record)
        return Contents(_named(message), parcel and (parcel.origin, parcel.to))

    def json_member(self, record: Sent | Reception) -> str:
        """`,"fields":{…}`, or nothing for a frame that holds no message of the scheme."""
        if record.data != self._latest[0]:
            self._latest = record.data, _as_members(self.of(record))
        return self._latest[1]


def _as_members(contents: Contents | None) -> str:
    if contents is None:
        return ""
    members: dict[str, Any] = {"fields": contents.fields}
    if contents.route:
        members["route"] = ["sink" if end == SINK else end for end in contents.route]
    return "," + json.dumps(members, separators=(",", ":"))[1:-1]


class MessageReader:
    """Turns frames into sendings and receptions of messages, for one check."""

    def __init__(self, kinds: Kinds, radio: Radio, check: object) -> None:
        self._classes = CheckClasses(check)
        self._codec = None if radio.is_raw else codec_for(self._classes.twins_of(kinds))
        self._parcels: dict[tuple[Any, ...], None] = {}

    def sent(self, sent: Sent) -> Message | None:
        """The message, if this frame is the first to carry it."""
        if not sent.is_first or sent.kind in COMMON_KINDS or not sent.data:
            return None
        message, parcel = self._opened(sent)
        return message if parcel is None or self._is_new(parcel, "sent") else None

    def received(self, reception: Reception, life: int) -> tuple[int, Message] | None:
        """The sender and the message, if the station gives it to its scheme."""
        if reception.kind in COMMON_KINDS or not reception.data or reception.src is None:
            return None
        message, parcel = self._opened(reception)
        if message is None:
            return None
        if parcel is None:
            return reception.src, message
        is_given = parcel.to == reception.node and self._is_new(parcel, life)
        return (parcel.origin, message) if is_given else None

    def _opened(self, record: Sent | Reception) -> tuple[Message | None, Parcel | None]:
        message, parcel = _opened(self._codec, record)
        return self._classes.with_class(message) if type(message) is AnyMessage else message, parcel

    def _is_new(self, parcel: Parcel, to_whom: object) -> bool:
        key = parcel.origin, parcel.number, to_whom
        if key in self._parcels:
            return False
        remember(self._parcels, key, None, MOST_PARCELS)
        return True


def _opened(codec: Codec | None, record: Sent | Reception) -> tuple[Message | None, Parcel | None]:
    """A raw radio has no codec. Its frame reads as a message of plain bytes."""
    if codec is None:
        return AnyMessage(str(record.kind), {"bytes": record.data}), None
    try:
        message = codec.decode(record.data).message
        return (codec.unwrap(message), message) if type(message) is Parcel else (message, None)
    except BadFrame:  # its receiver will refuse it too
        return None, None


def _named(value: Any) -> Any:
    if type(value) is AnyMessage:
        return as_json(value.fields)
    if hasattr(value, "_fields"):
        return dict(zip(value._fields, map(_named, value), strict=True))
    return list(map(_named, value)) if type(value) is tuple else as_json(value)
