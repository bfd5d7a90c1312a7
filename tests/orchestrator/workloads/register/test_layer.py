"""A register's requests on the dashboard and in the report."""

import re

import pytest
from playwright.sync_api import expect

from motefield.network.vocabulary.records import Event
from motefield.network.vocabulary.requests import REPLIED, REQUESTED, Request
from motefield.orchestrator.scenario.load import load_scenario
from motefield.orchestrator.views.report import replay
from motefield.orchestrator.workloads.register import layer
from motefield.orchestrator.world.build import build_world
from tests import own
from tests.pages import COLOURED_PIXELS, items_of, open_report, serving
from tests.runs import SMALL, as_options, motefield, rows, run, summary_of

SCHEMES = """
import motefield as mf

class Apart(mf.Scheme):
    def on_start(self, now_s):
        self.held = {}
        return ()

    def on_request(self, now_s, request):
        id, op, key, value, expected = request
        was = self.held.get(key)
        if ok := op != "cas" or was == expected:
            self.held[key] = was if op == "read" else value
        yield mf.SetTimer((id, was, ok), now_s + 0.25)

    def on_timer(self, now_s, key):
        yield mf.Reply(*key)

class Shared(Apart):
    held = {}  # by all nodes, in virtual time

    def on_start(self, now_s):
        if not now_s:
            self.held.clear()
        return ()
"""
FAULTS = """faults=[
    {at_s=2, who=1, for_s=1}, {at_s=2.5, action="partition", between=[[0]], for_s=1},
    {at_s=3, action="drop", chance=0.5}, {at_s=4, action="pause", who=2}]"""


@pytest.fixture
def keys(tmp_path):
    def of(scheme, *more):
        (tmp_path / "mine.py").write_text(SCHEMES)
        asked = "workload.kind=register", "workload.rate_hz=20", "duration_s=7", "calm_s=2"
        return (*own.FIVE, *asked, f"tracker.scheme={tmp_path}/mine.py:{scheme}", *more)

    return of


def asked(t_s, node, id, op, value=None, expected=None):
    return Event(t_s, node, REQUESTED, Request(id, op, 0, value, expected)._asdict())


def replied(t_s, node, id, value=None):
    return Event(t_s, node, REPLIED, {"id": id, "value": value, "ok": True})


def layer_after(keys, events, stored=None):
    made = layer.RegisterLayer(build_world(load_scenario({}, keys("Shared"))), stored)
    return made, [item for event in events for item in made.on_event(event, str)]


def test_the_report_has_every_request_and_fault_beyond_the_replays_end(
    page, tmp_path, keys, monkeypatch
):
    monkeypatch.setattr(replay, "MOST_ITEMS", 3)
    summary = run(out := tmp_path / "run", *keys("Shared", FAULTS))
    table = rows(out / "requests.csv")
    made = [[float(one["asked_s"]), int(one["id"]), int(one["node"]), one["op"]] for one in table]
    assert items_of(out, "asked") == made
    answers = {int(one["id"]): one["ok"] == "1" for one in table if one["answered_s"]}
    assert {id: ok for _, id, ok in items_of(out, "replied")} == answers
    open_report(page, out / "report.html")
    page.evaluate("replay.seek(6)")
    assert page.evaluate("replay.timeline.model.shades.map(s => [s.look, s.node, s.t, s.end])") == [
        ["down", 1, 2, 3],
        ["air", None, 2.5, 3.5],
        ["air", None, 3, 5],
        ["down", 2, 4, 5],
    ]
    for canvas in ("requests-whole", "requests-now"):
        page.wait_for_function(f"({COLOURED_PIXELS})('{canvas}') > 2000")
    expect(page.locator(".figures")).to_contain_text(f"{summary['workload']['requests']}requests")
    expect(page.locator(".figures")).to_contain_text("0.250 slatency, median")
    expect(page.locator(".conflict")).to_have_count(0)


def test_the_report_draws_just_the_requests_that_a_violation_names(page, tmp_path, keys):
    summary = run(tmp_path / "run", *keys("Apart", "workload.keys=1"))
    (violation,) = summary["violations"]
    open_report(page, tmp_path / "run/report.html")
    named = violation["detail"].split(": ", 1)[1].split("; ")
    expect(page.locator(".conflict th")).to_have_text(named)
    expect(page.locator(".conflict rect").last).to_be_visible()


def test_a_conflicts_bars_keep_the_order_of_one_instant(keys, tmp_path):
    events = asked(1, 0, 1, "write", 1), asked(2, 1, 2, "read"), replied(2, 1, 2, 1)
    made, _ = layer_after(keys, [*events, asked(2, 2, 3, "read"), replied(2, 2, 3)], tmp_path)
    (conflict,) = made.conflicts({"violations": [{"invariant": "linearizable"}]})
    bars = [row[1:] for row in conflict.rows]
    assert bars == [("write unanswered", 0, 1), ("read", 0.2, 0.4), ("read", 0.6, 0.8)]
    assert made.conflicts({"violations": []}) == []


def test_a_report_is_bounded_and_says_what_it_leaves_out(tmp_path, keys, monkeypatch):
    for name, most in {"BARS": 50, "SHADES": 2, "CONFLICTS": 2, "ROWS": 1}.items():
        monkeypatch.setattr(layer, f"MOST_{name}", most)
    count = run(out := tmp_path / "run", *keys("Apart", FAULTS))["workload"]["requests"]
    text = (out / "report.html").read_text()
    assert 60 < count <= 100
    assert len(items_of(out, "asked")) == (count + 1) // 2
    assert [look for *_, look in items_of(out, "shade")] == ["down", "air", None, None]
    assert "One request in 2 is drawn" in text
    assert "Later faults are not shaded" in text
    assert text.count("Earlier requests") == len(re.findall("<td><svg role", text)) == 2


def test_a_run_that_was_cut_off_has_its_requests_so_far(tmp_path, keys):
    run(out := tmp_path / "run", *keys("Shared"), report=False)
    lines = (out / "events.jsonl").read_text().splitlines(keepends=True)
    (out / "events.jsonl").write_text("".join(lines[: len(lines) // 2]))
    (out / "summary.json").unlink()
    assert motefield("report", out).returncode == 0
    assert 0 < len(items_of(out, "asked")) == summary_of(out)["workload"]["requests"] < 100


def test_a_run_without_a_journal_has_only_tiles_and_another_kind_has_nothing(tmp_path, keys):
    run(tmp_path / "a", *keys("Shared"), journal=False)
    text = (tmp_path / "a/report.html").read_text()
    assert ("<dt>answered</dt>" in text, 'id="requests-whole"' in text) == (True, False)
    run(tmp_path / "b", *SMALL, "duration_s=1")
    assert "requests-now" not in (tmp_path / "b/report.html").read_text()


def test_the_live_scores_count_each_requests_first_reply_at_its_own_node(keys):
    requests = (asked(1, 0, id, "read") for id in (1, 2, 3, 4))
    replies = (2, 0, 1), (3, 0, 1), (3, 4, 2), (3, 0, 9), (4, 0, 3)
    made, items = layer_after(keys, [*requests, *(replied(*one) for one in replies)])
    assert items[4:] == [(2, "replied", 1, True), (4, "replied", 3, True)]
    scores = {"requests": 4, "delivered": 0.5, "latency_p50_s": 2, "latency_p99_s": 2.98}
    assert made.scores(4) == pytest.approx(scores)


def test_the_dashboard_has_the_latest_seconds_and_ends_on_the_summary(page, tmp_path, keys):
    options = as_options(*keys("Shared", FAULTS.replace("\n", ""), "duration_s=9"))
    with serving("thesis", tmp_path / "run", "--engine", "virtual", "--speed", 8, *options) as live:
        page.goto(live[1])
        page.click("#start")
        expect(page.locator("#phase")).to_have_text("Complete")
        scores = summary_of(tmp_path / "run")["workload"]
        expect(page.locator("#requests")).to_have_text(str(scores["requests"]))
        expect(page.locator("#latency-p50")).to_have_text("250 ms")
        page.wait_for_function(f"({COLOURED_PIXELS})('requests-now') > 2000")
        page.wait_for_function("dashboard.model.t === 9")
        ends_s = page.evaluate("[...dashboard.model.requests.values()].map(one => one.end)")
        assert 4 <= min(ends_s) < 4.2
