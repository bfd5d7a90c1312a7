import itertools
import math
import random

import pytest

from motefield.network.vocabulary.requests import REPLIED, REQUESTED, Request
from motefield.orchestrator.workloads.common.history import History
from motefield.orchestrator.workloads.register.linearizable import conflicts
from motefield.orchestrator.workloads.register.operations import reply_to


def history_of(*rows):
    """A row is a request, its time, and then its reply's time, value and ok, if it has one."""
    events = []
    for request, asked_s, *reply in rows:
        events.append((asked_s, 0, REQUESTED, request._asdict()))
        if reply:
            fields = {"id": request.id, "value": reply[1], "ok": reply[2]}
            events.append((reply[0], 0, REPLIED, fields))
    history = History()
    for event in sorted(events, key=lambda event: event[0]):
        history.add(*event)
    return history


def by_brute_force(requests, held=None):
    """Tries every order, and leaves out any request that got no answer."""
    left = [one for one in requests if not reply_to(one) or reply_to(one).ok]
    first_end = min((reply_to(one).order for one in left if reply_to(one)), default=math.inf)
    if first_end == math.inf:
        return True
    for one in left:
        request, reply = one.request, reply_to(one)
        fits = {
            "read": reply and reply.value == held,
            "write": True,
            "cas": request.expected == held,
        }[request.op]
        after = held if request.op == "read" else request.value
        rest = [other for other in left if other is not one]
        if fits and one.order < first_end and by_brute_force(rest, after):
            return True
    return False


def played(rng, count, wrong, longest_s):
    """A true register, whose answers are then spoilt with the chance `wrong`."""
    rows, held = [], None
    for id in range(1, count + 1):
        op, is_done = rng.choice(["read", "write", "cas"]), rng.random() < 0.9
        guess = held if held and rng.random() < 0.7 else rng.randint(1, count)
        request = Request(id, op, 0, id * (op != "read") or None, guess if op == "cas" else None)
        ok, value = is_done and (op != "cas" or guess == held), held
        held = id if ok and op != "read" else held
        if rng.random() < wrong:
            ok, value = rng.random() < 0.9, rng.choice([None, *range(1, count + 1)])
        reply = (id + rng.random() * longest_s, value, ok) if rng.random() < 0.8 else ()
        rows.append((request, id - rng.random() * longest_s, *reply))
    rng.shuffle(rows)
    return rows


@pytest.mark.parametrize("longest_s", [0.4, 2, 6])
def test_it_agrees_with_brute_force_and_names_requests_that_alone_conflict(longest_s):
    rng, failed = random.Random(7), 0
    for _ in range(1500):
        history = history_of(*played(rng, rng.randint(1, 7), 0.3, longest_s))
        found = list(conflicts(history))
        assert (not found) == by_brute_force(history.asked.values())
        assert not any(map(by_brute_force, found))
        failed += bool(found)
    assert 200 < failed < 1300


def test_one_stale_read_in_ten_thousand_requests_is_named_with_its_two_writes():
    rows = played(random.Random(3), 10_000, 0, 30)
    assert not list(conflicts(history_of(*rows)))
    ids = itertools.count(20_001)
    old, new = (Request(id, "write", 0, id) for id in itertools.islice(ids, 2))
    rows += [
        (old, 10_100, 10_101, None, True),
        (new, 10_102, 10_103, None, True),
        (Request(next(ids), "read", 0), 10_104, 10_105, new.value, True),
        (Request(next(ids), "read", 0), 10_106, 10_107, old.value, True),
    ]
    (few,) = conflicts(history_of(*rows))
    assert [one.request.id for one in few] == [20_001, 20_002, 20_004]


def test_an_unanswered_write_may_take_effect_at_any_later_time_but_a_refused_one_never():
    write = Request(1, "write", 0, 1)
    reads = [(Request(2, "read", 0), 2, 3, None, True), (Request(3, "read", 0), 4, 5, 1, True)]
    assert not list(conflicts(history_of((write, 0), *reads)))
    (few,) = conflicts(history_of((write, 0, 1, None, False), *reads))
    assert [one.request.id for one in few] == [1, 3]


def test_the_first_of_many_wrong_reads_is_named():
    reads = [(Request(id, "read", 0), id, id + 0.5, None, True) for id in range(2, 20)]
    (few,) = conflicts(history_of((Request(1, "write", 0, 1), 0, 1, None, True), *reads))
    assert [one.request.id for one in few] == [1, 2]


def test_keys_are_apart():
    write = (Request(1, "write", 0, 1), 0, 1, None, True)
    assert not list(conflicts(history_of(write, (Request(2, "read", 1), 2, 3, None, True))))
    assert list(conflicts(history_of(write, (Request(2, "read", 1), 2, 3, 1, True))))
