"""What a container prints of its stations, for `docker logs`."""

from motefield.network.vocabulary.frames import name_of
from motefield.network.vocabulary.outputs import Printed
from motefield.network.vocabulary.records import Event


def lines_of(station: int, record: Event | Printed) -> str:
    """Empty for an event that is not worth a line."""
    words = record.text.removesuffix("\n") if isinstance(record, Printed) else _words(record)
    heading = f"{record.t_s:7.2f} s  {name_of(station)}: "
    return "".join(f"{heading}{line}\n" for line in words.split("\n")) if words else ""


def _words(event: Event) -> str:
    origin = " from outside" * (event.fields.get("outside") is True)
    match event.event, event.fields:
        case "role", {"name": name, "detail": detail}:
            return f"is now {name}" + f" ({detail})" * bool(detail)
        case "lead", {"track": track}:
            return f"leads track {track}"
        case "fault", {"action": action}:
            return f"{action}{origin}"
        case "restart" | "resume" | "died", _:
            return event.event
    return ""
