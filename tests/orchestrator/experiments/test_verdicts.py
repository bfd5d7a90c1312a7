"""What a sweep or a soak counts as a result, and what it says of its runs."""

import json
import resource
import shutil
import sys

import pytest

import motefield as mf
from motefield.orchestrator.common.errors import BadInput, HostFailed, blames_the_host
from motefield.orchestrator.experiments import batch as batches
from motefield.orchestrator.experiments.batch import Batch
from motefield.orchestrator.experiments.soak.run import soak
from motefield.orchestrator.experiments.statistics import summarise, table_of
from motefield.orchestrator.experiments.sweep import sweep
from motefield.orchestrator.experiments.warning_counts import counted_warnings
from motefield.orchestrator.scenario.overrides import key_and_value
from tests.own import FIVE, write
from tests.runs import as_options, fresh_motefield, motefield, rows, run

IDLE = "class Mine(mf.Scheme): pass\n"
TWO_LEADERS = """
class OneLeader(mf.Check):
    sometimes = ("elected",)
    leaders = ()

    def on_note(self, t_s, node, event, fields):
        if event == "role":
            self.reached("elected")
            self.leaders += (node,)
            assert len(self.leaders) == 1

class Mine(mf.Scheme):
    checks = (OneLeader,)

class AllLead(Mine):
    def on_start(self, now_s):
        yield mf.Role("leader")
"""


def keys_for(folder, source, name="Mine"):
    return [*FIVE, f"tracker.scheme={write(folder, source)}:{name}"]


def batch_in(folder, said=None, **options):
    return Batch(folder / "out", jobs=1, warn=[].append if said is None else said.append, **options)


def test_a_batch_shows_each_kind_of_warning_once_and_keeps_each_runs(tmp_path):
    source = """
    class Mine(mf.Scheme):
        def on_start(self, now_s):
            if self.site.id == 0:
                yield mf.Note("warning", {"text": f"Drew {self.site.random()}."})
    """
    keys, said = [*keys_for(tmp_path, source), "faults=[{at_s=50, who=1}]"], []
    sweep(batch_in(tmp_path, said), "thesis", {}, 3, keys)
    assert [(one.split()[0], one.rpartition("(")[2]) for one in said] == [
        ("faults.0,", "In 3 of 3 runs.)"),
        ("Drew", "In 3 of 3 runs.)"),
    ]
    kept = [row["warnings"].splitlines() for row in mf.load(tmp_path / "out").results]
    assert ([len(one) for one in kept], len({one[1] for one in kept})) == ([2, 2, 2], 3)
    assert "In 3 of 3 runs" in (tmp_path / "out/report.html").read_text()


def test_warnings_that_differ_only_in_numbers_are_of_one_kind():
    runs = [["1 row of a.csv is bad.", "Phase1 is late."], ["20 rows of a.csv is bad."], []]
    assert counted_warnings([*runs, ["Phase2 is late."]]) == [
        "1 row of a.csv is bad. (In 2 of 4 runs.)",
        "Phase1 is late. (In 1 of 4 runs.)",
        "Phase2 is late. (In 1 of 4 runs.)",
    ]


@pytest.mark.parametrize("blow", ["os.kill(os.getpid(), 9)", "raise MemoryError"])
def test_a_run_that_the_host_ended_is_no_result_and_a_resume_makes_it(tmp_path, blow):
    source = f"""
    import os
    class Mine(mf.Scheme):
        def on_start(self, now_s):
            if self.site.radio_range_m == 50 and os.path.exists({str(tmp_path / "short")!r}):
                {blow}
    """
    (tmp_path / "short").touch()
    arguments = "thesis", {"radio.range_m": ["50", "60"]}, 1, keys_for(tmp_path, source)
    with pytest.raises(HostFailed, match=r"(?s)1 of 2 runs have no result.*to resume"):
        sweep(batch_in(tmp_path), *arguments)
    assert [row["radio.range_m"] for row in rows(tmp_path / "out/results.csv")] == ["60"]
    (tmp_path / "short").unlink()
    results, _ = sweep(batch_in(tmp_path), *arguments)
    assert [row["status"] for row in results] == ["complete"] * 2


def test_a_real_run_whose_node_is_killed_from_outside_is_no_result(tmp_path):
    source = """
    import os
    class Mine(mf.Scheme):
        def on_start(self, now_s):
            if self.site.id == 3: os.kill(os.getpid(), 9)
    """
    with pytest.raises(HostFailed, match="from outside"):
        sweep(batch_in(tmp_path), "thesis", {}, 1, keys_for(tmp_path, source), "processes", 1000)


@pytest.mark.parametrize(
    ("error", "is_hosts"),
    [
        ("Node 3 never started.", True),
        ("Node 3 was killed by SIGKILL.", True),
        ("Node 3 crashed at mine.py, line 9: AssertionError: the timer never started", False),
        ("Node 3 crashed.\nThe program was killed by SIGSEGV", False),
    ],
)
def test_whose_fault_an_error_is(error, is_hosts):
    assert blames_the_host(error) == is_hosts


def test_a_sweep_that_finds_no_room_says_to_resume_it(tmp_path):
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192))

    options = as_options(*keys_for(tmp_path, IDLE))
    arguments = "sweep", "thesis", "--seeds", 1, *options, "--out", tmp_path / "out"
    full = fresh_motefield(*arguments, preexec_fn=fill_disk)
    assert (full.returncode, ".scratch" in full.stderr) == (1, False)
    assert f"Make room, and repeat the command with --out {tmp_path}/out to resume" in full.stderr
    assert motefield(*arguments).returncode == 0


def test_a_worker_of_another_version_gives_no_row(tmp_path, monkeypatch):
    monkeypatch.setattr(batches, "code_version", lambda: "9.9")
    with pytest.raises(HostFailed, match="All need the same version"):
        sweep(batch_in(tmp_path), "thesis", {}, 1, keys_for(tmp_path, IDLE))
    assert not (tmp_path / "out/done.jsonl").read_text()


def test_only_the_runs_of_another_version_are_set_aside_with_their_folders(tmp_path):
    arguments, said, out = ("thesis", {}, 2, keys_for(tmp_path, IDLE)), [], tmp_path / "out"
    before, _ = sweep(batch_in(tmp_path, keep_runs=True), *arguments)
    for times in (1, 2):
        lines = [json.loads(line) for line in (out / "done.jsonl").read_text().split("\n")[1:]]
        dict(lines)[before[0]["run"]].update(version="0.0.1", energy_j=times)
        (out / "done.jsonl").write_text("".join(f"\n{json.dumps(line)}" for line in lines))
        after, _ = sweep(batch_in(tmp_path, said, keep_runs=True), *arguments)
        assert after == before
    for name, energy_j in (("set-aside-0.0.1", "1"), ("set-aside-0.0.1-2", "2")):
        (row,) = rows(out / f"{name}.csv")
        assert (row["energy_j"], row["seed"], row["run"]) == (energy_j, "1", before[0]["run"])
        assert [one.name for one in (out / name / "runs").iterdir()] == [row["run"]]
    assert (len(said), len(list((out / "runs").iterdir()))) == (2, 2)


def test_an_edit_to_a_module_on_the_path_makes_new_runs(tmp_path, monkeypatch):
    library = write(tmp_path / "lib", "def step(): return 1\n", "far_away.py")
    monkeypatch.syspath_prepend(library.parent)
    source = "import far_away\nclass Mine(mf.Scheme):\n    def f(self): far_away.step()\n"
    arguments = "thesis", {}, 1, keys_for(tmp_path, source)
    try:
        sweep(batch_in(tmp_path), *arguments)
        library.write_text("def step(): return 2\n")
        with pytest.raises(BadInput, match="An edit to a scheme"):
            sweep(batch_in(tmp_path), *arguments)
    finally:
        sys.modules.pop("far_away", None)


def test_a_soak_that_never_reaches_a_sometimes_fails(tmp_path):
    keys = keys_for(tmp_path, TWO_LEADERS)
    done = motefield("soak", "thesis", "--runs", 2, *as_options(*keys), "--out", tmp_path / "out")
    assert done.returncode == 1
    assert 'Failed: No run reached "elected" of OneLeader' in done.stderr
    with pytest.raises(mf.RunFailed, match="No run reached"):
        mf.soak("thesis", dict(map(key_and_value, keys)), runs=1, out=tmp_path / "api")


def test_a_check_that_never_applies_has_not_reached_its_sometimes(tmp_path):
    source = TWO_LEADERS.replace("leaders = ()", "def applies(self): return False")
    soaked = soak(batch_in(tmp_path), 1, 1, keys_for(tmp_path, source, "AllLead"), "thesis")
    assert ["applied to no run" in one for one in soaked.untested] == [True]


@pytest.mark.parametrize(
    ("more", "words"),
    [("", "tested only for crashes"), ("converges = True", "not tested: one-track, quiet.")],
)
def test_a_soak_says_how_little_it_tested(tmp_path, more, words):
    said = []
    keys = keys_for(tmp_path, f"class Mine(mf.Scheme):\n    '''Idle.'''\n    {more}")
    assert soak(batch_in(tmp_path, said), 1, 1, keys, "thesis").untested == []
    assert words in said[-1]


def test_a_soak_with_no_time_for_faults_is_refused(tmp_path):
    with pytest.raises(BadInput, match="leaves no time for faults"):
        soak(batch_in(tmp_path), 1, 1, [*keys_for(tmp_path, IDLE), "calm_s=2"], "thesis")


@pytest.mark.parametrize("kind", ["class", "program"])
def test_a_shrunk_case_replays_after_a_move_with_the_users_files(tmp_path, kind):
    home = tmp_path / "before"
    file = write(home / "code", TWO_LEADERS)
    (home / "nodes.csv").write_text("x,y\n0,0\n5,5\n")
    answer = '[{"effect":"role","name":"leader"}]'
    (home / "code/lead.sh").write_text(f"while read -r _; do echo '{answer}'; done\n")
    scheme = [f"tracker.scheme={file}:AllLead"]
    if kind == "program":
        command = f"tracker.command=['sh', '{home}/code/lead.sh']"
        scheme = ["tracker.scheme=program", command, f"tracker.folder={home}"]
    keys = ["targets=[]", "duration_s=1", "field={}", f"field.layout={home}/nodes.csv", *scheme]
    soaked = soak(batch_in(home), 1, 1, [*keys, f"checks={file}:OneLeader"], "thesis")
    assert soaked.failures[0].cause.startswith("OneLeader")
    moved = shutil.move(home, tmp_path / "after") / "out"
    for n, case in enumerate([mf.load(moved).failures[0].scenario, *moved.glob("scenarios/*")]):
        summary = run(tmp_path / f"again-{n}", scenario=case)
        assert summary["violations"][0]["invariant"] == "OneLeader"


def test_a_mean_says_when_it_is_of_fewer_runs_and_a_censored_one_is_not_given():
    values = [(1.0, 4.0), (3.0, 5.0), (None, None)]
    common = {"status": "complete", "crashed": False, "version": ""}
    (line,) = summarise([common | {"rmse_m": a, "first_death_s": b} for a, b in values], [])
    assert table_of([line], [], ["rmse_m"])[1][0] == "2 ± 13 (2 runs)"
    assert line["first_death_s"] is None
