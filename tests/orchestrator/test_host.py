"""The checks of `doctor`, on a made-up host."""

import os
from types import SimpleNamespace

import pytest

from orchestrator import host
from orchestrator.containers import daemon
from orchestrator.errors import BadInput
from orchestrator.options import Options
from orchestrator.scenario.load import load_scenario
from orchestrator.world.build import build_world
from tests.runs import motefield, run

INFO = {"ServerVersion": "28", "NCPU": 2, "CgroupVersion": "2", "OperatingSystem": "Linux"}
LINUX_DEFAULTS = {
    "meminfo": "MemAvailable: 16000000 kB",
    "sys/fs/file-max": "9000000",
    "sys/fs/inotify/max_user_instances": "128",
    "sys/net/ipv4/neigh/default/gc_thresh3": "1024",
}


@pytest.fixture
def proc(tmp_path, monkeypatch):
    for name, text in LINUX_DEFAULTS.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    engine = SimpleNamespace(base_url="http+docker://localhost", info=lambda: INFO)
    monkeypatch.setattr(daemon, "api", lambda: engine)
    monkeypatch.setattr(host, "PROC", tmp_path)
    monkeypatch.setattr(host, "CGROUP", tmp_path)
    monkeypatch.setattr(host.sys, "platform", "linux")
    return tmp_path


def troubles(nodes, per_container=1):
    world = build_world(load_scenario("thesis", [f"field.nodes={nodes}"]))
    findings = host.examine(world, Options("docker", per_container=per_container))
    return {one.subject: (one.verdict, one.fix) for one in findings if one.verdict != "ok"}


def test_a_stock_linux_takes_a_small_field_and_is_told_how_to_take_a_large_one(proc):
    assert troubles(20) == {}
    found = troubles(300)
    assert (found["Neighbour table"][0], found["inotify"][0]) == ("tight", "unfit")
    for _, fix in found.values():
        for setting in fix.split("`")[1].removeprefix("sudo sysctl -w ").split():
            key, value = setting.split("=")
            (proc / "sys" / key.replace(".", "/")).write_text(value)
    assert troubles(300) == {}


def test_the_advice_to_share_containers_works_too(proc):
    advice = troubles(2000)
    assert set(advice) == {"Bridge", "Memory", "Neighbour table", "inotify"}
    assert troubles(2000, int(advice["inotify"][1].split()[-1].strip("."))) == {}


def test_run_refuses_before_it_writes_anything(proc):
    (proc / "memory.max").write_text(str(500 << 20))
    with pytest.raises(BadInput, match="needs 2,150 MB, and can have 500"):
        run(proc / "run", engine="processes")
    assert not (proc / "run").exists()


def test_a_missing_engine_counts_only_if_it_is_asked_for(tmp_path):
    environment = os.environ | {"DOCKER_HOST": f"unix://{tmp_path}/none.sock"}
    done = motefield("doctor", "--set", "field.nodes=20", env=environment)
    assert (done.returncode, "on docker: not fit" in done.stdout) == (0, True)
    assert motefield("doctor", "--engine", "docker", env=environment).returncode == 1
    done = motefield("run", "--engine", "docker", "--out", tmp_path / "run", env=environment)
    assert (done.returncode, "systemctl start docker" in done.stderr) == (2, True)
