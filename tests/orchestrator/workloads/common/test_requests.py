import itertools
import json
import statistics

import pytest

import motefield as mf
from motefield.orchestrator.results.folder import RunFolder
from motefield.orchestrator.results.unfinished_folder import summary_of
from tests.own import FIVE, play, write
from tests.runs import journal, rows

REGISTER = ("workload.kind=register", "workload.rate_hz=10", "duration_s=6")
#: Node 0 holds every value.
CENTRAL = """
    class Ask(NamedTuple): id: int; op: str; key: int; value: int; expected: int
    class Told(NamedTuple): id: int; value: int; ok: bool
    class Mine(mf.Scheme):
        messages = (Ask, Told)
        def on_start(self, now_s):
            self.held = {}
        def on_request(self, now_s, request):
            ask = Ask(*(0 if part is None else part for part in request))
            if self.site.id:
                return [mf.Send(0, ask)]
            return self.on_message(now_s, 0, self.serve(ask))
        def serve(self, ask):
            old = self.held.get(ask.key, 0)
            ok = ask.op != "cas" or old == ask.expected
            if ok and ask.op != "read":
                self.held[ask.key] = ask.value
            return Told(ask.id, old, ok)
        def on_message(self, now_s, sender, message):
            if isinstance(message, Ask):
                yield mf.Send(sender, self.serve(message))
            else:
                yield mf.Reply(message.id, message.value or None, message.ok)
"""


def answering(*lines):
    body = "".join(f"        {line}\n" for line in lines)
    return f"class Mine(mf.Scheme):\n    def on_request(self, now_s, request):\n{body}"


def asked_s(folder):
    return [line["t_s"] for line in journal(folder / "run", "workload_request")]


def broken(summary):
    return {one["invariant"]: one["detail"] for one in reversed(summary["violations"])}


@pytest.mark.parametrize(("calm_s", "last_s"), [(0, 3.9), (2, 4.9)])
def test_requests_come_from_the_warm_up_until_there_is_just_time_to_answer(
    tmp_path, calm_s, last_s
):
    summary = play(tmp_path, CENTRAL, *REGISTER, f"calm_s={calm_s}")
    times_s = asked_s(tmp_path)
    assert times_s == pytest.approx([1 + i / 10 for i in range(round(10 * last_s) - 9)])
    assert (summary["status"], summary["warnings"]) == ("complete", [])
    assert summary["checks"] == {"linearizable": True, "available": bool(calm_s)}
    scores, table = summary["workload"], rows(tmp_path / "run/requests.csv")
    assert (scores["requests"], scores["delivered"], scores["duplicates"]) == (len(times_s), 1, 0)
    took_s = [float(row["answered_s"]) - float(row["asked_s"]) for row in table]
    assert scores["latency_p50_s"] == pytest.approx(statistics.median(took_s), abs=2e-6)
    assert {row["ok"] for row in table if row["op"] == "cas"} == {"0", "1"}


def test_the_gaps_of_a_poisson_stream_vary_as_much_as_their_mean(tmp_path):
    play(tmp_path, CENTRAL, *REGISTER, "workload.arrivals=poisson", "duration_s=103")
    gaps_s = [b - a for a, b in itertools.pairwise(asked_s(tmp_path))]
    assert statistics.fmean(gaps_s) == pytest.approx(0.1, rel=0.15)
    assert statistics.stdev(gaps_s) == pytest.approx(0.1, rel=0.15)


def test_real_processes_give_the_same_history(tmp_path):
    for engine in ("virtual", "processes"):
        play(tmp_path, CENTRAL, *REGISTER, "errors.drift_ppm=100", out=engine, engine=engine)
    assert rows(tmp_path / "processes/requests.csv") == rows(tmp_path / "virtual/requests.csv")


def test_a_node_that_is_down_makes_no_request_and_a_lost_server_is_not_available(tmp_path):
    kill = 'faults=[{at_s=0.5, action="kill", who=3}]'
    assert play(tmp_path, CENTRAL, *REGISTER, kill)["workload"]["delivered"] == 1
    assert {row["node"] for row in rows(tmp_path / "run/requests.csv")} == {"0", "1", "2", "4"}
    deaf = CENTRAL.replace("yield mf.Send(sender, self.serve(message))", "pass")
    assert list(broken(play(tmp_path, deaf, *REGISTER, "calm_s=2", out="deaf"))) == ["available"]


def test_a_server_that_forgets_is_not_linearizable(tmp_path):
    kill = 'faults=[{at_s=2.52, action="kill", who=0, for_s=0.05}]'
    said = broken(play(tmp_path, CENTRAL, *REGISTER, kill))["linearizable"]
    assert "no order explains" in said
    assert "read gave nothing" in said


@pytest.mark.parametrize(
    ("lines", "check", "words"),
    [
        (["yield mf.Reply(request.id + 1000)"], "linearizable", "which nobody has made"),
        (["yield mf.Deliver(request.id)"], "linearizable", "which takes a Reply"),
        (["yield mf.Reply(1, ok=False)"], "linearizable", "answered request 1, made at node"),
        (["yield mf.Reply(request.id, 9999)"], "linearizable", "no request had written"),
        (["yield mf.Reply(request.id, ok=False)"], "available", "went unserved"),
        (
            ["yield mf.Reply(request.id, ok=False)", "yield mf.Reply(request.id)"],
            "linearizable",
            "both ok=True and ok=False",
        ),
    ],
)
def test_an_answer_that_is_not_lawful_fails_the_run(tmp_path, lines, check, words):
    summary = play(tmp_path, answering(*lines), *REGISTER, "calm_s=2")
    assert summary["status"] == "failed"
    assert words in broken(summary)[check]


@pytest.mark.parametrize("effect", ["Reply(request)", "Reply(1, 'x')", "Reply(1, ok='no')"])
def test_an_answer_of_the_wrong_type_is_blamed_on_its_line(tmp_path, effect):
    error = play(tmp_path, answering(f"yield mf.{effect}"), *REGISTER)["error"]
    assert "needs" in error
    assert "mine.py" in error


def test_a_reply_waits_for_the_flash(tmp_path):
    source = answering("yield mf.Save('k', 1)", "yield mf.Reply(request.id, ok=False)")
    summary = play(tmp_path, source, *REGISTER, "flash.write_ms=20")
    assert summary["workload"]["latency_p50_s"] == pytest.approx(0.02)


def test_limits_read_the_workloads_scores_and_miss_without_them(tmp_path):
    limits = "expect={min_delivered=1, max_latency_p99_s=1e-6}"
    (missed,) = play(tmp_path, CENTRAL, *REGISTER, limits)["missed"]
    assert missed.startswith("expect.max_latency_p99_s is 0.000001, and latency_p99_s was 0.")
    summary = play(tmp_path, CENTRAL, "expect.min_delivered=0.5", out="none")
    assert summary["missed"] == ["expect.min_delivered is 0.5, and delivered was not measured"]
    assert any("Set workload.kind" in one for one in summary["warnings"])


@pytest.mark.parametrize(
    ("source", "overrides", "words"),
    [
        ("class Mine(mf.Scheme): pass", REGISTER, "has no on_request"),
        (CENTRAL, (*REGISTER, "duration_s=3"), "No request falls between"),
        (CENTRAL, (*REGISTER, "duration_s=1e6"), "1,000,000 requests"),
        (CENTRAL, ("workload.rate_hz=3",), "rate_hz goes with a kind"),
        (CENTRAL, ("workload.kind=jobs",), "takes none"),
        (CENTRAL, ("workload.kind=tracking",), "needs targets"),
    ],
)
def test_a_run_that_would_test_nothing_is_refused(tmp_path, source, overrides, words):
    with pytest.raises(mf.BadInput, match=words):
        play(tmp_path, source, *overrides)


def test_python_gets_the_history_as_a_table(tmp_path):
    keys = dict(one.split("=") for one in FIVE + REGISTER)
    keys = {
        key: value if key == "workload.kind" else json.loads(value) for key, value in keys.items()
    }
    keys["tracker.scheme"] = f"{write(tmp_path, CENTRAL)}:Mine"
    table = mf.run("thesis", keys, engine="virtual", out=tmp_path / "run").table("requests")
    assert [(row["id"], row["asked_s"]) for row in table[:2]] == [(1, 1.0), (2, 1.1)]


def test_a_run_that_was_cut_off_has_its_history(tmp_path):
    summary = play(tmp_path, CENTRAL, *REGISTER)
    table = rows(tmp_path / "run/requests.csv")
    for name in ("summary.json", "requests.csv"):
        (tmp_path / "run" / name).unlink()
    rebuilt = json.loads(json.dumps(summary_of(RunFolder(tmp_path / "run"))))
    assert rebuilt["workload"] == pytest.approx(summary["workload"], abs=2e-6)
    assert rows(tmp_path / "run/requests.csv") == table
