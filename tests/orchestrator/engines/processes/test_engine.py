"""Real processes: how they start, fail and end."""

import os
import signal
import sqlite3
import subprocess
from contextlib import closing, contextmanager

import psutil
import pytest
import zmq

from motefield.orchestrator.engines.processes import engine, turns
from tests.runs import (
    SMALL,
    as_options,
    command,
    fresh_motefield,
    journal,
    rows,
    run,
    run_until,
    summary_of,
    wait_for,
)

TINY = ("field.nodes=8", "field.width_m=40", "field.height_m=40")
FAULTY = """
import os, time
from motefield.network.vocabulary.effects import SetTimer
from motefield.node.interface.scheme import Scheme

class Crashes(Scheme):
    def on_start(self, now_s):
        if self.site.id == 3:
            yield SetTimer("crash", 0.3)

    def on_timer(self, now_s, key):
        return 1 / 0

class NeverStarts(Scheme):
    def on_start(self, now_s):
        if self.site.id == 3:
            raise OSError("no microphone")

class Hangs(Scheme):
    def on_start(self, now_s):
        if self.site.id == 3:
            yield SetTimer("hang", 0.1)

    def on_timer(self, now_s, key):
        time.sleep(600)
"""


def stored(out):
    if not (out / "sink.sqlite-wal").exists():
        return 0
    with closing(sqlite3.connect(out / "sink.sqlite")) as database:
        try:
            return database.execute("SELECT count(*) FROM estimates").fetchone()[0]
        except sqlite3.OperationalError:
            return 0


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def tracking(out):
    """A long run that has begun to track. Afterwards, none of its processes may be left."""
    arguments = command("run", "thesis", *as_options(*SMALL), "--out", out)
    with subprocess.Popen(arguments, stderr=subprocess.DEVNULL, start_new_session=True) as process:
        try:
            wait_for(lambda: stored(out) >= 2)
            family = psutil.Process(process.pid).children(recursive=True)
            yield process, family
            process.wait(60)
        finally:
            process.kill()
    wait_for(lambda: all(map(is_gone, family)), within_s=5)


def named(family, name):
    return next(process for process in family if process.name() == name)


def test_spawning_from_a_folder_whose_files_have_our_names(tmp_path):
    for name in ("network", "node", "sink", "estimation", "orchestrator"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('shadowed')")
    options = as_options(*TINY, "duration_s=2")
    environment = os.environ | {"MOTEFIELD_START": "spawn"}
    done = fresh_motefield("run", "thesis", *options, cwd=tmp_path, env=environment)
    assert done.returncode == 0, done.stderr
    (folder,) = (tmp_path / "runs").iterdir()
    assert summary_of(folder)["estimates"] > 2


def test_two_runs_at_once_and_ctrl_c(tmp_path):
    with tracking(tmp_path / "a") as (first, _), tracking(tmp_path / "b") as (second, _):
        for process in (first, second, first):
            os.killpg(process.pid, signal.SIGINT)
    assert (first.returncode, second.returncode) == (130, 130)
    for folder in (tmp_path / "a", tmp_path / "b"):
        summary = summary_of(folder)
        assert summary["status"] == "interrupted"
        assert "foreign" not in summary["drops"]
        assert len(rows(folder / "estimates.csv")) == summary["estimates"] >= 2
        assert float(rows(folder / "truth.csv")[-1]["t_s"]) == pytest.approx(summary["duration_s"])


def test_kill_9_of_the_orchestrator_leaves_no_process_and_loses_no_estimate(tmp_path):
    with tracking(tmp_path) as (process, family):
        assert len(family) == 30 + 2
        named(family, "mote-4").suspend()
        process.kill()
    assert stored(tmp_path) >= 2


def test_kill_9_of_the_nursery_fails_the_run_and_leaves_no_process(tmp_path):
    with tracking(tmp_path) as (process, _):
        psutil.Process(process.pid).children()[0].kill()
    assert (process.returncode, summary_of(tmp_path)["status"]) == (1, "failed")


def test_rubbish_on_every_port_is_counted_and_a_killed_node_is_reported(tmp_path):
    with tracking(tmp_path) as (process, family), zmq.Context() as context:
        listening = [c.laddr for p in family for c in p.net_connections() if c.status == "LISTEN"]
        assert [address.ip for address in listening] == ["127.0.0.1"] * 31
        for address in listening:
            with context.socket(zmq.PUSH) as socket:
                socket.connect(f"tcp://127.0.0.1:{address.port}")
                socket.send_multipart([b"x", bytes(100), bytes(100_000)])
        before = stored(tmp_path)
        wait_for(lambda: stored(tmp_path) > before + 1)
        victim = named(family, "mote-4")
        victim.kill()
        wait_for(lambda: '"outside"' in (tmp_path / "events.jsonl").read_text())
        process.terminate()
    summary = summary_of(tmp_path)
    assert [summary["drops"][cause] for cause in ("malformed", "foreign", "oversized")] == [31] * 3
    assert "from outside the run: node 4." in summary["warnings"][-1]


@pytest.mark.parametrize(
    ("engine", "scheme", "words"),
    [
        ("processes", "Crashes", ["Node 3 crashed", "return 1 / 0", "ZeroDivisionError"]),
        ("virtual", "Crashes", ["Node 3 crashed", "return 1 / 0", "ZeroDivisionError"]),
        ("processes", "NeverStarts", ["Node 3 crashed", "OSError: no microphone"]),
        ("virtual", "NeverStarts", ["Node 3 crashed", "OSError: no microphone"]),
        ("processes", "Hangs", ["Node 3 hung", "time.sleep(600)"]),
    ],
)
def test_a_broken_node_fails_the_run(tmp_path, monkeypatch, engine, scheme, words):
    if scheme == "Hangs":
        monkeypatch.setattr(turns, "HUNG_AFTER_S", 5)
    (tmp_path / "faulty.py").write_text(FAULTY)
    choice = f"tracker.scheme={tmp_path}/faulty.py:{scheme}"
    summary = run(tmp_path / "run", *TINY, "duration_s=1.5", choice, engine=engine)
    assert summary["status"] == "failed"
    assert all(word in summary["error"] for word in words), summary["error"]


def test_nodes_that_hang_together_are_given_up_together(tmp_path, monkeypatch):
    source = FAULTY.replace("self.site.id == 3", "True")
    (tmp_path / "faulty.py").write_text(source)
    describe, hangs = turns.Turns._describe_hang, []
    monkeypatch.setattr(turns, "HUNG_AFTER_S", 1.5)
    monkeypatch.setattr(
        turns.Turns, "_describe_hang", lambda *given: hangs.append(1) or describe(*given)
    )
    choice = f"tracker.scheme={tmp_path}/faulty.py:Hangs"
    summary = run(tmp_path / "run", *TINY, "field.nodes=3", choice, engine="processes")
    assert (summary["error"].split(",")[0], len(hangs)) == ("Node 0 hung", 1)


def test_a_station_that_never_registers_fails_the_run(tmp_path, monkeypatch):
    start = engine.LocalHosts.start
    monkeypatch.setattr(
        engine.LocalHosts, "start", lambda hosts, stations: start(hosts, stations[:-1])
    )
    monkeypatch.setattr(engine.LocalHosts, "stall_s", 5)
    assert run(tmp_path, *TINY, engine="processes")["error"] == "Node 7 never started."


def test_an_empty_battery_ends_a_process_without_failing_the_run(tmp_path):
    summary = run(tmp_path, *TINY, "duration_s=3", "energy.battery_j=0.004", engine="processes")
    assert summary["status"] == "complete"
    dead = {line["node"] for line in journal(tmp_path, "died")}
    assert dead == {
        int(n["node"]) for n in rows(tmp_path / "nodes.csv") if n["energy_j"] == "0.004000000"
    }
    assert dead


SHOUT = """
from typing import NamedTuple
import motefield as mf

class Shout(NamedTuple):
    pass

class Echo(NamedTuple):
    pass

class ToAll(mf.Scheme):
    messages = (Shout, Echo)
    echoes = 0

    def on_start(self, now_s):
        if self.site.id == 0:
            yield mf.SetTimer("shout", 0.1)

    def on_timer(self, now_s, key):
        yield mf.Broadcast(range(400), Shout())

    def on_message(self, now_s, sender, message):
        if type(message) is Shout:
            yield mf.Broadcast([sender], Echo())
            return
        self.echoes += 1
        if self.echoes == len(self.site.neighbours.ids):
            yield mf.Note("finished")
"""


def test_every_copy_of_a_broadcast_to_399_processes_arrives_and_so_does_every_answer(tmp_path):
    (tmp_path / "shout.py").write_text(SHOUT)
    keys = ("field.nodes=400", "field.width_m=60", "field.height_m=60", "duration_s=24")
    scheme = f"tracker.scheme={tmp_path}/shout.py:ToAll"
    summary = run_until("finished", tmp_path / "run", *keys, scheme, "radio.collisions=false")
    assert (summary["received"], summary["drops"]) == (2 * 399, {})
