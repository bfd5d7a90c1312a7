import base64
import gzip
import json
import re
import subprocess

import pytest

from node.schemes.registry import BUILT_IN, find_scheme
from orchestrator.views.report import replay
from orchestrator.views.report.html import MEANINGS
from tests.runs import (
    SMALL,
    as_options,
    command,
    journal,
    motefield,
    rows,
    run,
    summary_of,
    wait_for,
)

ODD = """
from network.vocabulary.effects import Note
from node.interface.scheme import Scheme

open(__file__ + ".loaded", "w").close()

class Odd(Scheme):
    def on_start(self, now_s):
        yield Note("track_end", {"track": "</script><b>", "reason": "<b>"})
        for name in ("lead", "search", "elected", "recovered", "listen"):
            yield Note(name, {"group": [1, "x", 9999], "circle_m": "far", "candidates": 3})
        if self.site.id == 9:
            raise ValueError("<b>bold</b>")
"""
ODD_NOTES = """
from motefield import Note, Scheme

class Odd(Scheme):
    def on_start(self, now_s):
        if self.site.id == 0:
            yield Note("lead", {"track": [1, 2], "group": None})
            yield Note("lead", {"track": 3, "group": [1, "x", 9999]})
            yield Note("move", {"from_m": ["a", "b"], "to_m": [1, 2], "speed_mps": 1.0})
            yield Note("pause", {"who": [1, 2]})
"""


def packed(folder):
    text = re.search('octet-stream">([^<]*)', (folder / "report.html").read_text())[1]
    return json.loads(gzip.decompress(base64.b64decode(text)))


def test_it_is_rebuilt_the_same_from_the_folder_alone(tmp_path):
    run(tmp_path, scenario="demo")
    first = (tmp_path / "report.html").read_bytes()
    (tmp_path / "report.html").unlink()
    assert motefield("report", tmp_path).returncode == 0
    assert (tmp_path / "report.html").read_bytes() == first


@pytest.mark.parametrize("scheme", BUILT_IN)
def test_each_frame_of_a_built_in_scheme_is_explained(scheme):
    assert {kind.__name__ for kind in find_scheme(scheme).messages} <= MEANINGS.keys()


def test_an_election_is_drawn_from_its_hand_off_to_the_next(tmp_path):
    run(tmp_path, "duration_s=5", "faults=[{at_s=3.2}]")
    (election,) = packed(tmp_path)["incidents"]
    roles = {role: node for node, role in election["lanes"]}
    told = [(row[1], row[2]) for row in election["rows"]]
    story = [
        (roles["previous leader"], "GTrig"),
        (roles["silent leader"], "killed"),
        (roles["winner"], "Stand"),
        (roles["winner"], "elected"),
        (roles["winner"], "GTrig"),
    ]
    assert list(dict.fromkeys(row for row in told if row in story)) == story
    ranges = [row[3:] for row in election["rows"] if row[2] == "TRang"]
    assert ranges == [[[[roles["silent leader"], "dead"]], 1]] * 3


def test_the_copies_of_a_frame_are_one_row(tmp_path):
    run(tmp_path, "duration_s=12", "radio.loss=0.5", "faults=[{at_s=4, every_s=2}]")
    rows = [row for one in packed(tmp_path)["incidents"] for row in one["rows"]]
    assert max(row[4] for row in rows if row[2] == "Stand") >= 3


def test_faults_that_follow_each_other_are_each_told_at_their_time(tmp_path):
    run(
        tmp_path,
        *SMALL,
        "duration_s=3",
        "targets=[]",
        "faults=[{at_s=1, who=[3, 4]}, {at_s=2, who=7}]",
    )
    said = [(item[0], item[2]) for item in packed(tmp_path)["items"] if item[1] == "say"]
    assert said == [(1, "Killed nodes 3, 4."), (2, "Killed node 7.")]


def test_a_run_that_was_killed_is_finished_but_one_that_is_going_is_left_alone(tmp_path):
    options = as_options(*SMALL, "duration_s=6000")
    arguments = command("run", "thesis", "--engine", "virtual", "--speed", 5, "--out", tmp_path)
    with subprocess.Popen([*arguments, *options], stderr=subprocess.DEVNULL) as process:
        try:
            events = tmp_path / "events.jsonl"
            wait_for(lambda: events.exists() and events.stat().st_size > 200_000)
            done = motefield("report", tmp_path)
        finally:
            process.kill()
    assert (done.returncode, "still going" in done.stderr) == (2, True)
    assert motefield("report", tmp_path).returncode == 0
    summary = summary_of(tmp_path)
    assert (summary["status"], summary["engine"]) == ("interrupted", "virtual")
    assert summary["estimates"] == len(rows(tmp_path / "estimates.csv")) > 5
    assert (summary["held"] > 0.9, summary["energy_j"] > 0) == (True, True)
    assert "was cut off" in (tmp_path / "report.html").read_text()


def test_a_users_scheme_is_text_in_the_report_and_is_not_run_to_make_it(tmp_path):
    (tmp_path / "odd.py").write_text(ODD)
    summary = run(tmp_path / "run", *SMALL, f"tracker.scheme={tmp_path}/odd.py:Odd")
    assert summary["status"] == "failed"
    assert motefield("report", tmp_path / "run").returncode == 0
    assert not list((tmp_path / "run").rglob("*.loaded"))
    text = (tmp_path / "run/report.html").read_text()
    assert ("&lt;b&gt;bold" in text, "<b>" in text) == (True, False)
    assert {tuple(item[4]) for item in packed(tmp_path / "run")["items"] if item[1] == "lead"} == {
        (1,)
    }


def test_odd_notes_break_neither_a_fault_nor_the_report(tmp_path):
    (tmp_path / "odd.py").write_text(ODD_NOTES)
    scheme = f"tracker.scheme={tmp_path}/odd.py:Odd"
    faults = "faults=[{at_s=0.5, who='group'}]"
    assert run(tmp_path / "run", *SMALL, "duration_s=1", scheme, faults)["status"] == "complete"
    assert [line["node"] for line in journal(tmp_path / "run", "fault")] == [0, 1]
    said = [item[2] for item in packed(tmp_path / "run")["items"] if item[1] == "say"]
    assert said == ["Killed the group: nodes 0, 1."]


def test_a_mobile_node_is_shown_with_the_full_battery_that_it_had(tmp_path):
    run(tmp_path, "duration_s=3", "field.holes_m=[[86, 45, 18]]", scenario="hybrid")
    data = packed(tmp_path)
    *_, last_fixed, a, b, c, d = data["scene"]["charges_j"]
    assert last_fixed < a == b == c == d == data["scene"]["battery_j"]
    spent_j = [one for item in data["items"] if item[1] == "spent" for _, one in item[2]]
    assert min(spent_j) >= 0


def test_a_long_run_loses_frames_from_its_replay_and_no_incident(tmp_path, monkeypatch):
    monkeypatch.setattr(replay, "MOST_ITEMS", 500)
    summary = run(tmp_path, scenario="demo")
    data = packed(tmp_path)
    assert max(item[0] for item in data["items"] if item[1] == "frame") < 10
    assert len(data["incidents"]) == summary["elections"] + summary["recoveries"] > 1
    assert "frames and roles end at" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("name", ["summary.json", "truth.csv", "estimates.csv"])
def test_a_damaged_file_is_named_and_the_advice_mends_it(tmp_path, name):
    held = run(tmp_path, *SMALL, "duration_s=5")["held"]
    (tmp_path / name).write_text("{,")
    done = motefield("report", tmp_path)
    assert (done.returncode, name in done.stderr) == (2, True)
    (tmp_path / "summary.json").unlink()
    assert motefield("report", tmp_path).returncode == 0
    assert summary_of(tmp_path)["held"] == held


def test_no_report_no_journal_and_no_run(tmp_path):
    options = ("--engine", "virtual", "--no-report", "--no-journal", "--out", tmp_path / "run")
    assert motefield("run", *options).returncode == 0
    assert not (tmp_path / "run/report.html").exists()
    assert motefield("report", tmp_path / "run").returncode == 0
    assert "kept no journal" in (tmp_path / "run/report.html").read_text()
    assert "not a run's folder" in motefield("report", tmp_path).stderr
