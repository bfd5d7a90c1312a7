"""The checks of an election."""

from typing import Any

from motefield.network.vocabulary.records import Event
from motefield.node.interface.check import Check
from motefield.orchestrator.workloads.election.leadership import Lead, Leadership, in_words

STEADY_SHARE = 1 / 3  # the end of the calm phase, in which the leader must not change


class LeadersCheck(Check):
    """The events of one instant have no true order, so it judges what holds after them all."""

    def __init__(self) -> None:
        self.leadership = Leadership()
        self._changed_s: float | None = None

    def on_change(self, t_s: float, leaders: dict[int, Lead]) -> None:
        """These have led since `t_s`, and time has gone on."""

    def on_note(self, t_s: float, node: int | None, event: str, fields: dict[str, Any]) -> None:
        self._advance(t_s)
        if self.leadership.add(Event(t_s, node, event, fields)):
            self._changed_s = t_s

    def on_end(self, t_s: float) -> None:
        self._advance(t_s)

    def _advance(self, t_s: float) -> None:
        if self._changed_s is not None and t_s > self._changed_s:
            self.on_change(self._changed_s, self.leadership.leaders)
            self._changed_s = None


class OneLeader(LeadersCheck):
    """Safety: no two nodes ever lead one term, and a leader that names no term leads alone."""

    name = "one-leader"

    def __init__(self) -> None:
        super().__init__()
        self._first: dict[str, int] = {}  # the leader of each term

    def on_note(self, t_s: float, node: int | None, event: str, fields: dict[str, Any]) -> None:
        before = self.leadership.leaders
        super().on_note(t_s, node, event, fields)
        leaders = self.leadership.leaders
        if event != "role" or leaders is before or node not in leaders:
            return
        if (term := leaders[node].term) and (first := self._first.setdefault(term, node)) != node:
            self.fail(f"nodes {first} and {node} both lead {term}")

    def on_change(self, t_s: float, leaders: dict[int, Lead]) -> None:
        if len(leaders) > 1 and not all(lead.term for lead in leaders.values()):
            advice = 'If they may, name their terms, as in Role("leader", "term 2")'
            self.fail(f"{in_words(leaders)} at once. {advice}", t_s)


class Settles(LeadersCheck):
    """Liveness: one node leads, and no other, all through the last third of the calm phase."""

    name = "settles"

    def __init__(self) -> None:
        super().__init__()
        self._leaders: dict[int, Lead] = {}
        self._since_s = 0.0

    def applies(self) -> bool:
        return self.calm_from_s is not None

    def on_change(self, t_s: float, leaders: dict[int, Lead]) -> None:
        """A leader may go on into a new term."""
        if leaders.keys() != self._leaders.keys():
            self._since_s = t_s
        self._leaders = leaders

    def on_end(self, t_s: float) -> None:
        super().on_end(t_s)
        calm_s = self.calm_from_s
        if calm_s is None or not self.leadership.is_calm_since(calm_s):
            return
        due_s, said = t_s - STEADY_SHARE * (t_s - calm_s), in_words(self._leaders)
        if len(self._leaders) != 1:
            self.fail(f"{said} at the end of the calm phase")
        elif self._since_s > due_s:
            self.fail(
                f"{said}, but alone only since {self._since_s:.3f} s. It must from {due_s:.3f} s, "
                "for the last third of the calm phase. If the protocol is only slow, raise calm_s"
            )
