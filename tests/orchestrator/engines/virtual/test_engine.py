import json
import os
import subprocess
import sys
from collections import Counter
from itertools import pairwise

import pytest

from tests.runs import SMALL, as_options, fresh_motefield, journal, rows, run

ROUGH = ("radio.loss=0.1", "radio.jitter_ms=3", "radio.duplicate=0.05", "radio.reorder=0.05")


def test_the_folder_of_a_thesis_run(tmp_path, reference_scorer):
    summary = run(tmp_path, "duration_s=40", "tracker.scheme=ms-astt")
    assert summary["held"] >= 0.95
    assert summary["median_error_m"] < 0.1
    theirs = json.loads(subprocess.check_output([sys.executable, reference_scorer, tmp_path]))
    assert {key: summary[key] for key in theirs} == pytest.approx(theirs, abs=1e-5)
    nodes = rows(tmp_path / "nodes.csv")
    assert len(nodes) == 500
    assert sum(float(node["energy_j"]) for node in nodes) == pytest.approx(
        summary["energy_j"], abs=1e-6
    )
    times_s = [float(row["t_s"]) for row in rows(tmp_path / "truth.csv")]
    assert (times_s[0], times_s[-1]) == (0, 40)
    assert all(0 < b - a < 0.100001 for a, b in pairwise(times_s))


def test_a_seed_gives_the_same_bytes_whatever_the_hash_seed(tmp_path):
    options = as_options("duration_s=15", "radio.routing=dsdv", *ROUGH)
    runs = {
        "a": ("thesis", *options),
        "b": (tmp_path / "a/scenario.toml",),
        "c": ("thesis", *options, "--seed", 2),
    }
    for number, (name, arguments) in enumerate(runs.items()):
        environment = os.environ | {"PYTHONHASHSEED": str(number)}
        done = fresh_motefield(
            "run", *arguments, "--engine", "virtual", "--out", tmp_path / name, env=environment
        )
        assert done.returncode == 0, done.stderr
    for file in ("estimates.csv", "events.jsonl"):
        a, b, c = ((tmp_path / name / file).read_bytes() for name in runs)
        assert a == b != c


def test_every_copy_of_a_frame_is_accounted_for(tmp_path):
    summary = run(tmp_path, "duration_s=20.01", "radio.loss=0.2", "radio.latency_ms=10")
    sends = journal(tmp_path, "send")
    meant = Counter(
        (s["src"], s["seq"], dst) for s in sends for dst in s.get("audience", [s["dst"]])
    )
    receptions = journal(tmp_path, "recv") + journal(tmp_path, "drop")
    assert (
        Counter((reception["src"], reception["seq"], reception["dst"]) for reception in receptions)
        == meant
    )
    assert Counter(send["type"] for send in sends) == summary["frames"]


@pytest.mark.parametrize("burst_ms", [0, 20, 200])
def test_the_journal_counts_the_configured_loss(tmp_path, burst_ms):
    """Only the first copy on a link counts, since a retry is likely to fall in the same outage."""
    run(tmp_path, "radio.loss=0.2", f"radio.burst_ms={burst_ms}", "targets.0.path=circle")
    copies = sorted(journal(tmp_path, "drop") + journal(tmp_path, "recv"), key=lambda c: c["t_s"])
    firsts = {(one["src"], one["dst"]): one.get("cause") for one in reversed(copies)}
    assert Counter(firsts.values())["loss"] / len(firsts) == pytest.approx(0.2, abs=0.025)


def test_the_journal_can_be_off_without_changing_the_result(tmp_path):
    assert run(tmp_path / "a", "duration_s=5") == run(tmp_path / "b", "duration_s=5", journal=False)
    assert journal(tmp_path / "b") == []


def test_a_run_can_end_at_the_first_death(tmp_path):
    summary = run(tmp_path, *SMALL, "energy.battery_j=0.02", "until=first-death")
    assert (summary["status"], summary["deaths"]) == ("complete", 1)
    assert summary["duration_s"] == pytest.approx(summary["first_death_s"], abs=1e-6)


def test_a_recording_is_copied_so_that_the_folder_repeats_the_run(tmp_path):
    (tmp_path / "walk.csv").write_text("t,x,y\n0,0,0\n9,20,30\n")
    first = run(tmp_path / "a", scenario=tmp_path / "walk.csv")
    (tmp_path / "walk.csv").unlink()
    assert run(tmp_path / "b", scenario=tmp_path / "a/scenario.toml") == first
    assert first["held"] == 1
