"""What each earlier release stored opens whole, and is not changed by that."""

import json
import shutil
import sys
from pathlib import Path

import pytest

import motefield as mf
from motefield import cli
from motefield.orchestrator.common import migrations
from motefield.orchestrator.common.version import code_version
from motefield.orchestrator.scenario.load import as_toml, load_scenario
from tests.inputs import DGRM, UDGM, csc, write
from tests.runs import SMALL, as_options, motefield, rows, run, summary_of

# The releases made these. Never change them.
STORED = Path(__file__).parents[2] / "fixtures"
RELEASES = ("first-release", "second-release")
TINY = ("field.nodes=12", "field.width_m=50", "field.height_m=50", "duration_s=2")
FAILING = ("targets=[{}]", 'faults=[{at_s=0.5,who="sink"}]', "calm_s=0", "expect.min_held=1")
SWEEP = ("sweep", "thesis", "--vary", "radio.loss=0,0.2", "--seeds", 2)
#: By folder: the command that made it, its exit status, and its runs when it is finished.
BATCHES = {
    "format-1-batches/sweep": ((*SWEEP, *as_options(*SMALL, "duration_s=3")), 0, 4),
    "format-1-batches/soak": (("soak", "--runs", 3, "--seed", 5), 0, 3),
    "first-release/sweep": ((*SWEEP, *as_options(*TINY)), 0, 4),
    "second-release/soak": (("soak", "--runs", 2, *as_options(*TINY, *FAILING)), 1, 2),
}


def contents(folder):
    return {f.relative_to(folder): f.read_bytes() for f in folder.rglob("*") if f.is_file()}


@pytest.mark.parametrize("name", ["format-1", "second-release/run", "second-release/pickled"])
def test_a_run_opens(tmp_path, name):
    folder = shutil.copytree(STORED / name, tmp_path / "run")
    result = mf.load(folder)
    cli.report(folder)
    assert result.summary == summary_of(STORED / name)
    assert len(result.estimates) == result.summary["estimates"]
    assert (len(result.nodes), result.journal[0]["event"]) == (result.summary["nodes"], "begin")
    assert "Complete" in (folder / "report.html").read_text()
    assert contents(folder).items() >= contents(STORED / name).items()


@pytest.mark.parametrize("release", RELEASES)
def test_a_sweep_and_a_soak_open(tmp_path, release):
    folder = shutil.copytree(STORED / release, tmp_path / "stored")
    sweep, soak = mf.load(folder / "sweep"), mf.load(folder / "soak")
    assert [row["radio.loss"] for row in sweep.results] == [0, 0, 0.2, 0.2]
    assert [line["runs"] for line in sweep.summary] == [2, 2]
    assert [row["status"] for row in soak.results] == ["failed"] * 2
    assert [one.seeds for one in soak.failures] == [[1, 2]] * (release == "second-release")
    cli.report(folder / "sweep")
    assert "<th>held</th>" in (folder / "sweep/report.html").read_text()
    for file in (*folder.glob("*/scenarios/*"), *folder.glob("soak/failures/*.toml")):
        assert load_scenario(str(file)).field.nodes == 12
    assert contents(folder).items() >= contents(STORED / release).items()


@pytest.mark.parametrize("name", BATCHES)
def test_a_resume_sets_the_stored_runs_aside_whole_and_makes_them_again(tmp_path, name):
    (arguments, status, runs), stored = BATCHES[name], STORED / name
    out = shutil.copytree(stored, tmp_path / "out")
    done = motefield(*arguments, "--jobs", 1, "--out", out)
    (table,) = out.glob("set-aside-*.csv")
    assert (done.returncode, f"set aside in {table}" in done.stderr) == (status, True)
    assert [row["version"] for row in rows(out / "results.csv")] == [code_version()] * runs
    log = dict(map(json.loads, (stored / "done.jsonl").read_text().strip().split("\n")))
    assert {row["run"]: float(row["energy_j"]) for row in rows(table)} == {
        run: summary["energy_j"] for run, summary in log.items()
    }
    assert all(row["radio.loss"] and row["seed"] for row in rows(table))
    assert contents(table.with_suffix("")) == contents(stored)


def test_another_command_does_not_take_a_stored_batchs_folder(tmp_path):
    stored = STORED / "second-release/soak"
    out = shutil.copytree(stored, tmp_path / "out")
    for arguments in (SWEEP, ("soak", "--runs", 1)):
        assert "holds other results" in motefield(*arguments, "--out", out).stderr
    assert contents(out) == contents(stored)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="only Python 3.11 loads its class")
def test_a_pickled_class_finds_ours_by_their_public_names(tmp_path):
    summary = run(tmp_path, scenario=STORED / "second-release/pickled/scenario.toml")
    assert summary["tallies"]["starts"]["count"] == 2


def test_a_dead_key_is_dropped():
    assert migrations.present_scenario({"file_rules": 2, "seed": 3}, STORED) == {"seed": 3}


def edited(folder, file, old, new):
    """A copy of what the last release stored, as it would have stored other keys."""
    file = shutil.copytree(STORED / "second-release", folder / "stored") / file
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new, 1))
    return file


def gains(file):
    radio = load_scenario(str(file)).radio
    return radio.shadowing_db, radio.fading_db


@pytest.mark.parametrize("name", ["run/scenario.toml", "sweep/scenarios/6c7f64cc18f9.toml"])
def test_stored_shadowing_was_drawn_for_each_frame(tmp_path, name):
    file = edited(tmp_path, name, "shadowing_db = 0.0", "shadowing_db = 4.0")
    assert gains(file) == (0, 4)
    run(tmp_path / "again", "radio.shadowing_db=2", scenario=file, report=False)
    assert gains(tmp_path / "again/scenario.toml") == (2, 4)


def test_a_shrunk_case_is_as_old_as_its_soak(tmp_path):
    file = edited(tmp_path, "soak/failures/seed-1.toml", "[radio]", "[radio]\nshadowing_db = 4")
    assert gains(file) == (0, 4)
    assert gains(shutil.copy(file, tmp_path)) == (4, 0)  # as if a person had written it
    write(file.parents[1] / "scenarios", "new.toml", as_toml(load_scenario("demo")))
    assert gains(file) == (4, 0)


def test_a_stored_trace_with_shadowing_opens_and_replays(tmp_path):
    file = edited(tmp_path, "run/scenario.toml", "shadowing_db = 0.0", "shadowing_db = 4.0")
    file.write_text(file.read_text().replace("[links]", '[links]\npath = "trace.csv"'))
    pairs = (f"{a},{b},0.9\n" for a in range(12) for b in range(12))
    write(file.parent, "trace.csv", "src,dst,pdr\n" + "".join(pairs))
    cli.report(file.parent)
    assert run(tmp_path / "again", scenario=file, report=False)["drops"]["trace"] > 0
    assert (
        load_scenario(str(tmp_path / "again/scenario.toml")).sink == load_scenario(str(file)).sink
    )


@pytest.mark.parametrize("medium", [UDGM, DGRM])
@pytest.mark.parametrize("name", ["run/scenario.toml", "soak/failures/seed-1.toml"])
def test_a_stored_cooja_layout_gains_no_radio(tmp_path, name, medium):
    before = load_scenario(str(STORED / "second-release" / name))
    file = edited(tmp_path, name, f'layout = "{before.field.layout}"', 'layout = "./a.csc"')
    write(file.parent, "a.csc", csc(medium))
    scenario = load_scenario(str(file))
    assert (scenario.radio, scenario.links.path) == (before.radio, "")


def test_a_summary_gains_the_keys_that_it_was_too_early_for(tmp_path):
    stored = summary_of(STORED / "format-1")
    present = migrations.present_summary(stored)
    assert present.items() >= stored.items()
    assert (present["targets"], present["tallies"], present["mote"]) == (1, {}, "thesis")
    assert migrations.present_batch_summary(stored)["version"] == "0.1.0"


def test_a_row_with_scores_and_no_count_of_targets_had_some():
    assert migrations.present_row({"held": 1.0})["targets"] == 1
    assert migrations.present_row({"held": None, "targets": 0})["targets"] == 0


@pytest.mark.parametrize(
    ("purpose", "command"),
    [(["soak", 5, ["a=1"], "0a1b"], ["soak", 5, ["a=1"]]), (["sweep", ["0a1b"]], ["sweep"])],
)
def test_a_batchs_purpose_gives_its_command(purpose, command):
    assert migrations.present_claim({"purpose": purpose})["command"] == command
