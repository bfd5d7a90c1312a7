"""A program takes a workload's requests, and answers them."""

import subprocess

import pytest

from tests.own import FIVE
from tests.programs import STRICT, given, need_compiler, play, tracker
from tests.runs import journal, rows, run

TIMES = "duration_s=6", "calm_s=4", "workload.rate_hz=10"
#: Node 0 holds the register, and the others ask it.
REGISTER = """
held = {}
def serve(id, op, key, value, expected):
    ok = op != "cas" or held.get(key) == expected
    if ok and op != "read":
        held[key] = value
    return dict(id=id, ok=ok, value=held.get(key) if op == "read" else None)
def request(e):
    asked = {name: e[name] for name in ("id", "op", "key", "value", "expected")}
    return [do("send", to=0, type="Ask", fields=asked) if me else do("reply", **serve(**asked))]
def message(e):
    if me:
        return [do("reply", **e["fields"])]
    return [do("send", to=e["sender"], type="Told", fields=serve(**e["fields"]))]
"""
#: It serves all three kinds of request, where all nodes hear each other. A register is one node.
IN_C = r"""
#include "motefield.h"
int main(void) {
    int is_root = 0;
    long long held[3] = {0};
    while (mf_next()) {
        long long id = (long long)mf_number("id", 0);
        if (mf_is("event", "start")) {
            is_root = mf_is_root();
        } else if (mf_is("op", "spread") || mf_is("op", "collect")) {
            if (is_root || mf_is("op", "spread")) mf_deliver(id), mf_int("hops", 0);
            mf_broadcast(mf_is("op", "spread") ? "Item" : "Packet"), mf_int("id", id);
        } else if (mf_is("event", "request")) {
            long long *one = &held[(int)mf_number("key", 0)];
            int ok = !mf_is("op", "cas") || *one == (long long)mf_number("expected", 0);
            mf_reply(id, ok);
            if (mf_is("op", "read") && *one) mf_int("value", *one);
            if (ok && mf_has("value")) *one = (long long)mf_number("value", 0);
        } else if (mf_is("event", "message") && (is_root || mf_is("type", "Item"))) {
            mf_deliver((long long)mf_number("fields.id", 0)), mf_int("hops", 1);
        }
    }
    return 0;
}
"""


@pytest.fixture(scope="module")
def in_c(tmp_path_factory):
    need_compiler()
    folder = tmp_path_factory.mktemp("c")
    (folder / "mote.c").write_text(IN_C)
    subprocess.run(["cc", *STRICT, "-o", "mote", "mote.c"], cwd=folder, check=True)
    return tracker(folder / "mote")


@pytest.mark.parametrize("engine", ["virtual", "processes"])
def test_a_register_gets_each_request_and_passes(tmp_path, engine):
    summary = play(tmp_path, REGISTER, *TIMES, "workload.kind=register", engine=engine)
    assert (summary["status"], summary["workload"]["delivered"]) == ("complete", 1)
    made = [one for one in journal(tmp_path / "run", "workload_request") if one["node"] == 1]
    got, names = given(tmp_path / "run", 1, "request"), ("id", "op", "key", "value", "expected")
    assert set(got[0]) == {"event", "now_s", *names}
    assert [[one[n] for n in names] for one in got] == [[one[n] for n in names] for one in made]


def test_a_register_that_each_node_keeps_to_itself_fails(tmp_path):
    source = REGISTER.replace(") if me else do(", ") if False else do(")
    summary = play(tmp_path, source, *TIMES, "workload.kind=register")
    assert {one["invariant"] for one in summary["violations"]} == {"linearizable"}


def test_a_register_in_c(tmp_path, in_c):
    keys = "workload.kind=register", "field.nodes=1", "workload.rate_hz=40"
    summary = run(tmp_path, *FIVE, in_c, *TIMES, *keys, report=False)
    assert (summary["status"], summary["workload"]["delivered"]) == ("complete", 1)
    answers = {
        (one["op"], one["ok"], bool(one["reply"])) for one in rows(tmp_path / "requests.csv")
    }
    assert answers >= {("read", "1", True), ("cas", "1", False), ("cas", "0", False)}


def test_a_dissemination_in_c(tmp_path, in_c):
    summary = run(tmp_path, *FIVE, in_c, *TIMES, "workload.kind=dissemination", report=False)
    assert (summary["status"], summary["workload"]["delivered"]) == ("complete", 1)


@pytest.mark.parametrize("error_m", [0, 2])
def test_only_the_node_that_the_sink_names_takes_itself_for_the_root(tmp_path, in_c, error_m):
    keys = "workload.kind=collection", "sink.node=3", f"errors.position_m={error_m}"
    summary = run(tmp_path, *FIVE, in_c, *TIMES, *keys, report=False)
    assert (summary["status"], summary["workload"]["delivered"]) == ("complete", 1)
    assert {(one["node"], one["hops"]) for one in journal(tmp_path, "workload_deliver")} >= {(3, 1)}
    assert {one["node"] for one in journal(tmp_path, "workload_deliver")} == {3}


@pytest.mark.parametrize(
    ("effect", "words"),
    [
        ('do("reply")', 'reply needs "id"'),
        ('do("reply", id="1")', '"id" of reply must be a whole number'),
        ('do("reply", id=1, value=0.5)', '"value" of reply must be a whole number'),
        ('do("reply", id=1, ok="no")', '"ok" of reply must be true or false'),
        ('do("reply", id=1, ok=None)', '"ok" of reply must be true or false'),
        ('do("reply", request_id=1)', 'no member "request_id". There are: id, value, ok'),
        ('do("deliver", id=None)', '"id" of deliver must be a whole number'),
        ('do("deliver", id=1, hops=[])', '"hops" of deliver must be a whole number'),
        ('do("delivered", id=1)', 'Did you mean "deliver"?'),
    ],
)
def test_a_bad_answer_is_explained(tmp_path, effect, words):
    source = f"def request(e): return [{effect}]"
    summary = play(tmp_path, source, *TIMES, "workload.kind=register")
    assert summary["status"] == "failed"
    assert words in summary["error"]
    assert '"event": "request"' in summary["error"]
