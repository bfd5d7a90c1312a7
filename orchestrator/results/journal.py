"""Writes events.jsonl, counts and checks its records, and reads it back."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, TextIO

from motefield.network.vocabulary.frames import SINK
from motefield.network.vocabulary.records import Event, Reception, Record, Sent
from motefield.node.interface.check import Check
from motefield.node.interface.scheme import Scheme
from motefield.orchestrator.results.checks import Checks
from motefield.orchestrator.results.energy import Use
from motefield.orchestrator.results.invariants import Invariants
from motefield.orchestrator.results.messages import Contents, MessageFields
from motefield.orchestrator.results.tallies import Measure
from motefield.orchestrator.results.violations import Violations
from motefield.orchestrator.world.world import World

MOST_WARNINGS = 10
LEADER = "leader"
_STATION_FIELDS = ("node", "src", "dst")
_MEASURED = {"died", "recovered", "warning", "unsent", "role", "restart"}
_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False, default=str).encode


class Journal:
    """Without a stream, the journal only counts and checks the records, which is faster."""

    def __init__(
        self,
        stream: TextIO | None,
        world: World,
        scheme: type[Scheme] = Scheme,
        checks: Sequence[type[Check]] = (),
        violations: Path | None = None,
    ) -> None:
        self.violations = Violations(violations)
        self.tallies: dict[str, Measure] = defaultdict(Measure)
        self._invariants = Invariants(world, self.violations)
        has_fields = stream and world.scenario.journals_fields
        kinds, radio = tuple(scheme.messages), world.scenario.radio
        self._fields = MessageFields(kinds, radio) if has_fields else None
        self._write = stream.write if stream else None
        self.tap: Callable[[Record], None] | None = None
        self.watchers: dict[str, Callable[[Event], None]] = {}  # by the name of an event
        self.capture: Callable[[Sent], None] | None = None
        self.recovery_s = 0.0
        self.frames: Counter[str] = Counter()
        self.drops: Counter[str] = Counter()
        self.events: Counter[str] = Counter()
        self.warnings: dict[str, None] = {}  # a scheme's own, each once
        self.received = 0
        self.retransmissions = 0
        self.unsent = 0
        self.crowded_out = 0  # of those, by a busy channel
        self.out_of_range: Event | None = None  # the first whose receiver was no neighbour
        self.first_death_s: float | None = None
        self.emptied: set[int | None] = set()  # the nodes whose batteries are
        #: Once a run has ended, by when each span began. A run that was cut off has none.
        self.use: dict[float, Use] = {}
        self.is_watched = False  # by a dashboard, which shows the fields of messages
        self.tally_tap: Callable[[Record], None] | None = None  # gets the tallies of checks
        self._roles: dict[int | None, str] = {}
        self._leaders = 0  # the times that a node became one
        self.checks = Checks(world, scheme, checks, self.violations, self._add_tally_of_check)

    @property
    def elections(self) -> int:
        return self.events["elected"] or self._leaders

    @property
    def reads_frames(self) -> bool:
        """Whether records of frames must bring their `data`."""
        checks = self.checks
        readers = self._fields, self.is_watched, self.capture, checks.of_sends, checks.of_receptions
        return any(readers)

    def add(self, record: Record) -> None:
        # Frames are nearly all of a journal, and formatting them by hand is four times as fast.
        if isinstance(record, Reception):
            self.add_reception(record)
        elif isinstance(record, Sent):
            self.add_sent(record)
        else:
            self.add_event(record)

    def add_sent(self, sent: Sent) -> None:
        t_s, node, kind, seq, receivers, broadcast, attempt, battery_j, _, fragment, _ = sent
        self._invariants.on_sent(sent)
        if self.checks.of_sends:
            self.checks.on_sent(sent)
        if self.tap:
            self.tap(sent)
        if self.capture:
            self.capture(sent)
        self.frames[kind] += 1
        self.retransmissions += attempt > 1
        if not self._write:
            return
        src, dst = _name(node), ",".join(map(_name, receivers))
        if broadcast:
            dst = f'null,"audience":[{dst}]'
        fields = self._fields.json_member(sent) if self._fields else ""
        if fragment:
            fields = f',"fragment":[{fragment[0]},{fragment[1]}]{fields}'
        self._write(
            f'{{"t_s":{t_s:.6f},"node":{src},"event":"send","type":"{kind}","src":{src},'
            f'"dst":{dst},"seq":{seq},"attempt":{attempt},"battery_j":{battery_j:.9f}{fields}}}\n'
        )

    def add_reception(self, reception: Reception) -> None:
        t_s, node, kind, src, seq, cause, _ = reception
        if self.tap:
            self.tap(reception)
        if cause is None:
            self._invariants.on_received(reception)
            if self.checks.of_receptions:
                self.checks.on_received(reception)
            self.received += 1
        else:
            self.drops[cause] += 1
        if not self._write:
            return
        dst, event = _name(node), f'"drop","cause":"{cause}"' if cause else '"recv"'
        frame = f'"{kind}","src":{_name(src)},"seq":{seq}' if kind else 'null,"src":null'
        fields = self._fields.json_member(reception) if self._fields and not cause else ""
        self._write(
            f'{{"t_s":{t_s:.6f},"node":{dst},"event":{event},"type":{frame},"dst":{dst}{fields}}}\n'
        )

    def add_event(self, event: Event) -> None:
        _, _, name, fields = event
        if name != "tally":
            self._invariants.on_event(event)
            if name in _MEASURED:
                self._measure(event)
        elif type(fields.get("value")) is float and isinstance(fields.get("name"), str):
            self.tallies[fields["name"]].add(fields["value"])
        if name in self.watchers:
            self.watchers[name](event)
        self.checks.on_event(event)
        if self.tap:
            self.tap(event)
        self.events[name] += 1
        if self._write:
            self._write(self._line_of(event))

    def _measure(self, event: Event) -> None:
        match event.event, event.fields:
            case "died", _:
                self.first_death_s = self.first_death_s if self.emptied else event.t_s
                self.emptied.add(event.node)
            case "recovered", {"took_s": float(took_s) | int(took_s)}:
                self.recovery_s += took_s
            case "warning", {"text": str(text)} if len(self.warnings) < MOST_WARNINGS:
                self.warnings[text] = None
            case "unsent", {"type": _, "dst": _, "cause": cause}:  # a note may have this name too
                self.unsent += 1
                self.crowded_out += cause in ("busy", "overflow")
                if cause == "range":
                    self.out_of_range = self.out_of_range or event
            case "role", {"name": str(name), "detail": _}:
                self._leaders += name == LEADER != self._roles.get(event.node)
                self._roles[event.node] = name
            case "restart", _:
                self._roles.pop(event.node, None)

    def _line_of(self, event: Event) -> str:
        line = {"t_s": round(event.t_s, 6), "node": event.node, "event": event.event}
        if line.keys().isdisjoint(event.fields):
            line |= event.fields
        else:
            for key, value in event.fields.items():
                while key in line:  # a note's own `node` must not replace the line's, nor be lost
                    key = f"note_{key}"
                line[key] = value
        if event.event == "save" and not self._fields:
            line.pop("value", None)
        for key in _STATION_FIELDS:
            if line.get(key) == SINK:
                line[key] = "sink"
        return _encode(line) + "\n"

    def _add_tally_of_check(self, t_s: float, name: str, value: float) -> None:
        """It is not given to the checks, as one that tallies each note would never end."""
        self.tallies[name].add(value)
        event = Event(t_s, None, "tally", {"name": name, "value": value})
        if self._write:
            self._write(self._line_of(event))
        if self.tally_tap:
            self.tally_tap(event)


@cache
def _name(station: int | None) -> str:
    return '"sink"' if station == SINK else str(station)


def read_lines(file: Path) -> Iterator[Any]:
    """Skips any line that a kill or a full disk cut short."""
    with file.open(encoding="utf-8", errors="replace") as stream:
        for text in stream:
            try:
                yield json.loads(text)
            except ValueError:
                continue


def read_journal(file: Path) -> Iterator[Record]:
    """Also skips any line that is not a record."""
    return (record for record, _ in read_with_fields(file))


def read_with_fields(file: Path) -> Iterator[tuple[Record, Contents | None]]:
    """Each record, with the fields of the message that it sends, if the journal has them."""
    for line in read_lines(file) if file.exists() else ():
        try:
            record = _record(line)
            contents = _contents(line) if isinstance(record, Sent) else None
        except (ValueError, KeyError, TypeError, AttributeError):
            continue
        yield record, contents


def _contents(line: dict[str, Any]) -> Contents | None:
    if not isinstance(fields := line.get("fields"), dict):
        return None
    ends = [SINK if end == "sink" else end for end in line.get("route", ())]
    return Contents(fields, (ends[0], ends[1]) if len(ends) == 2 else None)


def _record(line: dict[str, Any]) -> Record:
    for key in _STATION_FIELDS:
        if line.get(key) == "sink":
            line[key] = SINK
    t_s, node, event = float(line.pop("t_s")), line.pop("node"), line.pop("event")
    if event in ("recv", "drop"):
        return Reception(t_s, node, line["type"], line["src"], line.get("seq"), line.get("cause"))
    if event != "send":
        return Event(t_s, node, event, line)
    receivers = tuple(SINK if one == "sink" else one for one in line.get("audience", [line["dst"]]))
    kind, seq, attempt, battery_j = (line[key] for key in ("type", "seq", "attempt", "battery_j"))
    sent = Sent(t_s, node, kind, seq, receivers, line["dst"] is None, attempt, battery_j)
    return sent._replace(fragment=tuple(line["fragment"])) if "fragment" in line else sent
