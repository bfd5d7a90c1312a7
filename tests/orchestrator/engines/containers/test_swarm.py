"""deploy/stack.yaml on three Docker engines, each on a host made of namespaces."""

import os
import shutil

import pytest

from benchmarks.hosts import chaos
from benchmarks.hosts.namespaces import lacking
from benchmarks.hosts.stack import Stack
from benchmarks.hosts.swarm_cluster import PROGRAMS, swarm
from tests.runs import journal, summary_of
from tests.services import need

DURATION_S = 50  # Swarm takes about 15 s to give a host up

pytestmark = pytest.mark.xdist_group("docker")


@pytest.mark.skipif(os.getuid() != 0, reason="needs root, to make namespaces")
def test_raft_outlives_the_host_of_its_leader(image, tmp_path):
    absent = lacking(*PROGRAMS)
    need(not absent, ", ".join(absent))
    with swarm(3, image) as hosts:
        stack = Stack(hosts, image, DURATION_S)
        recovery = chaos.cut_off_the_leader(stack.journal, stack.places, stack.manager)
        places, containers = stack.places(), stack.journal.containers
        status = stack.exit_status()
        out = shutil.copytree(stack.journal.folder, tmp_path / "run")
    assert (status, summary_of(out)["status"], summary_of(out)["violations"]) == (0, "complete", [])
    assert 0 < len(recovery.nodes) < chaos.NODES / 2
    assert len({places[name].name for name in containers.values()}) == 2

    faults = chaos.faults_of(out)
    assert all(line["outside"] for line in journal(out, "fault") + journal(out, "restart"))
    assert {node for _, node, what in faults if what == "restart"} == recovery.nodes
    roles, cuts_s = journal(out, "role"), []
    for node in recovery.nodes:
        own = [(t_s, what) for t_s, one, what in faults if one == node]
        end = [what for _, what in own].index("restart") + 1
        (cut_s, _, back_s), kinds = zip(*own[end - 3 : end], strict=True)
        assert kinds == ("pause", "kill", "restart")
        cuts_s.append(cut_s)
        # It comes back with its flash, which holds the last term in which it voted.
        saves = [one for one in journal(out, "save") if one["node"] == node and one["t_s"] < back_s]
        first = next(one for one in roles if one["node"] == node and one["t_s"] >= back_s)
        assert first["detail"] == f"term {saves[-1]['value'][0] if saves else 0}"
    leaders = [(one["t_s"], one["node"]) for one in roles if one["name"] == "leader"]
    assert [node for t_s, node in leaders if t_s <= max(cuts_s)][-1] in recovery.nodes
    led_s, successor = next(one for one in leaders if one[0] > max(cuts_s))
    assert (successor in recovery.nodes, led_s < max(cuts_s) + 5) == (False, True)

    assert chaos.faults_of(chaos.replay(out, tmp_path / "replay")) == faults
