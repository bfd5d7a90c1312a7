"""Tells the journal's events apart: a scheme's notes, its roles, and what befalls a station."""

from typing import Any

from motefield.network.vocabulary.frames import SINK
from motefield.network.vocabulary.records import Event
from motefield.node.runtime.guard import RESERVED_EVENTS

# A stored journal may have a scheme's notes under these names too, so their fields decide.
_OWN_FIELDS = {
    "role": ({"name", "detail"},),
    "save": ({"key"}, {"key", "value"}),
    "tally": ({"name", "value"},),
    "listen": ({"every_s"},),
    "move": ({"from_m", "to_m", "speed_mps"},),
}
_STATES_AFTER_FAULT = {"kill": "dead", "pause": "paused", "drain": "empty"}
_STATES_AFTER = {"died": "empty", "crash": "dead", "restart": "up", "resume": "up"}


def with_text_name(event: Event) -> Event:
    """A scheme may name a note by a number or an Enum."""
    return event if isinstance(event.event, str) else event._replace(event=str(event.event))


def is_note(event: Event) -> bool:
    if event.event in _OWN_FIELDS:
        return event.node is not None and set(event.fields) not in _OWN_FIELDS[event.event]
    return event.node is not None and event.event not in RESERVED_EVENTS


def role_in(event: Event) -> tuple[str, str] | None:
    """The name and the detail, if the event is the taking of a role."""
    match event.event, event.fields:
        case "role", {"name": str(name), "detail": str(detail)} if not is_note(event):
            return name, detail
    return None


def state_after(event: Event) -> str | None:
    """The station's new state, if the event gives it one: "up", "paused", "dead" or "empty"."""
    if event.event == "fault":
        return _STATES_AFTER_FAULT.get(str(event.fields.get("action")))
    return _STATES_AFTER.get(event.event)


def stations_in(value: Any, nodes: int) -> list[int]:
    """A field may hold anything, so only the numbers of real stations in it count."""
    listed = value if isinstance(value, list | tuple) else [value]
    return [one for one in listed if type(one) is int and SINK <= one < nodes]
