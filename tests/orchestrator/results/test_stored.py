"""What a run stored can be opened: by later versions, and after a kill or a full disk."""

import os
import random
import resource
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from motefield.node.schemes.registry import BUILT_IN
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.results.folder import RunFolder
from motefield.orchestrator.results.journal import read_journal
from motefield.orchestrator.results.unfinished_folder import summary_of as finished_summary
from motefield.orchestrator.runner import in_this_process
from motefield.orchestrator.scenario.load import as_toml, load_scenario
from tests.runs import (
    SMALL,
    as_options,
    fresh_motefield,
    motefield,
    rows,
    run,
    started,
    summary_of,
    wait_for,
)

# Never change these. Every version must open them as they are.
FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "format-1"


@pytest.mark.parametrize("is_finished", [True, False])
def test_a_folder_of_format_1_opens(tmp_path, is_finished):
    folder = Path(shutil.copytree(FORMAT_1, tmp_path / "run"))
    if not is_finished:
        for name in ("summary.json", "estimates.csv", "truth.csv", "nodes.csv"):
            (folder / name).unlink()
    assert (motefield if is_finished else fresh_motefield)("report", folder).returncode == 0
    assert rows(folder / "estimates.csv") == rows(FORMAT_1 / "estimates.csv")
    assert summary_of(folder)["frames"] == summary_of(FORMAT_1)["frames"]
    assert (folder / "report.html").stat().st_size > 10_000


def test_a_scenario_of_format_1_plays_the_same_world(tmp_path):
    summary = run(tmp_path, scenario=FORMAT_1 / "scenario.toml")
    assert summary["held"] == 1
    assert summary.keys() >= summary_of(FORMAT_1).keys()
    assert rows(tmp_path / "truth.csv") == rows(FORMAT_1 / "truth.csv")
    places = [[(r["x_m"], r["y_m"]) for r in rows(f / "nodes.csv")] for f in (tmp_path, FORMAT_1)]
    assert places[0] == places[1]


@pytest.mark.parametrize("saved_by", BUILT_IN)
def test_a_saved_scenario_can_be_tried_with_any_other_scheme(tmp_path, saved_by):
    file = tmp_path / "saved.toml"
    file.write_text(as_toml(load_scenario("thesis", [f"tracker.scheme={saved_by}"])))
    for other in BUILT_IN:
        change = [f"tracker.scheme={other}"]
        assert load_scenario(str(file), change).tracker == load_scenario("thesis", change).tracker


def test_finishing_a_strangers_folder_runs_none_of_its_code(tmp_path):
    folder = Path(shutil.copytree(FORMAT_1, tmp_path / "run"))
    (folder / "summary.json").unlink()
    (folder / "theirs.py").write_text("raise SystemExit('it ran')")
    scenario = folder / "scenario.toml"
    scenario.write_text(scenario.read_text().replace('"resilient"', '"theirs.py:Theirs"'))
    assert finished_summary(RunFolder(folder))["estimates"] == summary_of(FORMAT_1)["estimates"]


def stored(folder):
    if not (folder / "sink.sqlite").exists():
        return []
    with closing(sqlite3.connect(folder / "sink.sqlite")) as database:
        if not database.execute("PRAGMA user_version").fetchone()[0]:
            return []
        return database.execute("SELECT track, step FROM estimates").fetchall()


def assert_it_opens_with_all_that_was_stored(folder, known=()):
    noted = {
        (record.fields["track"], record.fields["step"])
        for record in read_journal(folder / "events.jsonl")
        if getattr(record, "event", None) == "store"
    }
    assert motefield("report", folder).returncode == 0
    kept = {(int(row["track"]), int(row["step"])) for row in rows(folder / "estimates.csv")}
    assert kept >= noted | set(known)
    assert kept


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("victim", ["orchestrator", "sink"])
def test_a_kill_at_any_moment_loses_nothing_that_was_stored(tmp_path, victim, seed):
    keys = as_options(*SMALL, "duration_s=600", "tracker={min_interval_s=0.1, max_interval_s=0.1}")
    count = random.Random(f"{victim} {seed}").randint(1, 20)
    with started("run", "thesis", "--out", tmp_path, *keys) as process:
        known = wait_for(lambda: len(found := stored(tmp_path)) >= count and found)
        family = psutil.Process(process.pid).children(recursive=True)
        if victim == "sink":
            next(one for one in family if one.name() == "mote-sink").kill()
            wait_for(lambda: '"outside"' in (tmp_path / "events.jsonl").read_text())
            psutil.Process(process.pid).terminate()
            assert process.wait(60) == 130
    wait_for(lambda: not any(one.is_running() and one.status() != "zombie" for one in family))
    assert_it_opens_with_all_that_was_stored(tmp_path, known)


@pytest.mark.parametrize("engine", ["virtual", "processes"])
def test_a_full_disk_ends_the_run_with_a_plain_word_and_loses_nothing(tmp_path, engine):
    """A limit on each file's size fails a write as a full disk does, and needs no mount."""
    ended = fresh_motefield(
        *("run", "thesis", "--engine", engine, "--out", tmp_path),
        *as_options(*SMALL, "duration_s=600"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (90_000, 90_000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert ended.returncode == 1
    assert "motefield report" in ended.stderr
    assert "Traceback" not in ended.stderr
    assert_it_opens_with_all_that_was_stored(tmp_path)


def test_a_run_that_is_cut_off_has_its_world_and_needs_no_file_read_again(tmp_path, monkeypatch):
    (tmp_path / "walk.csv").write_text("id,t,x,y\nann,0,0,0\nann,3,30,15\n")
    keys = "errors={position_m=1, gain_db=2}", "field.nodes=20"
    run(tmp_path / "whole", *keys, scenario=tmp_path / "walk.csv")
    monkeypatch.setattr(in_this_process, "conclude", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run(tmp_path / "cut", *keys, scenario=tmp_path / "walk.csv")
    shutil.rmtree(tmp_path / "cut/inputs")
    assert finished_summary(RunFolder(tmp_path / "cut"))["held"] > 0.5
    whole, cut = (tmp_path / name for name in ("whole", "cut"))
    assert rows(cut / "truth.csv")[:20] == rows(whole / "truth.csv")[:20]
    assert rows(cut / "targets.csv")[0]["name"] == "ann"
    nodes = [
        [row | {"energy_j": 0, "charge_left": 1} for row in rows(f / "nodes.csv")]
        for f in (whole, cut)
    ]
    assert nodes[0] == nodes[1]


def test_a_link_to_nowhere_in_place_of_runs_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "runs").symlink_to(tmp_path / "unmounted")
    with pytest.raises(BadInput, match="Cannot write to runs"):
        RunFolder.create(None)
