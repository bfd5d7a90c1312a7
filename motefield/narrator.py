"""Tells faults, elections and recoveries in plain sentences, as they happen."""

from collections.abc import Callable
from typing import Any

from network.frames import name_of
from network.outputs import Event

MOST_NAMED = 5
_TO_STATIONS = {
    "kill": "killed",
    "pause": "paused",
    "drain": "drained",
    "skew": "skewed the clock of",
    "jam": "jammed",
    "restart": "restarted",
    "resume": "resumed",
    "unskew": "set right the clock of",
}


class Narrator:
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._batch: list[Event] = []  # one fault may hit hundreds of nodes, and gets one sentence

    def hear(self, event: Event) -> None:
        if _deed(event) in _TO_STATIONS and event.node is not None:
            if self._batch and _deed(self._batch[0]) != _deed(event):
                self.flush()
            self._batch.append(event)
        elif sentence := _sentence(event):
            self.flush()
            self._tell(event.t_s, sentence)

    def flush(self) -> None:
        batch, self._batch = self._batch, []
        if batch:
            names = [name_of(event.node or 0) for event in batch]
            whom = ", ".join(names) if len(names) <= MOST_NAMED else f"{len(names)} nodes"
            role = {
                "leader": "the leader: ",
                "group": "the group: ",
                "outside": "from outside: ",
            }.get(batch[0].fields.get("who", ""), "")
            self._tell(batch[0].t_s, f"{_TO_STATIONS[_deed(batch[0])]} {role}{whom}")

    def _tell(self, t_s: float, sentence: str) -> None:
        self._say(f"{t_s:7.2f} s  {sentence[0].upper()}{sentence[1:]}.")


def _deed(event: Event) -> str:
    return str(event.fields.get("action")) if event.event == "fault" else event.event


def _sentence(event: Event) -> str | None:
    node = name_of(event.node or 0)
    fields: dict[str, Any] = event.fields
    match event.event, fields:
        case "fault", {"x_m": line_m}:
            return f"the field is cut in two along x = {line_m:g} m"
        case "fault", {"y_m": line_m}:
            return f"the field is cut in two along y = {line_m:g} m"
        case "heal", {"action": action}:
            return f"the {action} is over"
        case "calm", _:
            return "calm: no more faults, and no more loss"
        case "track_start", {"track": track}:
            return f"{node} starts track {track}"
        case "track_end", {"track": track, "reason": reason}:
            return f"{node} ends track {track}: {reason}"
        case "merge", {"track": track, "into": into}:
            return f"{node} gives up track {track} for the older {into}"
        case "elected", {"silent": silent, "candidates": candidates, "took_s": took_s}:
            stood = ", ".join(map(str, candidates))
            won = f"{node} won after {took_s * 1000:.0f} ms"
            return f"leader {silent} fell silent. Nodes {stood} stood, and {won}"
        case "recovery", _:
            return f"{node} searches for the target: {fields.get('reason', 'its group lost it')}"
        case "recovered", {"level": level, "took_s": took_s}:
            return f"{node} found it at level {level}, after {took_s * 1000:.0f} ms"
        case "called_off", _:
            return f"{node} calls off its search: others have the target"
        case "died", _:
            return f"the battery of {node} is empty"
        case "crash", _:
            return f"{node} is gone" if event.node is not None else None
    return None
