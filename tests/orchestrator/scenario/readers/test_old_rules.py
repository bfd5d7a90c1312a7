"""Runs and sweeps that were stored with files that are now corrected or refused.

The fixtures were written by the release of format 1, and cut down to what a replay needs.
"""

import json
from pathlib import Path

import pytest

from orchestrator.common.errors import BadInput
from orchestrator.experiments.batch import Batch
from orchestrator.experiments.sweep import sweep
from tests.inputs import write
from tests.runs import run

STORED = Path(__file__).parents[3] / "fixtures" / "format-1-misread"


@pytest.mark.parametrize(
    ("name", "nodes", "warning"),
    [
        ("refused", 50, "Today's rules refuse them: "),
        ("corrected", 12, "Today's rules read them differently. motes.csv: 4 nodes"),
    ],
)
def test_a_stored_run_replays_as_it_was_with_a_warning(tmp_path, name, nodes, warning):
    folder = STORED / name
    for out in (tmp_path / "again", tmp_path / "and-again"):
        summary = run(out, scenario=folder / "scenario.toml")
        assert (out / "truth.csv").read_text() == (STORED / name / "truth.csv").read_text()
        assert (summary["nodes"], sum(warning in one for one in summary["warnings"])) == (nodes, 1)
        folder = out


def test_a_run_that_both_rules_read_alike_moves_on_to_the_new_ones(tmp_path):
    walk = write(tmp_path, "walk.csv", "t,x,y\n0,0,0\n3,9,9")
    assert run(tmp_path / "run", "file_rules=1", scenario=walk)["warnings"] == []
    assert "file_rules = 2" in (tmp_path / "run/scenario.toml").read_text()


def test_a_sweep_resumes_by_the_rules_that_it_began_with(tmp_path):
    file, said = str(STORED / "refused/inputs/0/heights.csv"), []
    with pytest.raises(BadInput, match="does not look like a time"):
        sweep(Batch(tmp_path / "new", jobs=1), file, {}, 1)
    sweep(Batch(tmp_path / "old", jobs=1), file, {}, 1, ["file_rules=1"])
    claim = json.loads((tmp_path / "old/batch.json").read_text())
    (tmp_path / "old/batch.json").write_text(
        json.dumps({key: claim[key] for key in ("format", "purpose")})
    )
    rows, _ = sweep(Batch(tmp_path / "old", jobs=1, warn=said.append), file, {}, 2)
    assert [row["status"] for row in rows] == ["complete"] * 2
    assert len((tmp_path / "old/done.jsonl").read_text().strip().splitlines()) == 2
    assert any("Today's rules refuse them" in warning for warning in said)


def test_a_sweep_does_not_mix_the_two_rules(tmp_path):
    file = str(STORED / "corrected/inputs/0/clock.csv")
    sweep(Batch(tmp_path, jobs=1), file, {}, 1, ["file_rules=1"])
    with pytest.raises(BadInput, match="holds other results"):
        sweep(Batch(tmp_path, jobs=1), file, {}, 2, ["file_rules=2"])
