"""Real containers under Compose, and what Docker does to them."""

import json
import os
import shutil
from functools import partial

import pytest

from motefield.orchestrator.engines.containers.docker_client import api
from tests.orchestrator.engines.containers.compose import ROOT, Project
from tests.runs import as_options, faults_in, journal, replayed, rows, summary_of, wait_for
from tests.services import subscribed

OWNER = 4321

pytestmark = pytest.mark.xdist_group("docker")


def test_twenty_containers_track_on_a_field_of_their_size(image, tmp_path):
    shutil.copy(ROOT / "deploy/scenario.toml", tmp_path)
    if os.getuid() == 0:
        os.chown(tmp_path, OWNER, OWNER)
    project = Project(image, tmp_path, "scenario.toml --set duration_s=18", MOTEFIELD_NODES="20")
    ours = project.label
    try:
        project.compose("up", "-d")
        with subscribed(project.mqtt_port) as subscriber:
            wait_for(subscriber.estimates)
            wait_for(lambda: not api().containers(filters=ours), within_s=300)
        containers = [api().inspect_container(c) for c in api().containers(all=True, filters=ours)]
        internal = {one["Name"]: one["Internal"] for one in api().networks(filters=ours)}
    finally:
        project.compose("down", "-v")
    assert [one["State"]["ExitCode"] for one in containers] == [0] * 23
    assert "docker.sock" not in json.dumps(containers)
    for one in containers:
        published = (one["HostConfig"]["PortBindings"] or {}).values()
        assert all(binding["HostIp"] == "127.0.0.1" for some in published for binding in some)
        if one["Config"]["Cmd"] == ["node"]:
            assert one["Config"]["User"] == "10001:10001"
            assert [internal[name] for name in one["NetworkSettings"]["Networks"]] == [True]
    out = project.out
    summary = summary_of(out)
    assert (summary["status"], summary["nodes"], summary["held"] > 0.9) == ("complete", 20, True)
    assert len({line["container"] for line in journal(out, "register")}) == 21
    assert [line["event"] for line in faults_in(out)] == ["fault", "restart"]
    assert {file.stat().st_uid for file in out.iterdir()} == {tmp_path.stat().st_uid}
    stored = [(int(row["track"]), int(row["step"])) for row in rows(out / "estimates.csv")]
    heard = [(one["track"], one["step"]) for one in subscriber.estimates()]
    assert len(heard) > 10
    assert heard == stored[-len(heard) :]


def raft(image, folder, *keys):
    for name in ("raft.py", "raft.toml"):
        shutil.copy(ROOT / "examples" / name, folder)
    return Project(image, folder, "raft.toml", *as_options("faults=[]", *keys), MOTEFIELD_NODES="6")


def leader(project):
    return wait_for(lambda: project.lines(event="role", name="leader"))[-1]["node"]


def strike_the_leader(project, action, strike):
    """Returns its number and its container, once there is another leader."""
    name, before_s = project.container_of(node := leader(project)), project.page()
    strike(name)
    after_s = project.page()
    fault = project.next_line(before_s, event="fault", node=node, action=action, outside=True)
    assert fault["t_s"] < after_s + 0.5  # the page's time is a little old
    assert project.next_line(fault["t_s"], event="role", name="leader")["node"] != node
    return node, name


def mend(project, node, end, action):
    before_s = project.page()
    action()
    ended = project.next_line(before_s, event=end, node=node, outside=True)
    project.next_line(ended["t_s"], event="role", node=node, name="follower")


def test_raft_lives_through_all_that_docker_can_do_to_it(image, tmp_path):
    project, docker = raft(image, tmp_path, "duration_s=45"), api()
    network = f"{project.name}_field"
    with project.running() as run:
        node, name = strike_the_leader(project, "pause", docker.pause)
        mend(project, node, "resume", partial(docker.unpause, name))

        cut = partial(docker.disconnect_container_from_network, net_id=network)
        node, name = strike_the_leader(project, "pause", cut)
        mend(project, node, "resume", partial(docker.connect_container_to_network, name, network))

        node, name = strike_the_leader(project, "kill", docker.stop)
        mend(project, node, "restart", partial(docker.start, name))

        with project.held() as scaled_s:
            health = lambda: [one["Status"] for one in docker.containers(filters=project.label)]  # noqa: E731
            wait_for(lambda: sum("(healthy)" in status for status in health()) == 9)
            logs = project.compose("logs", "node")
            for count in (4, 6):
                project.compose("up", "-d", "--scale", f"node={count}", "node")
            wait_for(lambda: len(project.lines(event="restart")) == 3)
        project.next_line(scaled_s + 1.5, event="lag")

        lost, _ = strike_the_leader(project, "kill", docker.kill)
        project.page("revive-all")
        said = run.stdout.read()
        assert run.wait() == 0, said
    assert project.left() == []
    assert f"node {node}: is now leader (term " in logs
    summary, faults = summary_of(project.out), faults_in(project.out)
    assert (summary["outside_faults"], len(faults), len(summary["warnings"])) == (6, 11, 1)
    assert (faults[-1]["node"], faults[-1]["action"]) == (lost, "kill")
    for restart in journal(project.out, "restart"):  # each has its flash, and so a term
        role = project.next_line(restart["t_s"], event="role", node=restart["node"])
        assert role["detail"] != "term 0"
    again = replayed(project.out)
    assert (faults_in(again), summary_of(again)["status"]) == (faults, "complete")


def test_a_container_that_is_given_a_new_address_restarts_its_node(image, tmp_path):
    project, docker = raft(image, tmp_path, "duration_s=600"), api()
    network = f"{project.name}_field"
    with project.running() as run:
        cut = partial(docker.disconnect_container_from_network, net_id=network)
        node, name = strike_the_leader(project, "pause", cut)
        docker.connect_container_to_network(
            f"{project.compose('ps', '-q', 'broker').strip()}", network
        )
        mend(project, node, "restart", partial(docker.connect_container_to_network, name, network))
        run.terminate()
        assert run.wait() == 130
    assert [line.get("action") for line in faults_in(project.out)] == ["pause", "kill", None]
    assert (summary_of(project.out)["status"], project.left()) == ("interrupted", [])


def test_the_script_has_the_status_of_a_run_that_fails(image, tmp_path):
    project = raft(image, tmp_path, "duration_s=3", "radio.loss=1", "calm_s=0.001")
    with project.running() as run:
        said = run.stdout.read()
        assert (run.wait(), 'Invariant "settles" broke' in said) == (1, True)
    assert project.left() == []
