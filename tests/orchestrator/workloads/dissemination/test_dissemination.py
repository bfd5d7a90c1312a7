"""The checks and scores of a dissemination, on three nodes whose deliveries are known."""

from pathlib import Path

import pytest

import motefield as mf
from motefield.orchestrator.workloads.dissemination.judge import NO_CALM, NOBODY_UP
from tests.runs import journal, rows, run, summary_of

TRICKLE = Path(__file__).parents[4] / "examples/trickle.toml"
#: Items 1, 2 and 3 come at 1, 2 and 3 s.
SCENARIO = """
duration_s = 6
calm_s = 4.5
workload.kind = "dissemination"
field = {nodes = 3, width_m = 10, height_m = 10}
tracker.scheme = "known.py:Known"
"""
#: Node n delivers item i after (n + 1) * i / 10 s, and sends a frame then. It sends one at 0 s too.
KNOWN = """
from typing import NamedTuple
import motefield as mf

class Noise(NamedTuple):
    pass

class Known(mf.Scheme):
    messages = (Noise,)

    def on_start(self, now_s):
        if now_s == 0:
            yield mf.Broadcast(mf.ALL, Noise())
        for item in (1, 2, 3):
            yield mf.SetTimer(item, max(now_s, item + (self.site.id + 1) * item / 10))

    def on_request(self, now_s, request):
        return ()

    def on_timer(self, now_s, item):
        node = self.site.id
        yield from ANSWERS
        yield mf.Broadcast(mf.ALL, Noise())
"""
ONCE = "[mf.Deliver(item)]"


@pytest.fixture
def known(tmp_path):
    def play(answers, *keys):
        (tmp_path / "known.toml").write_text(SCENARIO)
        (tmp_path / "known.py").write_text(KNOWN.replace("ANSWERS", answers))
        out = tmp_path / str(len(list(tmp_path.glob("[0-9]"))))
        return run(out, *keys, scenario=tmp_path / "known.toml", report=False)

    return play


def broken(summary):
    return [(one["invariant"], one["detail"]) for one in summary["violations"]]


def test_each_score_is_as_worked_out_and_has_its_limit(known):
    limits = "expect={max_spread_p50_s=0.61, max_spread_p99_s=0.89, max_frames_per_item=2.9}"
    summary = known(ONCE, limits)
    assert summary["workload"] == pytest.approx(
        {"kind": "dissemination", "requests": 3, "delivered": 1, "duplicates": 0}
        | {"latency_p50_s": 0.3, "latency_p99_s": 0.876, "frames_per_item": 3}
        | {"spread_p50_s": 0.6, "spread_p99_s": 0.9}
    )
    assert (broken(summary), summary["warnings"], summary["frames"]["Noise"]) == ([], [], 12)
    missed = {one.split()[0] for one in summary["missed"]}
    assert missed == {"expect.max_spread_p99_s", "expect.max_frames_per_item"}


def test_an_item_that_misses_a_node_fails_and_counts_as_the_slowest(known, tmp_path):
    summary = known(f"{ONCE} * ((item, node) != (1, 2))")
    origin = rows(tmp_path / "0/requests.csv")[0]["node"]
    said = f"item 1, given to node {origin} at 1.000 s, never reached node 2"
    assert broken(summary) == [("delivered", said)]
    scores = [summary["workload"][key] for key in ("delivered", "spread_p50_s", "spread_p99_s")]
    assert scores == pytest.approx([8 / 9, 0.9, None])


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ("mf.Deliver(1)", "node 0 delivered item 1 twice in one life"),
        ("mf.Deliver(3)", "node 0 gave a Deliver for request 3, which nobody has made"),
        ("mf.Reply(1)", "node 0 gave a Reply for request 1, which takes a Deliver"),
    ],
)
def test_a_delivery_too_many_fails(known, more, said):
    summary = known(f"{ONCE} + [{more}] * ((item, node) == (1, 0))")
    assert broken(summary) == [("at-most-once", said)]


def test_a_new_life_may_deliver_again_and_need_not(known):
    kill = "faults=[{at_s=1.35, who=0, for_s=0.1}]"
    again, not_again = known(ONCE, kill), known(f"{ONCE} * (not 1.4 < now_s < 1.5)", kill)
    for summary, duplicates in ((again, 1), (not_again, 0)):
        scores = summary["workload"]
        assert (broken(summary), scores["delivered"], scores["duplicates"]) == ([], 1, duplicates)
        assert scores["latency_p50_s"] == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("fault", "who", "deliverers", "is_excused"),
    [
        ("at_s=1.05, for_s=0.1", "origin", (), True),
        ("at_s=1.05, for_s=0.1", "origin", ("other",), False),
        ("at_s=1.05, for_s=0.1", "other", (), False),
        ("at_s=0.5, for_s=0.1", "origin", (), False),
        ("at_s=1.05, for_s=0.1, action='pause'", "origin", (), False),
    ],
)
def test_only_an_item_that_died_with_its_origin_is_excused(
    known, tmp_path, fault, who, deliverers, is_excused
):
    known(ONCE)
    origin = int(rows(tmp_path / "0/requests.csv")[0]["node"])
    nodes = {"origin": origin, "other": (origin + 1) % 3}
    answers = f"{ONCE} * (item > 1 or node in {[nodes[one] for one in deliverers]})"
    summary = known(answers, f"faults=[{{{fault}, who={nodes[who]}}}]")
    assert [name for name, _ in broken(summary)] == ([] if is_excused else ["delivered"])
    assert rows(tmp_path / "1/requests.csv")[0]["due"] == ("0" if is_excused else "3")


def test_a_node_that_is_down_at_the_end_owes_nothing(known):
    summary = known(ONCE, "faults=[{at_s=0.5, who=1, action='drain'}]")
    assert [name for name, _ in broken(summary) if name == "delivered"] == []
    assert summary["workload"]["delivered"] == 1


def test_a_run_that_could_not_check_delivery_says_so(known):
    assert NO_CALM in known(f"{ONCE} * (node > 0)", "calm_s=0")["warnings"]
    assert NOBODY_UP in known(ONCE, "faults=[{at_s=1.4, who='100%', action='drain'}]")["warnings"]


def test_a_run_that_was_cut_off_gets_the_same_scores(tmp_path):
    scores = run(tmp_path, scenario=TRICKLE, report=False)["workload"]
    for name in ("summary.json", "requests.csv"):
        (tmp_path / name).unlink()
    assert mf.load(tmp_path).summary["workload"] == pytest.approx(scores, abs=1e-5)
    assert summary_of(tmp_path)["status"] == "interrupted"


def test_a_sweep_plots_the_scores(tmp_path):
    swept = mf.sweep(TRICKLE, {"tracker.redundancy": [1, 9]}, seeds=1, jobs=1, out=tmp_path)
    quiet, loud = (row["workload.frames_per_item"] for row in swept.results)
    assert quiet < loud
    plots = " ".join(file.name for file in (tmp_path / "plots").iterdir())
    assert all(name in plots for name in ("delivered", "spread_p50_s", "frames_per_item"))


def test_real_processes_deliver_the_same_items(tmp_path):
    keys = "field={nodes=4, width_m=40, height_m=40, layout='grid'}", "expect={}"
    keys += ("faults=[{at_s=2.5, who=1, for_s=0.2}]",)
    seen = []
    for engine in ("virtual", "processes"):
        summary = run(tmp_path / engine, *keys, scenario=TRICKLE, engine=engine, report=False)
        assert (summary["status"], summary["workload"]["delivered"]) == ("complete", 1)
        asked = journal(tmp_path / engine, "workload_request")
        seen.append([(one["id"], one["node"], one["value"]) for one in asked])
    assert seen[0] == seen[1] != []
