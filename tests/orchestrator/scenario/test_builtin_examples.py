"""Each workload's example is a built-in scenario."""

import tomllib
from pathlib import Path

import pytest

from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.scenario.builtins import EXAMPLES
from motefield.orchestrator.scenario.load import as_tree, load_scenario
from motefield.skeletons import skeletons
from tests.runs import motefield, replayed, run

ROOT = Path(__file__).parents[3]
EACH_KIND = pytest.mark.parametrize("kind", skeletons())


def test_each_file_is_a_link_to_an_example_that_the_image_and_the_sdist_have():
    build = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    let_in = [line[1:] for line in (ROOT / ".dockerignore").read_text().split() if line[0] == "!"]
    for link in EXAMPLES.glob("*.*"):
        target = link.resolve(strict=True).relative_to(ROOT)
        assert str(target.parent) in build["targets"]["sdist"]["only-include"]
        assert any(map(target.match, let_in))


@EACH_KIND
def test_it_is_the_example_of_its_workload(kind):
    built_in = load_scenario(kind)
    example = load_scenario(str((EXAMPLES / f"{kind}.toml").resolve()))
    assert (built_in.workload.kind, built_in.scheme_label) == (kind, example.scheme_label)
    assert as_tree(built_in) | {"tracker": 0} == as_tree(example) | {"tracker": 0}


@EACH_KIND
def test_a_printed_copy_names_no_folder_and_loads_anywhere(tmp_path, kind):
    (tmp_path / "mine.toml").write_text(text := motefield("scenarios", kind).stdout)
    assert str(ROOT) not in text
    assert load_scenario(str(tmp_path / "mine.toml")) == load_scenario(kind)


def test_a_run_by_name_ignores_a_namesake_and_keeps_the_code_that_it_ran(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "raft.py").write_text("1 / 0")
    assert run(out := tmp_path / "run", scenario="election")["status"] == "complete"
    assert (out / "inputs/0/raft.py").read_text() == (ROOT / "examples/raft.py").read_text()
    assert (replayed(out) / "events.jsonl").read_text() == (out / "events.jsonl").read_text()


def test_a_misspelt_example_is_explained():
    with pytest.raises(BadInput, match=r"Did you mean .*raft\.py"):
        load_scenario("election", ["tracker.scheme=motefield.examples.rafft:Raft"])
