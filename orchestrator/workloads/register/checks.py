"""The checks of a register."""

from motefield.network.vocabulary.frames import name_of
from motefield.network.vocabulary.requests import REPLIED
from motefield.orchestrator.workloads.common.checks import AnswerCheck, HistoryCheck
from motefield.orchestrator.workloads.common.history import Asked
from motefield.orchestrator.workloads.register.linearizable import conflicts
from motefield.orchestrator.workloads.register.operations import describe, reply_to


class Linearizable(AnswerCheck):
    """Safety: each request takes effect at one moment between its asking and its answer."""

    name = "linearizable"
    answered_by = REPLIED

    def on_answer(self, asked: Asked) -> None:
        answer, first, id = asked.answers[-1], reply_to(asked), asked.request.id
        if answer.node != asked.node:
            self.fail(f"{name_of(answer.node)} answered request {id}, made at node {asked.node}")
        elif first and first.ok != answer.ok and asked.request.op != "read":
            self.fail(f"node {asked.node} answered request {id} with both ok=True and ok=False")

    def on_end(self, t_s: float) -> None:
        found = [
            (max(r.t_s for r in map(reply_to, few) if r), few) for few in conflicts(self.history)
        ]
        for at_s, few in sorted(found, key=lambda pair: pair[0]):
            said = "no order explains" if few[1:] else "no request had written the value in"
            listed = "; ".join(map(describe, few))
            self.fail(f"on key {few[0].request.key}, {said}: {listed}", at_s)


class Available(HistoryCheck):
    """Liveness: of the requests in the calm phase, the later half are all served.

    The first half gives the protocol time to recover. Only a cas may be answered with ok=False.
    """

    name = "available"

    def applies(self) -> bool:
        return self.calm_from_s is not None

    def on_end(self, t_s: float) -> None:
        asked = self.asked_in_calm()
        due = [one for one in asked[len(asked) // 2 :] if one.node in self.up]
        if failed := [one for one in due if not _is_served(one)]:
            self.fail(
                f"the faults were over, but {len(failed)} of the last {len(due)} went unserved, "
                f"such as {describe(failed[0])}"
            )


def _is_served(asked: Asked) -> bool:
    reply = reply_to(asked)
    return reply is not None and (reply.ok or asked.request.op == "cas")
