"""Picks each election and recovery out of a journal, with its messages, for a sequence diagram."""

from collections import deque
from dataclasses import dataclass, field
from typing import Any

from network.vocabulary.frames import COMMON_KINDS, name_of
from network.vocabulary.records import Event, Reception, Record, Sent

MOST_INCIDENTS = 2000
MOST_LANES, MOST_ROWS = 11, 60
MEMORY_S = 20.0
AFTERMATH_S = 0.1  # long enough to show the hand-off that follows
LONGEST_SEARCH_S = 10.0
COPIES_APART_S, REPEATS_APART_S = 0.016, 0.2  # at most
_NOTES = {
    "kill": "killed",
    "pause": "paused",
    "drain": "drained",
    "stand": "stands",
    "elected": "elected",
    "lost": "lost it",
    "recovery": "searches",
    "recovered": "found it",
    "called_off": "calls off",
    "track_end": "gives up",
}
_ENDINGS = {
    "recovered": "found the target",
    "called_off": "called the search off, as others had the target",
    "track_end": "gave the track up",
}


@dataclass
class Row:
    """A frame with all its retries or copies, or else a note on a node."""

    t_s: float
    node: int
    words: str
    causes: dict[int, str | None] | None = None  # by receiver; None if it got a copy
    tries: int = 1


@dataclass
class Incident:
    kind: str
    event: Event
    words: str
    until_s: float
    lanes: dict[int, str] = field(default_factory=dict)  # each node's role


class Incidents:
    def __init__(self) -> None:
        self.found: list[dict[str, Any]] = []
        self.count = 0
        self._rows: deque[Row] = deque()
        self._frames: dict[tuple[int | None, int | None], Row] = {}
        self._latest: dict[int, tuple[Sent, Row]] = {}  # by sender
        self._open: list[Incident] = []

    def on_record(self, record: Record) -> None:
        if self._open:
            self.close(record.t_s)
        if isinstance(record, Event):
            self._on_event(record)
        elif record.kind in COMMON_KINDS:
            return
        elif isinstance(record, Sent):
            self._on_sent(record)
        elif row := self._frames.get((record.src, record.seq)):
            _settle(row, record)

    def close(self, now_s: float) -> None:
        for incident in [one for one in self._open if one.until_s < now_s]:
            self._open.remove(incident)
            self.found.append(self._diagram(incident))

    def _on_sent(self, sent: Sent) -> None:
        if sent.attempt > 1 and (first := self._frames.get((sent.node, sent.seq))):
            first.tries += 1
            return
        last, row = self._latest.get(sent.node, (None, None))
        if last and row and _is_copy(sent, last):
            row.tries += 1
        else:
            row = Row(sent.t_s, sent.node, sent.kind, dict.fromkeys(sent.receivers, "ended"))
            self._rows.append(row)
        self._frames[sent.node, sent.seq], self._latest[sent.node] = row, (sent, row)
        if self._rows[0].t_s < sent.t_s - 2 * MEMORY_S:
            self._rows = deque(row for row in self._rows if row.t_s > sent.t_s - MEMORY_S)
            oldest_s = self._rows[0].t_s
            self._frames = {key: row for key, row in self._frames.items() if row.t_s >= oldest_s}

    def _on_event(self, event: Event) -> None:
        t_s, node, name, fields = event
        if node is None:
            return
        if words := _NOTES.get(str(fields.get("action")) if name == "fault" else name):
            self._rows.append(Row(t_s, node, words))
        match name, fields:
            case "elected", {"silent": int(silent), "candidates": [*stood]}:
                lanes = {silent: "silent leader"} | {
                    one: "candidate" for one in stood if type(one) is int
                }
                words = f"Leader {silent} fell silent, and node {node} won."
                self._begin(
                    Incident("Election", event, words, t_s + AFTERMATH_S, lanes | {node: "winner"})
                )
            case "recovery", _:
                words = f"Node {node} began a search, and did not end it."
                self._begin(
                    Incident("Recovery", event, words, t_s + LONGEST_SEARCH_S, {node: "searcher"})
                )
            case ending, _ if ending in _ENDINGS:
                for one in self._open:
                    if one.lanes.get(node) == "searcher" and one.until_s > t_s + AFTERMATH_S:
                        took_ms = 1000 * (t_s - one.event.t_s)
                        one.words = f"After {took_ms:.0f} ms, {name_of(node)} {_ENDINGS[ending]}."
                        one.until_s = t_s + AFTERMATH_S

    def _begin(self, incident: Incident) -> None:
        self.count += 1
        if self.count <= MOST_INCIDENTS:
            self._open.append(incident)

    def _diagram(self, incident: Incident) -> dict[str, Any]:
        """The incident's sequence diagram, which begins with the hand-off that went wrong."""
        began_s, lanes = incident.event.t_s, incident.lanes
        first, is_election = next(iter(lanes)), incident.kind == "Election"
        hand_offs = [
            row
            for row in self._rows
            if row.words == "GTrig"
            and row.t_s < began_s
            and (first in (row.causes or ()) if is_election else row.node == first)
        ]
        hand_off = _first_copy(hand_offs)
        from_s = hand_off.t_s if hand_off else began_s - 1
        rows = [row for row in self._rows if from_s <= row.t_s <= incident.until_s]
        if hand_off and is_election:
            lanes = {hand_off.node: "previous leader"} | lanes
        elif hand_off:
            lanes = lanes | {
                node: "in its group" for node in hand_off.causes or () if node != first
            }
        if not is_election:
            answered = [
                row.node for row in rows if row.t_s > began_s and first in (row.causes or ())
            ]
            asked = [
                n
                for row in rows
                if row.words == "TRec" and row.node == first
                for n in row.causes or ()
            ]
            for node in answered + asked:
                lanes.setdefault(node, "answered" if node in answered else "asked")
        shown = dict(list(lanes.items())[:MOST_LANES])
        plain = [one for row in rows if row.node in shown and (one := _plain(row, shown))]
        cuts = {"nodes": len(lanes) - len(shown), "messages": len(plain) - MOST_ROWS}
        left_out = " and ".join(f"{count} more {what}" for what, count in cuts.items() if count > 0)
        return {
            "t_s": began_s,
            "kind": incident.kind,
            "words": incident.words,
            "lanes": list(shown.items()),
            # The end shows the outcome, so a long diagram loses its middle.
            "rows": plain[: MOST_ROWS // 2] + plain[MOST_ROWS // 2 :][-MOST_ROWS // 2 :],
            "left_out": left_out and f"Not shown: {left_out}.",
        }


def _is_copy(sent: Sent, last: Sent) -> bool:
    is_alike = (sent.kind, sent.receivers) == (last.kind, last.receivers)
    return sent.broadcast and is_alike and sent.t_s < last.t_s + COPIES_APART_S


def _settle(row: Row, reception: Reception) -> None:
    if row.causes and row.causes.get(reception.node) is not None:
        row.causes[reception.node] = reception.cause


def _first_copy(hand_offs: list[Row]) -> Row | None:
    """A hand-off is repeated, to some or all of its group, until its leader answers."""
    first = hand_offs.pop() if hand_offs else None
    while first and hand_offs:
        earlier = hand_offs.pop()
        if earlier.node != first.node or earlier.t_s < first.t_s - REPEATS_APART_S:
            break
        first = earlier
    return first


def _plain(row: Row, lanes: dict[int, str]) -> tuple[Any, ...] | None:
    if row.causes is None:
        return round(row.t_s, 3), row.node, row.words
    copies = [copy for copy in row.causes.items() if copy[0] in lanes]
    return (round(row.t_s, 3), row.node, row.words, copies, row.tries) if copies else None
