"""Real containers, under `--engine docker`."""

import contextlib
import json
import os
import re
import secrets
import shutil
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import psutil
import pytest
from docker import APIClient
from docker.errors import APIError

from benchmarks.programs import built
from motefield.orchestrator.engines.containers import cleanup
from motefield.orchestrator.engines.containers.base_image import LOCAL_BASE
from motefield.orchestrator.engines.containers.docker_client import api, identity
from motefield.orchestrator.engines.containers.image import deploy_file
from tests.motefield.test_one_name import totals_beside_own_modules
from tests.programs import need_compiler, tracker
from tests.runs import (
    as_options,
    command,
    faults_in,
    fresh_motefield,
    journal,
    journal_so_far,
    motefield,
    rows,
    run,
    summary_of,
    wait_for,
)
from tests.services import subscribed, tshark

ROOT = Path(__file__).parents[4]
TINY = ("field.nodes=6", "field.width_m=40", "field.height_m=40")

pytestmark = pytest.mark.xdist_group("docker")  # each run clears away what a killed one has left


def made_by(process):
    owner = {"label": f"{cleanup.OWNER}={process.pid}@{os.uname().nodename}"}
    return api().containers(all=True, filters=owner) + api().networks(filters=owner)


def states(process):
    return [one.get("State") for one in made_by(process)]


@contextlib.contextmanager
def launched(out, *options):
    arguments = command("run", "thesis", "--engine", "docker", "--out", out, *as_options(*TINY))
    with subprocess.Popen([*arguments, *options], stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_script_beside_its_own_node_sink_and_network(image, tmp_path):
    assert totals_beside_own_modules(tmp_path, "docker") == ["6.0"]


def test_the_engine_strikes_containers_and_removes_them_after_ctrl_c(image, tmp_path, mosquitto):
    mosquitto.start()
    faults = "faults=[{at_s=1, who=2, for_s=3}, {at_s=1, action='pause', who=3, for_s=3}]"
    options = (*as_options(faults, "duration_s=600"), "--mqtt", mosquitto.url)
    with subscribed(mosquitto.port) as subscriber, launched(tmp_path, *options) as process:
        wait_for(lambda: {"exited", "paused"} <= set(states(process)))
        active = {one["Names"][0][-6:]: one["State"] for one in made_by(process) if "State" in one}
        assert (active["node-2"], active["node-3"]) == ("exited", "paused")
        wait_for(lambda: states(process).count("running") == 8)
        wait_for(lambda: '"node":2,"event":"register"' in _since_restart(tmp_path))
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 130
        assert subscriber.has_all_of(rows(tmp_path / "estimates.csv"))
    assert made_by(process) == []
    assert (summary_of(tmp_path)["status"], summary_of(tmp_path)["violations"]) == (
        "interrupted",
        [],
    )


def test_the_engine_notices_what_docker_does_to_a_container_that_it_has_itself_paused(
    image, tmp_path
):
    def said(words):
        wait_for(lambda: (file := tmp_path / "events.jsonl").exists() and words in file.read_text())

    options = as_options("faults=[{at_s=0, action='pause', who=3, for_s=0.01}]", "duration_s=600")
    with launched(tmp_path, *options) as process:
        said('"t_s":1.')
        (name,) = {
            one["container"]
            for one in journal_so_far(tmp_path)
            if one["event"] == "register" and one["node"] == 3
        }
        for verb, words in (
            ("pause", '"pause","who":"node","outside"'),
            ("unpause", '"resume","outside"'),
            ("kill", '"kill","who":"node","outside"'),
            ("start", '"restart","outside"'),
        ):
            getattr(api(), verb)(name)
            said(words)
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 130
    assert [line["node"] for line in faults_in(tmp_path)] == [3] * 6
    assert made_by(process) == []


def test_the_register_stays_linearizable_when_docker_kills_its_leader(image, tmp_path):
    def seen(event, **fields):
        lines = journal_so_far(tmp_path)
        return [one for one in lines if one["event"] == event and fields.items() <= one.items()]

    keys = as_options("faults=[]", "duration_s=15", "calm_s=0")
    arguments = command("run", "register", "--engine", "docker", "--out", tmp_path, *keys)
    with subprocess.Popen(arguments, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(lambda: seen("workload_reply"))
            leader = seen("role", name="leader")[-1]["node"]
            api().kill(seen("register", node=leader)[0]["container"])
            assert process.wait(240) == 0
        finally:
            process.kill()
    (kill,), summary = faults_in(tmp_path), summary_of(tmp_path)
    assert (kill["node"], kill["outside"], summary["checks"]["linearizable"]) == (
        leader,
        True,
        True,
    )
    assert seen("workload_reply")[-1]["t_s"] > kill["t_s"] + 1


def _since_restart(out):
    return (out / "events.jsonl").read_text().partition('"restart"')[2]


def test_after_kill_9_everything_goes_by_itself_even_what_is_paused(image, tmp_path):
    options = as_options("faults=[{at_s=0.5, action='pause', who=3}]", "duration_s=600")
    with launched(tmp_path, *options) as process:
        wait_for(lambda: "paused" in states(process))
    wait_for(lambda: not made_by(process))
    assert summary_of(tmp_path)["status"] == "interrupted"


def test_without_the_janitor_the_containers_end_and_the_next_run_clears_them(image, tmp_path):
    with launched(tmp_path / "a", "--per-container", "3", "--set", "duration_s=600") as process:
        next(line for line in process.stderr if "Running" in line)
        (cleaner,) = psutil.Process(process.pid).children()
        cleaner.kill()
    wait_for(lambda: states(process).count("exited") == 4)
    scheme = f"tracker.scheme={ROOT}/examples/baton.py:Baton"
    options = (
        "--set",
        scheme,
        "--per-container",
        6,
        "--out",
        tmp_path / "b",
        *as_options(*TINY, "duration_s=2"),
    )
    done = motefield("run", "thesis", "--engine", "docker", *options)
    assert done.returncode == 0, done.stderr
    assert made_by(process) == []
    summary = summary_of(tmp_path / "b")
    assert (summary["containers"], summary["frames"]["Turn"] > 0) == (1, True)


def quick_run(out, **options):
    keys = as_options(*TINY, "duration_s=1")
    line = ("run", "thesis", "--engine", "docker", "--per-container", 6, *keys, "--out", out)
    return fresh_motefield(*line, **options)


@contextlib.contextmanager
def stranger_on(network, image):
    """A container without our labels. Docker refuses to remove its network, as after a miscount."""
    name = f"stranger-{secrets.token_hex(3)}"
    host = {"NetworkMode": network}
    api().create_container(image, ["600"], entrypoint=["sleep"], name=name, host_config=host)
    try:
        api().start(name)
        yield name
    finally:
        api().remove_container(name, force=True)


def test_a_network_that_cannot_be_removed_costs_neither_its_run_nor_the_next(image, tmp_path):
    with launched(tmp_path / "a", "--per-container", "6", "--set", "duration_s=5") as process:
        (network,) = wait_for(lambda: [one for one in made_by(process) if "IPAM" in one])
        name = network["Name"]
        with stranger_on(name, image) as stranger:
            said = process.stderr.read()
            assert process.wait(120) == 0
            following = quick_run(tmp_path / "b")
    advice = f"docker network disconnect {name} {stranger}; docker network rm {name}"
    assert advice in said
    assert advice in summary_of(tmp_path / "a")["warnings"][-1]
    assert (tmp_path / "a/report.html").exists()
    assert (following.returncode, advice in following.stderr) == (0, True)
    assert "report.html" in following.stdout
    assert not any(name in warning for warning in summary_of(tmp_path / "b")["warnings"])
    assert cleanup.remove(name) == []
    assert made_by(process) == []


def test_a_run_takes_a_network_that_was_left_if_docker_can_make_no_more(
    image, tmp_path, monkeypatch
):
    def refuse(*_, **__):
        raise APIError("could not find an available, non-overlapping IPv4 address pool")

    with subprocess.Popen(["true"]) as gone:
        name = f"motefield-{secrets.token_hex(4)}"
    labels = {cleanup.RUN: name, cleanup.OWNER: f"{gone.pid}@{os.uname().nodename}"}
    api().create_network(name, internal=True, labels=labels)
    try:
        with monkeypatch.context() as patch:
            patch.setattr(APIClient, "create_network", refuse)
            patch.setattr(APIClient, "remove_network", refuse)
            summary = run(tmp_path, *TINY, "duration_s=1", engine="docker", per_container=6)
    finally:
        api().remove_network(name)
    assert summary["status"] == "complete"


@pytest.mark.parametrize(
    "config", [{"credsStore": "absent"}, {"credHelpers": {"registry.example": "absent"}}]
)
def test_an_image_is_built_though_a_credential_helper_is_missing(image, tmp_path, config):
    (tmp_path / "config.json").write_text(json.dumps(config))
    base = f"motefield-test:{secrets.token_hex(4)}"  # a new name for the base makes a new tag
    api().tag(LOCAL_BASE if identity(LOCAL_BASE) else image, *base.split(":"))
    program = "from motefield.orchestrator.engines.containers.image import ensure_image"
    program += "; print(ensure_image(len))"
    environment = os.environ | {"DOCKER_CONFIG": str(tmp_path), "MOTEFIELD_BASE": base}
    done = subprocess.run(
        [sys.executable, "-c", program], env=environment, capture_output=True, text=True
    )
    for tag in (*done.stdout.split(), base):
        api().remove_image(tag)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("motefield:")


@pytest.mark.parametrize("text", ['{"auths": {"registry.example": {"auth": "x"}}}', "[1]"])
def test_a_broken_docker_config_is_named(tmp_path, text):
    (tmp_path / "config.json").write_text(text)
    done = quick_run(tmp_path / "run", env=os.environ | {"DOCKER_CONFIG": str(tmp_path)})
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert str(tmp_path / "config.json") in done.stderr


def test_the_image_has_the_tested_version_of_each_library_that_a_run_needs():
    def names(requirements):
        return {re.split("[=>]", one)[0].replace("_", "-") for one in requirements}

    pinned = deploy_file("requirements.txt").read_text().splitlines()[1:]
    assert set(pinned) <= set((ROOT / "constraints.txt").read_text().splitlines())
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert names(pinned) == names(needed) - {"docker", "matplotlib"}


def test_an_election_of_two_files_keeps_its_flash_and_its_checks_in_containers(image, tmp_path):
    shutil.copy(ROOT / "examples/raft.py", tmp_path)
    (tmp_path / "mine.py").write_text("from raft import Raft")
    keys = (f"tracker.scheme={tmp_path}/mine.py:Raft", "duration_s=300", "calm_s=0")
    arguments = command(
        "run", ROOT / "examples/raft.toml", "--engine", "docker", *as_options(*keys)
    )
    out, fault = tmp_path / "run", as_options("faults=[{at_s=0, after='send:Heartbeat', for_s=1}]")

    def role_after_restart():
        lines = [json.loads(one) for one in _since_restart(out).split("\n")[1:-1]]
        back = {line["node"] for line in lines if line["event"] == "register"}
        return next((one for one in lines if one["event"] == "role" and one["node"] in back), None)

    with subprocess.Popen([*arguments, *fault, "--out", out]) as process:
        try:
            role = wait_for(lambda: (out / "events.jsonl").exists() and role_after_restart())
        finally:
            process.send_signal(signal.SIGINT)
    (kill,) = journal(out, "fault")
    saves = [one for one in journal(out, "save") if one["node"] == kill["node"]]
    term, _ = [one["value"] for one in saves if one["t_s"] < kill["t_s"]][-1]
    assert (role["node"], role["detail"], term > 0) == (kill["node"], f"term {term}", True)
    summary = summary_of(out)
    assert (summary["violations"], summary["checks"]["HardCases"]) == ([], True)


def test_containers_have_the_real_radio_and_write_a_capture(image, tmp_path):
    keys = "energy.mote=telosb", "energy.cpu_hz=1e8", "radio.check_hz=16", "duration_s=5"
    with launched(tmp_path, "--pcap", "--per-container", "3", *as_options(*keys)) as process:
        assert process.wait(300) == 0, process.stderr.read()
    summary, packets = summary_of(tmp_path), tshark(tmp_path, "wpan.fcs_ok", "motefield.type")
    assert len(packets) == sum(summary["frames"].values()) > 0
    assert {"Claim", "TRec"} <= {one["motefield.type"][0] for one in packets if len(one) > 1}
    assert 16 * 640e-6 < summary["duty_cycle"] < 1


def test_trickle_in_c_passes_its_checks_in_containers(image, tmp_path):
    need_compiler()
    keys = "field={nodes=9, width_m=60, height_m=60, layout='grid'}", "expect={}"
    keys += "duration_s=9", "calm_s=5", "tracker.settings={updates_s=[0.5], doublings=2}"
    keys += ("faults=[{at_s=0, after='save', who=4, delay_ms=100, for_s=0.5}]",)
    options = {"scenario": built(tmp_path), "engine": "docker", "per_container": 3}
    summary = run(tmp_path / "run", *keys, **options)
    assert (summary["status"], summary["tallies"]["spread_s"]["count"]) == ("complete", 9)
    restored = [one for one in journal(tmp_path / "run", "version") if one["restored"]]
    assert (restored[-1]["node"], restored[-1]["number"]) == (4, 1)


@pytest.mark.parametrize(
    ("program", "said"),
    [
        ("no-such-interpreter", 'The image has no "no-such-interpreter". MOTEFIELD_IMAGE'),
        ("./foreign", "The image cannot run the program."),
    ],
)
def test_a_program_that_the_image_cannot_run(image, tmp_path, program, said):
    (tmp_path / "foreign").write_text("#!/no/such/loader\n")
    (tmp_path / "foreign").chmod(0o755)
    keys = *TINY, tracker(program, folder=str(tmp_path))
    assert said in run(tmp_path / "run", *keys, engine="docker", per_container=6)["error"]
