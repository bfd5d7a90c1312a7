"""Scores a register: the share of its requests that were answered, and how soon."""

from typing import Any

from motefield.orchestrator.results.journal import Journal
from motefield.orchestrator.results.judge import Summary
from motefield.orchestrator.workloads.common.history import Asked
from motefield.orchestrator.workloads.common.judge import Fate, RequestsJudge
from motefield.orchestrator.workloads.register.operations import replies_to, reply_to
from motefield.orchestrator.workloads.register.workload import Register


class RegisterJudge(RequestsJudge):
    kind = Register.kind
    workload = Register
    more_columns = ("ok", "reply")
    word = "answered"

    def fate_of(self, asked: Asked) -> Fate:
        if not (replies := replies_to(asked)):
            return Fate(1, (), 0, (None, None))
        first = replies[0]
        return Fate(1, (first.t_s - asked.t_s,), len(replies) - 1, (int(first.ok), first.value))

    def more_scores(self, journal: Journal, ended_s: float, fates: list[Fate]) -> dict[str, Any]:
        """A cas that is refused may only have found another value."""
        plain = (one for one in self.history.asked.values() if one.request.op != "cas")
        return {"refused": sum(not reply.ok for reply in map(reply_to, plain) if reply)}

    @classmethod
    def lines(cls, summary: Summary) -> dict[str, str]:
        lines = super().lines(summary)
        if refused := cls.scores_in(summary).get("refused"):
            lines["Requests"] += f"; reads and writes refused: {refused:,}"
        return lines
