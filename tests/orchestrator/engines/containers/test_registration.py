"""What the containers do, played by plain processes on the loopback. No Docker is needed."""

import contextlib
import os
import signal
import socket
import subprocess
import sys

import psutil
import pytest
import zmq

from motefield.network.sockets.zeromq import Seal
from motefield.orchestrator.engines.processes.control_server import ControlServer
from tests.runs import as_options, faults_in, journal, rows, run, summary_of, wait_for
from tests.services import free_port, is_listening

FIELD = ("field.nodes=12", "field.width_m=50", "field.height_m=50")
PROGRAM = "import time; {}; from motefield import container; container.DISMISS_FOR_S = 0; {}"
SCHEME = """
from motefield.node.interface.scheme import Scheme

class Broken(Scheme):
    def on_start(self, now_s):
        return 1 / (self.site.id - 5) and ()
"""


class Containers:
    def __init__(self, folder):
        self.out, self.port, self.processes = folder / "run", free_port(), []

    def start(self, role, name, *arguments, first="pass", then="pass", secret="s" * 16):
        environment = os.environ | {
            "MOTEFIELD_ORCHESTRATOR": f"127.0.0.1:{self.port}",
            "MOTEFIELD_LISTEN": "127.0.0.1",
            "MOTEFIELD_SECRET": secret,
            "MOTEFIELD_NAME": name,
            "OPENBLAS_NUM_THREADS": "1",
        }
        program = PROGRAM.format(first, f"{then}; container.main()")
        command = [sys.executable, "-c", program, role, *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        self.processes.append(subprocess.Popen(command, env=environment, **pipes))
        return self.processes[-1]

    def orchestrator(self, *overrides, **options):
        arguments = ("thesis", *as_options(*FIELD, *overrides), "--out", self.out)
        return self.start("orchestrator", "o", *arguments, "--per-container", 4, **options)

    def stations(self, count=3):
        return [self.start("sink", "sink")] + [self.start("node", f"n{i}") for i in range(count)]


@pytest.fixture
def containers(tmp_path):
    made = Containers(tmp_path)
    yield made
    for process in made.processes:
        if process.poll() is None:
            freeze(process, signal.SIGKILL)
        process.communicate()


def until(process, words):
    return next(line for line in process.stdout if words in line)


def ended(process):
    said = process.stdout.read()
    return process.wait(), said


def test_any_order_of_starting_and_every_fault_without_a_docker_socket(containers):
    stations = containers.stations()
    faults = """faults=[{at_s=1, for_s=0.5}, {at_s=1, action='pause', who=11, for_s=1},
        {at_s=2.5, who='sink', for_s=0.3}, {at_s=2.5, action='drain', who=10}]"""
    assert ended(containers.orchestrator("duration_s=5", faults))[0] == 0
    assert [ended(process)[0] for process in stations] == [0] * 4
    summary = summary_of(containers.out)
    assert (summary["engine"], summary["containers"], summary["violations"]) == ("docker", 3, [])
    assert summary["drops"]["dead"] > 0
    assert len(journal(containers.out, "register")) == 13 + 2
    assert float(rows(containers.out / "estimates.csv")[-1]["t_s"]) > 3.5


def test_hosts_whose_clocks_are_hours_apart_agree_on_the_time(containers):
    containers.start("sink", "sink")
    for i, skew_s in enumerate((7200, -3, 0.25)):
        first = f"true = time.monotonic; time.monotonic = lambda: true() + {skew_s}"
        containers.start("node", f"n{i}", first=first)
    assert ended(containers.orchestrator("duration_s=4", "radio.latency_ms=20"))[0] == 0
    summary = summary_of(containers.out)
    assert (summary["held"] > 0.8, summary["median_error_m"] < 0.2) == (True, True)
    sends = reversed(journal(containers.out, "send"))
    sent_s = {(line["src"], line["seq"]): line["t_s"] for line in sends}
    arrivals = journal(containers.out, "recv")
    assert min(line["t_s"] - sent_s[line["src"], line["seq"]] for line in arrivals) > 0.019


def said_in(containers, words, count=1):
    file = containers.out / "events.jsonl"
    wait_for(lambda: file.exists() and file.read_text().count(words) >= count)


def freeze(container, number):
    with contextlib.suppress(psutil.NoSuchProcess):
        for process in (supervisor := psutil.Process(container.pid), *supervisor.children()):
            process.send_signal(number)


def interrupted(containers, orchestrator):
    """Returns what befell each station."""
    orchestrator.terminate()
    assert ended(orchestrator)[0] == 130
    assert summary_of(containers.out)["violations"] == []
    lines, stories = faults_in(containers.out), {}
    for line in lines:
        stories.setdefault(line["node"], []).append(line.get("action", line["event"]))
    run(
        again := containers.out.with_name("again"),
        f"duration_s={lines[-1]['t_s'] + 0.01}",
        scenario=containers.out / "scenario.toml",
    )
    assert faults_in(again) == lines
    return stories


def test_a_spare_stands_by_and_takes_the_place_of_a_lost_container(containers):
    orchestrator, (_, victim, *_) = containers.orchestrator("duration_s=600"), containers.stations()
    until(orchestrator, "starts track")
    had = until(victim, "Running")
    until(spare := containers.start("node", "spare"), "one too many")
    victim.kill()
    assert until(spare, "Running") == had
    said_in(containers, '"restart"', 4)
    until(returned := containers.start("node", "n0"), "one too many")
    assert list(interrupted(containers, orchestrator).values()) == [["kill", "restart"]] * 4
    assert ended(returned)[0] == 0


def test_a_container_that_freezes_is_paused_and_the_clock_does_not_wait_for_it(containers):
    orchestrator, (sink, *_) = containers.orchestrator("duration_s=600"), containers.stations()
    until(orchestrator, "starts track")
    for number, said in ((signal.SIGSTOP, "from outside"), (signal.SIGCONT, "Resumed")):
        freeze(sink, number)
        until(orchestrator, said)
    assert interrupted(containers, orchestrator) == {"sink": ["pause", "resume"]}


def test_a_silent_container_that_is_replaced_gives_up_its_nodes_when_it_is_back(containers):
    orchestrator, (_, old, *_) = containers.orchestrator("duration_s=600"), containers.stations()
    until(orchestrator, "starts track")
    had = until(old, "Running")
    freeze(old, signal.SIGSTOP)
    said_in(containers, '"outside"', 4)
    assert until(containers.start("node", "new"), "Running") == had
    said_in(containers, '"restart"', 4)
    freeze(old, signal.SIGCONT)
    until(old, "has been replaced")
    until(old, "one too many")
    assert psutil.Process(old.pid).children() == []
    stories = interrupted(containers, orchestrator)
    assert list(stories.values()) == [["pause", "kill", "restart"]] * 4


@pytest.mark.parametrize(
    ("action", "story"),
    [("kill", ["kill", "kill", "restart"]), ("pause", ["pause", "pause", "resume"])],
)
def test_a_fault_does_not_end_while_its_container_is_silent(containers, action, story):
    fault = f"faults=[{{at_s=0, action='{action}', who=0, for_s=4}}]"
    orchestrator, (_, *nodes) = (
        containers.orchestrator("duration_s=600", fault),
        containers.stations(),
    )
    (holder,) = [one for one in nodes if "node 0," in until(one, "Running")]
    until(holder, f"node 0: {action}")
    freeze(holder, signal.SIGSTOP)
    said_in(containers, '"t_s":5.')
    supervisor = psutil.Process(holder.pid)
    for process in supervisor.children():
        if process.name() != "mote-0":
            process.resume()
    supervisor.resume()
    said_in(containers, f'"node":0,"event":"{story[-1]}"')
    assert interrupted(containers, orchestrator)[0] == story


def test_too_few_containers_fail_the_run_and_strangers_do_not_make_up_the_number(containers):
    stations = containers.stations(2)
    containers.start("node", "stranger", secret="t" * 16)
    module = "motefield.orchestrator.engines.containers.container_hosts"
    impatient = f"from {module} import ContainerHosts; ContainerHosts.stall_s = 8"
    orchestrator = containers.orchestrator(then=impatient)
    wait_for(lambda: is_listening(containers.port))
    with socket.create_connection(("127.0.0.1", containers.port)) as connection:
        connection.sendall(bytes(range(200)))
        code, said = ended(orchestrator)
    assert (code, summary_of(containers.out)["strangers"] >= 2) == (1, True)
    assert "need 3, and 2 came" in said
    assert "--scale node=3, or set field.nodes=8" in said
    assert [ended(process)[0] for process in stations] == [0] * 3


def test_a_refused_scenario_sends_the_containers_home(containers):
    node = containers.start("node", "n0")
    orchestrator = containers.orchestrator("radio.los=1", then="container.DISMISS_FOR_S = 6")
    assert ended(node)[0] == 0
    code, said = ended(orchestrator)
    assert code == 2
    assert "MOTEFIELD_ARGS" in said


def test_containers_end_when_the_orchestrator_is_killed(containers):
    orchestrator, stations = containers.orchestrator("duration_s=600"), containers.stations()
    until(orchestrator, "starts track")
    orchestrator.kill()
    assert all("The orchestrator has gone" in ended(process)[1] for process in stations)


def test_the_traceback_of_a_users_scheme_reaches_the_orchestrator(containers, tmp_path):
    (tmp_path / "mine.py").write_text(SCHEME)
    containers.stations()
    code, said = ended(containers.orchestrator(f"tracker.scheme={tmp_path}/mine.py:Broken"))
    assert code == 1
    assert all(words in said for words in ("Node 5 crashed", 'mine.py", line 6', "ZeroDivision"))


def test_a_registration_counts_once_and_only_with_the_secret():
    heard = []
    control = ControlServer(1, b"secret", "127.0.0.1", lambda *message: heard.append(message))
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.connect(control.address)
        for secret, launch in ((b"guess", 5), (b"secret", 1), (b"secret", 1), (b"secret", 2)):
            socket.send(Seal(secret).pack("hello", 7, launch, 1))
        wait_for(lambda: control.take() and len(heard) == 2)
    control.close()
    assert heard == [(7, 1, "hello"), (7, 2, "hello")]
