"""The collection workload's requests, checks and scores."""

import pytest

from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.results.folder import RunFolder
from motefield.orchestrator.results.tables import read_table
from motefield.orchestrator.results.unfinished_folder import summary_of
from tests.own import FIVE, play, write
from tests.runs import as_options, journal, motefield, rows

#: Requests come at 1 s to 8 s, at the nodes 0, 1, 3 and 4 in turn.
COLLECTION = ("workload.kind=collection", "sink.node=2", "duration_s=11")
CALM = (*COLLECTION, "duration_s=13", "calm_s=8")  # the last four are in the calm phase


def direct(sends="True", delivers="yield mf.Deliver(n)", at="mf.SINK"):
    """Each node sends straight to the root, once."""
    return f"""
    class Root(mf.SinkHalf):
        def on_message(self, now_s, sender, message):
            n = message.n
            {delivers}
    class Mine(mf.Scheme):
        messages = (Ping,)
        sink_half = {"Root" if at == "mf.SINK" else None}
        on_message = Root.on_message
        def on_request(self, now_s, request):
            if {sends}:
                yield mf.Send({at}, Ping(request.id))
    """


def broken(summary):
    return [(one["invariant"], one["detail"]) for one in summary["violations"]]


@pytest.mark.parametrize("at", ["mf.SINK", "2"])
def test_each_node_but_the_root_is_asked_in_turn_and_either_root_delivers(tmp_path, at):
    summary = play(tmp_path, direct(at=at), *CALM, report=False)
    asked = [(one["node"], one["op"]) for one in journal(tmp_path / "run", "workload_request")]
    assert asked == [(node, "collect") for node in (0, 1, 3, 4) * 2]
    assert summary["checks"] == {"at-most-once": True, "delivered": True}
    assert (summary["status"], summary["warnings"]) == ("complete", [])
    assert (summary["workload"]["delivered"], summary["workload"]["mean_hops"]) == (1, None)


def test_a_deliver_anywhere_else_is_a_violation_and_does_not_count(tmp_path):
    summary = play(tmp_path, direct("self.site.id != 4", at="4"), *COLLECTION, report=False)
    name, detail = broken(summary)[0]
    assert name == "at-most-once"
    assert detail.startswith("node 4 delivered request 1 of node 0, but only the sink")
    assert summary["workload"]["delivered"] == 0


def test_a_root_that_forgets_in_a_restart_breaks_at_most_once(tmp_path):
    source = """
    class Root(mf.SinkHalf):
        def on_start(self, now_s):
            self.seen = set()
        def on_message(self, now_s, sender, message):
            if message.n not in self.seen:
                self.seen.add(message.n)
                yield mf.Deliver(message.n)
    class Mine(mf.Scheme):
        messages, sink_half = (Ping,), Root
        def on_request(self, now_s, request):
            return [mf.Send(mf.SINK, Ping(request.id)), mf.SetTimer(request.id, now_s + 0.5)]
        def on_timer(self, now_s, key):
            yield mf.Send(mf.SINK, Ping(key))
    """
    assert broken(play(tmp_path, source, *COLLECTION, report=False)) == []
    restart = "faults=[{at_s=3.2, who='sink', for_s=0.1}]"
    summary = play(tmp_path, source, *COLLECTION, restart, out="restarted", report=False)
    ((name, detail),) = broken(summary)
    assert (name, summary["workload"]["duplicates"]) == ("at-most-once", 1)
    assert "request 3 of node 3, which had been delivered at 3.0" in detail


def test_only_a_packet_of_the_calm_phase_must_arrive(tmp_path):
    assert broken(play(tmp_path, direct("request.id != 4"), *CALM, report=False)) == []
    ((name, detail),) = broken(play(tmp_path, direct("request.id != 6"), *CALM, out="late"))
    assert name == "delivered"
    assert detail.startswith("1 of 4 requests")
    assert "request 6, made at node 1 at 6.000" in detail


@pytest.mark.parametrize(("back", "is_due"), [(1, True), (0.3, False), (0, False)])
def test_a_node_needs_links_that_work_both_ways(tmp_path, back, is_due):
    links = [(a, b, 1) for a in range(4) for b in range(4) if a != b] + [(4, 3, 1), (3, 4, back)]
    lines = [f"{a},{b},-70,{ratio}\n" for a, b, ratio in links]
    (file := tmp_path / "links.csv").write_text("src,dst,rssi_dbm,pdr\n" + "".join(lines))
    keys = *CALM, ("links.path", str(file))
    summary = play(tmp_path, direct("self.site.id != 4"), *keys, report=False)
    assert [name for name, _ in broken(summary)] == ["delivered"] * is_due
    assert any("out 1 of 4 nodes, such as node 4" in one for one in summary["warnings"]) != is_due


def test_a_node_that_is_away_for_a_while_is_excused(tmp_path):
    (file := tmp_path / "path.csv").write_text(
        "t_s,x_m,y_m\n0,20,20\n5,900,20\n9,900,20\n12,20,20\n"
    )
    keys = *CALM, f"moves=[{{who=[4], path='{file}'}}]"
    summary = play(tmp_path, direct("self.site.id != 4"), *keys, report=False)
    assert (broken(summary), "as nodes move" in summary["warnings"][-1]) == ([], True)


def test_a_battery_that_runs_empty_excuses_the_requests_before_it(tmp_path):
    source = direct("request.id != 5") + ("        if request.id == 7: yield mf.Compute(1e10)\n")
    summary = play(tmp_path, source, *CALM, "energy.battery_j=0.1", report=False)
    assert (summary["deaths"], broken(summary)) == (1, [])
    assert "before the last battery ran empty" in summary["warnings"][-1]


def test_the_scores_of_all_and_of_each_node(tmp_path):
    source = direct("request.id != 2", "yield from [mf.Deliver(n, hops=n)] * (1 + (n == 8))")
    radio = "radio.latency_ms=100", "radio.jitter_ms=0", "radio.collisions=false"
    limits = "expect={min_worst_delivered=0.6, max_mean_hops=4, max_worst_duty_cycle=1}"
    summary = play(tmp_path, source, *COLLECTION, *radio, limits, report=False)
    scores, sources = summary["workload"], read_table(tmp_path / "run/sources.csv")
    assert (scores["delivered"], scores["worst_delivered"], scores["duplicates"]) == (7 / 8, 0.5, 1)
    assert scores["mean_hops"] == pytest.approx((36 - 2) / 7)
    assert scores["latency_p50_s"] == pytest.approx(0.1, abs=0.005)
    columns = "node", "requests", "delivered", "duplicates", "mean_hops"
    assert [tuple(row[key] for key in columns) for row in sources] == [
        (0, 2, 1, 0, 3),
        (1, 2, 0.5, 0, 6),
        (3, 2, 1, 0, 5),
        (4, 2, 1, 1, 6),
    ]
    assert [row["hops"] for row in rows(tmp_path / "run/requests.csv")][:3] == ["1", "", "3"]
    missed = [one.split()[0] for one in summary["missed"]]
    assert missed == ["expect.min_worst_delivered", "expect.max_mean_hops"]


def test_energy_leaves_out_the_warm_up_and_the_root(tmp_path):
    source = """
    class Mine(mf.Scheme):
        def on_start(self, now_s):
            yield mf.KeepRadioOn({1: 7, 2: 11}.get(self.site.id, 2))
        def on_request(self, now_s, request):
            return ()
    """
    keys = "energy.mote=telosb", "radio.check_hz=8", "workload.warm_up_s=3"
    summary = play(tmp_path, source, *COLLECTION, *keys, report=False)
    scores, (idle, busy, *_) = summary["workload"], read_table(tmp_path / "run/sources.csv")
    checks = 8 * 0.00064  # docs/energy.md works out this idle node: 0.173 mA at 3 V, and 602 days
    assert idle["duty_cycle"] == pytest.approx(checks, rel=0.01)
    assert idle["energy_j"] == pytest.approx(8 * 3 * 0.173e-3, rel=0.01)
    assert idle["lifetime_days"] == pytest.approx(602, rel=0.01)
    on = 0.5 + checks / 2  # from 3 s to 7 s, of the 8 s that count
    assert scores["worst_duty_cycle"] == busy["duty_cycle"] == pytest.approx(on, rel=0.01)
    assert scores["duty_cycle"] == pytest.approx((on + 3 * checks) / 4, rel=0.01)
    assert scores["energy_j"] == pytest.approx(busy["energy_j"] + 3 * idle["energy_j"])
    assert scores["lifetime_days"] == pytest.approx(2 * 5.5, rel=0.03)


def test_a_run_that_was_cut_off_has_all_scores_but_those_of_energy(tmp_path):
    whole = play(tmp_path, direct("request.id != 2", at="2"), *COLLECTION)["workload"]
    (tmp_path / "run/summary.json").unlink()
    unmetered = dict.fromkeys(("energy_j", "duty_cycle", "worst_duty_cycle", "lifetime_days"))
    scores = summary_of(RunFolder(tmp_path / "run"))["workload"]
    assert scores == pytest.approx(whole | unmetered, abs=1e-5)


@pytest.mark.parametrize(
    ("key", "words"), [("sink={}", "needs a root"), ("field.nodes=1", "a node besides")]
)
def test_a_collection_needs_a_root_and_another_node(tmp_path, key, words):
    keys = ["workload.kind=collection", "duration_s=11", *["sink.node=0"] * (key != "sink={}"), key]
    with pytest.raises(BadInput, match=words):
        play(tmp_path, direct(at="0"), *keys)


def test_a_sweep_plots_delivery_and_one_lifetime(tmp_path):
    scheme = f"tracker.scheme={write(tmp_path, direct())}:Mine"
    keys = as_options(*FIVE, *COLLECTION, scheme, "energy.mote=telosb")
    varied = "--vary", "radio.check_hz=4,8", "--seeds", 2, "--jobs", 1
    assert motefield("sweep", "thesis", *keys, *varied, "--out", tmp_path / "s").returncode == 0
    plots = {file.stem for file in (tmp_path / "s/plots").iterdir()}
    assert {"workload.delivered", "workload.lifetime_days"} <= plots
    assert "lifetime_days" not in plots
