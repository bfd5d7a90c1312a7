"""Has processes send each other the frames that arrive.

A frame's data stays with its sender. The orchestrator knows it by a `Ticket`, and tells the process
that holds it whom to send it to. Each copy brings its receiver's turn along.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

from motefield.network.mac.interface import Signal
from motefield.network.vocabulary.frames import Frame
from motefield.network.vocabulary.records import Reception
from motefield.orchestrator.engines.processes.remote import Remote, Ticket
from motefield.orchestrator.engines.processes.turns import Turns


def deliver(
    turns: Turns,
    now_s: float,
    turn: str,
    receivers: Sequence[Remote],
    frame: Frame,
    aired_s: float,
    stamp_s: float,
    signal: Signal,
) -> list[Any]:
    """Returns their answers. A copy whose sender or receiver is absent is recorded as dropped."""
    ticket: Ticket = frame.ticket
    given = {one: (aired_s, stamp_s, signal(one.id)) for one in receivers}
    holder = next((one for one in ticket.holders if not one.absence), ticket.holders[-1])
    if holder.absence and ticket.frame:
        return [_deliver_kept(turns, now_s, turn, one, ticket, given[one]) for one in receivers]
    present = [] if holder.absence else [one for one in receivers if not one.absence]
    orders = {one: turns.order(one, turn, now_s, given[one]) for one in present}
    turns.have_sent(holder, ticket.key, orders)
    answers = []
    for receiver in receivers:
        if order := orders.get(receiver):
            # Its connection may have broken. A process ignores a turn that it has had.
            again = partial(turns.have_sent, holder, ticket.key, {receiver: order}, afresh=True)
            if turns.await_answer(receiver, order.number, holder, again):
                answers.append(receiver.open(order.number))
                continue
        cause = receiver.absence or holder.absence
        drop = Reception(now_s, receiver.id, frame.kind, frame.src, frame.seq, cause)
        if order:
            answers.append(_give_up(turns, now_s, receiver, order.number, drop))
        else:
            receiver.outputs.append(drop)
            answers.append(None)
    return answers


def hand_over(turns: Turns, now_s: float, leaving: Remote) -> None:
    """Its frames that are under way still arrive, so another process must be able to send them."""
    others = (one for one in turns.processes.values() if one is not leaving and not one.absence)
    heir = next(others, None)
    for ticket in [] if leaving.absence else list(leaving.tickets):
        if not heir:  # the orchestrator is all that is left
            if turns.await_answer(
                leaving, number := turns.post(leaving, "show", now_s, ticket.key)
            ):
                ticket.frame = leaving.open(number)
            continue
        order = turns.order(heir, "hold", now_s, ())
        turns.have_sent(leaving, ticket.key, {heir: order})
        again = partial(turns.have_sent, leaving, ticket.key, {heir: order}, afresh=True)
        if not turns.await_answer(heir, order.number, leaving, again):
            return
        heir.open(order.number)
        ticket.add(heir)


def _deliver_kept(
    turns: Turns,
    now_s: float,
    turn: str,
    receiver: Remote,
    ticket: Ticket,
    given: tuple[float, ...],
) -> Any:
    _, src, kind, seq = ticket.frame
    if receiver.absence:
        receiver.outputs.append(Reception(now_s, receiver.id, kind, src, seq, receiver.absence))
        return None
    number = turns.post(receiver, turn, now_s, ticket.key, ticket.frame, *given)
    return receiver.open(number) if turns.await_answer(receiver, number) else None


def _give_up(turns: Turns, now_s: float, receiver: Remote, number: int, drop: Reception) -> Any:
    """Only the receiver knows whether the copy came after all."""
    receiver.copies[number], answer = drop, None
    if not receiver.absence and turns.await_answer(
        receiver, ping := turns.post(receiver, "ping", now_s)
    ):
        answer = receiver.open(number) if number in receiver.answers else None
        receiver.open(ping)
    return answer
