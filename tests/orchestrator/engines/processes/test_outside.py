"""A process that is stopped or killed by hand does not hold up the others."""

import os
import signal

import psutil
import pytest

from motefield.orchestrator.engines.hooks import Observer
from motefield.orchestrator.engines.processes import turns
from tests.own import play
from tests.runs import faults_in, journal, replayed, wait_for

# Node 0 greets node 1 ten times a second. Each says which process it is.
SOURCE = """
import os
class Mine(mf.Scheme):
    messages = (Ping,)
    def on_start(self, now_s):
        yield mf.Note("process", {"pid": os.getpid()})
        if self.site.id == 0: yield mf.SetTimer("greet", now_s + 0.1)
    def on_timer(self, now_s, key):
        yield mf.Send(1, Ping(0))
        yield mf.SetTimer("greet", now_s + 0.1)
    def on_delivered(self, now_s, to, message): yield mf.Note("delivered")
    def on_undelivered(self, now_s, to, message): yield mf.Note("undelivered")
"""
OPTIONS = {"engine": "processes", "speed": 1000, "report": False}


class Meddler(Observer):
    """Sends node 1 each signal of `script` in turn, at the first of its events."""

    def __init__(self, *script):
        self.script = list(script)

    def event(self, event):
        if event.event == "process" and event.node == 1:
            self.pid = event.fields["pid"]
        if self.script and event.event == self.script[0][0] and (number := self.script.pop(0)[1]):
            os.kill(self.pid, number)


def story(folder):
    """The events, each once for as long as it repeats."""
    wanted = "delivered", "undelivered", "fault", "resume", "restart"
    names = [
        line.get("action", line["event"]) for line in journal(folder) if line["event"] in wanted
    ]
    return [name for name, before in zip(names, [None, *names], strict=False) if name != before]


@pytest.mark.parametrize("radio", ["thesis", "802.15.4"])
def test_a_stopped_process_is_paused_until_it_runs_again(tmp_path, radio):
    meddler = Meddler(("delivered", signal.SIGSTOP), ("undelivered", signal.SIGCONT))
    keys = f"radio.standard={radio}", "duration_s=60"
    summary = play(tmp_path, SOURCE, *keys, observer=meddler, **OPTIONS)
    *first, last = story(tmp_path / "run")
    assert (first[:4], last) == (["delivered", "pause", "undelivered", "resume"], "delivered")
    assert first[4:] in ([], ["undelivered"])  # its last try may have been just before the resume
    assert summary["status"] == "complete"
    assert summary["warnings"][-1].startswith("Killed or paused from outside the run: node 1.")
    assert faults_in(replayed(tmp_path / "run")) == faults_in(tmp_path / "run")
    assert summary["received"] + sum(summary["drops"].values()) >= summary["frames"]["Ping"]
    times_s = [line["t_s"] for line in journal(tmp_path / "run")]
    assert times_s == sorted(times_s)


def test_the_calm_phase_cannot_resume_a_process_that_is_still_stopped(tmp_path):
    meddler = Meddler(("delivered", signal.SIGSTOP))
    summary = play(tmp_path, SOURCE, "calm_s=1", observer=meddler, **OPTIONS)
    assert story(tmp_path / "run") == ["delivered", "pause", "undelivered"]
    assert story(replayed(tmp_path / "run")) == story(tmp_path / "run")
    assert summary["received"] + sum(summary["drops"].values()) == sum(summary["frames"].values())


def test_a_killed_process_is_dead_until_the_calm_phase_starts_another(tmp_path):
    meddler = Meddler(("delivered", signal.SIGKILL))
    summary = play(tmp_path, SOURCE, "calm_s=1", observer=meddler, **OPTIONS)
    assert story(tmp_path / "run") == ["delivered", "kill", "undelivered", "restart", "delivered"]
    assert (summary["status"], summary["outside_faults"]) == ("complete", 1)
    assert faults_in(replayed(tmp_path / "run")) == faults_in(tmp_path / "run")
    assert len(summary["warnings"]) == 1  # and none that the calm phase was broken


@pytest.mark.parametrize("number", [signal.SIGSTOP, signal.SIGKILL])
@pytest.mark.parametrize("action", ["kill", "pause"])
def test_a_fault_from_outside_at_the_instant_of_the_runs_own_replays_in_order(
    tmp_path, action, number
):
    script = [("restart", 0), ("process", number)] if action == "kill" else [("resume", number)]
    meddler = Meddler(*script)
    faults = f"faults=[{{at_s=0.25, action='{action}', who=1, for_s=0.5, every_s=1}}]"
    summary = play(tmp_path, SOURCE, faults, "duration_s=4", observer=meddler, **OPTIONS)
    assert faults_in(replayed(tmp_path / "run")) == faults_in(tmp_path / "run")
    assert (summary["status"], len(faults_in(tmp_path / "run")) > 2) == ("complete", True)


def test_a_stopped_process_is_noticed_though_it_has_no_turn(tmp_path):
    class Stopping(Observer):
        def event(self, event):
            if event.event == "process" and event.node == 4:
                self.pid = event.fields["pid"]
                os.kill(self.pid, signal.SIGSTOP)
            elif event.event == "fault":
                os.kill(self.pid, signal.SIGCONT)

    play(tmp_path, SOURCE, "duration_s=60", observer=Stopping(), **OPTIONS)
    pause, resume = faults_in(tmp_path / "run")
    assert (pause["node"], pause["action"], resume["event"]) == (4, "pause", "resume")
    assert pause["outside"] is resume["outside"] is True


def test_a_frame_for_a_frozen_process_expires(tmp_path, monkeypatch):
    """The receiver is stopped just as a frame is sent to it, which so waits in its socket."""
    have_sent, frozen = turns.Turns.have_sent, []

    def freeze_first(self, holder, key, orders, afresh=False):
        for receiver, order in orders.items():
            if receiver.id == 1 and order.now_s > 0.55 and not frozen:
                frozen.append(psutil.Process(receiver.pid))
                frozen[0].suspend()
                wait_for(lambda: frozen[0].status() == psutil.STATUS_STOPPED)
                orders = {receiver: order._replace(posted=order.posted - 8)}
        have_sent(self, holder, key, orders, afresh)

    class Thawing(Observer):
        def event(self, event):
            if event.event == "undelivered" and frozen[0].status() == psutil.STATUS_STOPPED:
                frozen[0].resume()

    monkeypatch.setattr(turns.Turns, "have_sent", freeze_first)
    play(tmp_path, SOURCE, "duration_s=60", observer=Thawing(), **OPTIONS)
    pause, _ = faults_in(tmp_path / "run")
    sent_s = {
        line["seq"]: line["t_s"]
        for line in reversed(journal(tmp_path / "run", "send"))
        if line["node"] == 0
    }
    caught = max(seq for seq, t_s in sent_s.items() if t_s <= pause["t_s"])
    fates = [
        one
        for one in journal(tmp_path / "run")
        if one["node"] == 1 and one.get("seq") == caught and one["event"] != "send"
    ]
    assert {(one["event"], one.get("cause")) for one in fates} == {("drop", "paused")}


def test_a_frame_that_the_network_loses_is_sent_again_and_a_lasting_loss_fails_the_run(
    tmp_path, monkeypatch
):
    have_sent = turns.Turns.have_sent
    monkeypatch.setattr(turns, "AGAIN_AFTER_S", 0.05)
    monkeypatch.setattr(
        turns.Turns, "have_sent", lambda *given, afresh=False: afresh and have_sent(*given)
    )
    summary = play(tmp_path, SOURCE, "duration_s=0.25", **OPTIONS)
    assert (summary["frames"], summary["drops"]) == ({"Ack": 2, "Ping": 2}, {})

    def lose(*_, afresh=False):
        monkeypatch.setattr(turns, "HUNG_AFTER_S", 0.2)

    monkeypatch.setattr(turns.Turns, "have_sent", lose)
    error = play(tmp_path, SOURCE, out="cut", **OPTIONS)["error"]
    assert error.startswith("A frame of node 0 did not reach node 1 at tcp://127.0.0.1:")
