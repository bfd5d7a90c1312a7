"""Sweeps, soaks, past runs and classes, from a script or a notebook."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import motefield as mf
from tests.runs import COMMAND_WITHIN_S
from tests.runs import motefield as command
from tests.warm import as_a_cell, run_command

ROOT = Path(__file__).parents[2]
FIVE = {"field": {"nodes": 5, "width_m": 40, "height_m": 40}, "targets": [], "duration_s": 1}
CELL = f"""
from typing import NamedTuple
import motefield as mf

class Ping(NamedTuple):
    n: int

seen = []

class Small(mf.Check):
    def on_receive(self, t_s, node, sender, message):
        seen.append(message)
        assert isinstance(message, Ping) and message.n < 2, "it started twice"

class Silent(mf.Check):
    def on_send(self, t_s, node, message):
        assert not isinstance(message, Ping), "it sent a Ping"

class Counts(mf.Scheme):
    messages = (Ping,)

    def on_start(self, now_s):
        yield mf.Save("n", self.site.saved.get("n", 0) + 1)
        yield mf.Broadcast(self.site.neighbours, Ping(self.site.saved["n"]))

scenario = {FIVE} | {{"tracker": {{"scheme": Counts}}, "checks": [Small]}}
mf.run(scenario, {{"radio.collisions": False}}, engine="virtual", out="run")
assert len(seen) == 20
assert mf.run(scenario, out="real").summary["frames"] == {{"Ping": 5}}
swept = mf.sweep(scenario, {{"tracker.scheme": [Counts]}}, seeds=2, jobs=1, out="sweep")
assert [row["tracker.scheme"] for row in swept.results] == ["Counts"] * 2
(failure,) = mf.soak(scenario, {{"checks": [Silent]}}, runs=1, out="soak", check=False).failures
assert "it sent a Ping" in failure.reason
print(failure.scenario)
"""


@pytest.mark.parametrize("how", ["as a cell", "as a script with no guard"])
def test_classes_that_have_no_file_of_their_own(tmp_path, how):
    (tmp_path / "script.py").write_text(CELL)
    if how == "as a cell":
        done = run_command([CELL], tmp_path, None, COMMAND_WITHIN_S, as_a_cell)
    else:  # only a worker that is spawned would run the script again
        line = [sys.executable, "script.py"]
        done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    (tmp_path / "script.py").unlink()
    for scenario, status in (("run/scenario.toml", 0), (done.stdout.strip(), 1)):
        assert command("run", scenario, "--engine", "virtual", cwd=tmp_path).returncode == status


def test_a_class_from_a_file_and_a_check_that_imported_that_file(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    import raft

    terms = []

    class Votes(mf.Check):
        def on_send(self, t_s, node, message):
            terms.extend([message.term] * isinstance(message, raft.Vote))

    monkeypatch.setitem(globals(), "raft", raft)
    for out, scheme in (("a", raft.Raft), ("b", f"{ROOT}/examples/raft.py:Raft")):
        terms.clear()
        keys = {"tracker.scheme": scheme, "checks": [Votes]}
        mf.run(FIVE, keys, engine="virtual", out=tmp_path / out)
        assert terms
        assert (tmp_path / out / "inputs/0/raft.py").exists()


def test_a_past_run_is_read_as_pandas_takes_it():
    past = mf.load(ROOT / "tests/fixtures/format-1")
    estimates, journal = pd.DataFrame(past.estimates), pd.DataFrame(past.journal)
    assert len(estimates) == past.summary["estimates"] > 0
    assert (estimates.x_m.dtype, estimates.step.dtype) == (np.float64, np.int64)
    assert (journal.event == "send").sum() == sum(past.summary["frames"].values())
    assert pd.DataFrame(past.nodes).energy_j.sum() == pytest.approx(past.summary["energy_j"])
    assert list(pd.DataFrame(past.truth)) == ["t_s", "target", "x_m", "y_m"]
    with pytest.raises(mf.BadInput, match="not a run's folder"):
        mf.load(ROOT / "tests")


def test_a_sweep_is_the_commands_and_can_be_loaded(tmp_path):
    raft = ROOT / "examples/raft.toml"
    swept = mf.sweep(raft, {"radio.loss": np.array([0, 0.25])}, seeds=2, out=tmp_path, jobs=1)
    table = pd.DataFrame(swept.results)
    assert table.groupby("radio.loss")["workload.leaderless_s"].count().tolist() == [2, 2]
    assert mf.load(tmp_path).summary == swept.summary
    again = command("sweep", raft, "--vary", "radio.loss=0.0,0.25", "--seeds", 2, "--out", tmp_path)
    assert (again.returncode, "4 of 4 runs done" in again.stderr) == (0, True)


def test_a_failed_run_raises_and_bad_arguments_say_why(tmp_path):
    with pytest.raises(mf.RunFailed, match=r"1 of 1 runs .* failed.\nMissed: expect.max_energy_j"):
        mf.sweep(FIVE, None, {"expect.max_energy_j": 0}, seeds=1, out=tmp_path / "a")
    with pytest.raises(mf.BadInput, match="vary takes a list"):
        mf.sweep(FIVE, {"radio.loss": 0.3}, out=tmp_path / "b")
    with pytest.raises(mf.BadInput, match="runs must be a whole number"):
        mf.soak(FIVE, runs=0, out=tmp_path / "b")
    with pytest.raises(mf.BadInput, match="is a class, and not a scenario"):
        mf.run(mf.Scheme)


def test_seeds_and_speeds_may_be_numpys(tmp_path):
    soaked = mf.soak(runs=np.int64(1), seed=np.int64(3), out=tmp_path / "a")
    assert [row["seed"] for row in soaked.results] == [3]
    assert len(mf.sweep(FIVE, seeds=1, speed=np.int64(50), out=tmp_path / "b").results) == 1


def test_random_fields_cannot_share_one_seed(tmp_path):
    with pytest.raises(mf.BadInput, match="give --seed"):
        mf.soak(None, {"seed": 5}, runs=2, out=tmp_path)


def test_a_sink_half_publishes_an_estimate_and_update_takes_a_list(tmp_path):
    class Half(mf.SinkHalf):
        def on_start(self, now_s):
            yield mf.Publish(mf.Estimate(1, np.int64(0), now_s, np.float32(2.5), 3))

    class Central(mf.Scheme):
        sink_half = Half

        def on_start(self, now_s):
            sensors, belief = self.site.sensors([self.site.id]), mf.Belief.at_rest((1, 1), 1.0)
            by_list, by_array = (mf.update(belief, sensors, one) for one in ([5], np.array([5.0])))
            assert by_list.position == by_array.position != belief.position

    result = mf.run(FIVE, {"tracker.scheme": Central}, engine="virtual", out=tmp_path)
    assert [(row["x_m"], row["y_m"], row["leader"]) for row in result.estimates] == [(2.5, 3, -1)]
