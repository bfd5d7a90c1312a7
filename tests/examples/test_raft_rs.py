"""raft-rs as the nodes."""

import pytest

from tests.programs import EXAMPLES
from tests.runs import journal, rows, run

SCENARIO = EXAMPLES / "raft-rs.toml"
BLACKOUT = {"at_s": 6, "action": "kill", "who": "100%", "for_s": 0.2}

pytestmark = pytest.mark.usefixtures("stacks")


def play(out, *keys, **options):
    return run(out, *keys, scenario=SCENARIO, report=False, **options)


def broken(summary):
    return {one["invariant"] for one in summary["violations"]}


def test_the_register_outlives_its_leaders_and_one_seed_gives_one_journal(tmp_path):
    summary = play(tmp_path / "a")
    assert (summary["status"], summary["warnings"]) == ("complete", [])
    assert summary["workload"]["delivered"] > 0.9
    assert len(journal(tmp_path / "a", "restart")) == 3
    play(tmp_path / "b")
    assert journal(tmp_path / "b") == journal(tmp_path / "a")


@pytest.mark.parametrize("settings", [{}, {"pre_vote": True, "check_quorum": True}])
def test_its_roles_serve_an_election(tmp_path, settings):
    keys = "workload.kind=election", "workload.rate_hz=1", ("tracker.settings", settings)
    summary = play(tmp_path, *keys)
    assert (summary["status"], summary["workload"]["elections"] >= 3) == ("complete", True)
    types = {one["type"] for one in journal(tmp_path, "send")}
    assert ("MsgRequestPreVote" in types) == bool(settings)


def test_snapshots_keep_the_log_within_a_small_flash(tmp_path):
    assert play(tmp_path, "duration_s=40", "flash.size_bytes=500")["status"] == "complete"
    assert "MsgSnapshot" in {one["type"] for one in journal(tmp_path, "send")}


def test_a_proposal_that_comes_after_its_retry_has_left_the_log_has_no_effect(tmp_path):
    late = {"at_s": 0, "action": "delay", "type": "MsgPropose", "delay_ms": 6000}
    keys = "workload.keys=1", ("faults", [late | {"for_s": 0.4, "every_s": 1}])
    assert play(tmp_path, *keys)["status"] == "complete"
    logs = [one["value"] for one in journal(tmp_path, "save") if one["key"] == "log"]
    placed = {
        (index, command)
        for log in logs
        for index, (_, command) in enumerate(log["entries"], log["after"][0] + 1)
        if command
    }
    assert len(placed) > len({command for _, command in placed})


@pytest.mark.parametrize(("wipe", "checks"), [(False, set()), (True, {"linearizable"})])
def test_values_outlive_a_blackout_only_with_the_flash(tmp_path, wipe, checks):
    assert broken(play(tmp_path, ("faults", [BLACKOUT | {"wipe": wipe}]))) == checks


def test_real_processes_give_the_same_replies(tmp_path):
    def replies(engine):
        keys = "field.nodes=3", "workload.rate_hz=1", ("faults", [BLACKOUT])
        assert play(tmp_path / engine, *keys, engine=engine)["status"] == "complete"
        return [(one["ok"], one["reply"]) for one in rows(tmp_path / engine / "requests.csv")]

    virtual = replies("virtual")
    assert any(reply for _, reply in virtual[6:])
    assert replies("processes") == virtual
