"""A register's request as its client saw it."""

from motefield.network.vocabulary.requests import REPLIED
from motefield.orchestrator.workloads.common.history import Answer, Asked


def replies_to(asked: Asked) -> list[Answer]:
    return [one for one in asked.answers if one.event == REPLIED and one.node == asked.node]


def reply_to(asked: Asked) -> Answer | None:
    """The client takes the first."""
    return next(iter(replies_to(asked)), None)


def describe(asked: Asked) -> str:
    request, reply = asked.request, reply_to(asked)
    if request.op == "read":
        what = "read"
        if reply and reply.ok:
            what += " gave nothing" if reply.value is None else f" gave {reply.value}"
    elif request.op == "cas":
        what = f"cas {request.expected} to {request.value}"
    else:
        what = f"write {request.value}"
    what = f"#{request.id} {what}"
    if not reply:
        return f"{what} at node {asked.node} (from {asked.t_s:.3f} s, never answered)"
    refused = ", ok=False" * (not reply.ok)
    return f"{what} at node {asked.node} ({asked.t_s:.3f} to {reply.t_s:.3f} s{refused})"
