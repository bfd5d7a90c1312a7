"""The tutorial that ports a stack in C, and finds and mends its bug."""

import re
import shlex
import shutil
import subprocess
import tomllib

import motefield as mf
from motefield.orchestrator.experiments.soak.sources import draws_of
from motefield.orchestrator.results.folder import RunFolder
from motefield.orchestrator.scenario.load import load_scenario
from motefield.orchestrator.views.story.tell import tell
from tests.examples.test_tutorials import ROOT, blocks
from tests.programs import EXAMPLES, STRICT, need_compiler
from tests.runs import motefield
from tests.services import TSHARK, need
from tests.soaks import played

PAGE = "own-stack"
COPY, BUILD, FIRST, LOOK, SECOND, COMPARE, HUNT, REBUILD, REPLAY, AGAIN = "".join(
    blocks(PAGE, "sh")
).splitlines()
SUMMARY, PACKETS, STORY = blocks(PAGE, "text")
FAULTS, CRATES = blocks(PAGE, "toml")


def shell(line, folder):
    done = subprocess.run(line, shell=True, cwd=folder, capture_output=True, timeout=120)
    assert done.returncode == 0, done
    return done.stdout.decode()


def ours(line, folder, *more):
    done = motefield(*shlex.split(line)[1:], *more, cwd=folder)
    return done.returncode, done.stdout + done.stderr


def build(line, folder):
    shell(f"{line} {shlex.join(STRICT)}", folder)


def begin(folder):
    need_compiler()
    shutil.copytree(EXAMPLES / "own-stack", folder / "examples/own-stack")
    shutil.copy(EXAMPLES / "motefield.h", folder / "examples")
    shell(COPY, folder)
    build(BUILD, folder)


def test_the_first_run_repeats_and_reads_as_quoted(tmp_path):
    begin(tmp_path)
    (status, printed), (second_status, _) = ours(FIRST, tmp_path), ours(SECOND, tmp_path)
    assert (status, second_status, SUMMARY in printed) == (0, 0, True)
    shell(COMPARE, tmp_path)
    need(TSHARK, "tshark")
    times = re.compile(r"\d\.\d{6}")  # its other columns differ from version to version
    assert times.findall(shell(LOOK, tmp_path)) == times.findall(PACKETS)


def test_the_soak_finds_the_bug(tmp_path):
    """It stops at the first failure, and leaves out the shrinking, which takes longest."""
    begin(tmp_path)
    scenario = load_scenario(str(tmp_path / HUNT.split()[2]))
    summaries = (summary for _, summary in played(draws_of(scenario, []), 100))
    failed = next(summary for summary in summaries if summary["status"] != "complete")
    assert failed["violations"][0]["invariant"] == "at-most-once"


def test_the_case_tells_the_quoted_story_and_the_diff_mends_it(tmp_path):
    begin(tmp_path)
    keys = tomllib.loads(FAULTS) | {"radio.loss": 0, "calm_s": 0, "duration_s": 3.2}
    keys["seed"], keys["field.seed"] = int(re.search(r"seed-(\d+)", REPLAY)[1]), 1

    def replay(out):
        options = {"engine": "virtual", "report": False, "check": False}
        return mf.run(tmp_path / "star.toml", keys, out=tmp_path / out, **options)

    broken = replay("broken")
    told = tell(RunFolder(broken.folder), broken.summary).lines
    assert [line.strip() for line in told] == [line.strip() for line in STORY.splitlines()[2:-1]]
    source = tmp_path / "stack.c"
    for diff in blocks(PAGE, "diff"):
        old, new = ("".join(re.findall(f"^[ {sign}](.*\n)", diff, re.MULTILINE)) for sign in "-+")
        source.write_text(source.read_text().replace(old, new))
    build(REBUILD, tmp_path)
    assert replay("again").summary["status"] == "complete"
    status, printed = ours(AGAIN, tmp_path, "--runs", 5, "--jobs", 1)
    assert (status, "Warning" in printed) == (0, False)


def test_the_crates_are_those_that_the_rust_examples_use():
    workspace = tomllib.loads((ROOT / "examples/stacks/Cargo.toml").read_text())["workspace"]
    assert tomllib.loads(CRATES)["dependencies"] == workspace["dependencies"]
