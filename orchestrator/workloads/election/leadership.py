"""Follows which running nodes lead, and in which terms, from the journal's events."""

from typing import NamedTuple

from motefield.network.vocabulary.frames import SINK
from motefield.network.vocabulary.records import Event
from motefield.orchestrator.views.events import role_in, state_after

KIND = "election"
EVENTS = "role", "fault", "died", "crash", "resume"  # all that can change who leads
MOST_NAMED = 5


class Lead(NamedTuple):
    term: str  # the role's detail, which may be empty
    from_s: float


class Leadership:
    """A leader that dies has lost its role. One that is paused has it again when it resumes."""

    def __init__(self) -> None:
        self.leaders: dict[int, Lead] = {}  # a change replaces this, so that callers may keep it
        self.emptied_s: float | None = None  # when a battery last ran out
        self._paused: dict[int, str] = {}  # the terms of leaders

    def add(self, event: Event) -> bool:
        """Returns whether `leaders` has changed."""
        t_s, node, name, _ = event
        if name not in EVENTS or node is None or node == SINK:
            return False
        before = self.leaders[node].term if node in self.leaders else None
        term = self._term_after(event, node, before)
        if term == before:
            return False
        self.leaders = {one: lead for one, lead in self.leaders.items() if one != node}
        if term is not None:
            self.leaders[node] = Lead(term, t_s)
        return True

    def _term_after(self, event: Event, node: int, term: str | None) -> str | None:
        """None if the node does not lead."""
        if role := role_in(event):
            return role[1] if role[0] == "leader" else None
        match state_after(event):
            case None:
                return term
            case "up":
                return self._paused.pop(node, term)
            case "paused":
                if term is not None:
                    self._paused[node] = term
            case state:
                self._paused.pop(node, None)
                self.emptied_s = event.t_s if state == "empty" else self.emptied_s
        return None

    def is_calm_since(self, calm_s: float) -> bool:
        """An empty battery is the one fault that can come in the calm phase."""
        return self.emptied_s is None or self.emptied_s <= calm_s


def in_words(leaders: dict[int, Lead]) -> str:
    """Such as "node 3 (term 2) leads"."""
    names = [f"node {node}" + f" ({term})" * bool(term) for node, (term, _) in leaders.items()]
    if len(names) > MOST_NAMED:
        return f"{len(names):,} nodes lead"
    return f"{' and '.join(names) or 'no node'} lead{'s' * (len(names) < 2)}"
