"""deploy/kubernetes on two kubelets, whose hosts are namespaces of this machine.

    sudo env PATH="$PATH" .venv/bin/python -m benchmarks.kubernetes

The folder is first run as it is, and then with a scenario that is refused. A copy then runs
examples/raft.py: the leader's pod is deleted, and the leader's host is cut off for good.
docs/clusters.md says what to install.
"""

import json
import sys
from functools import partial
from pathlib import Path

from benchmarks.hosts import chaos
from benchmarks.hosts.kubelet import CNI_PLUGINS
from benchmarks.hosts.kubernetes_cluster import PROGRAMS, kubernetes
from benchmarks.hosts.kustomization import SHIPPED, Kustomization, with_raft
from benchmarks.hosts.namespaces import Host, lacking
from benchmarks.hosts.settings import machine_settings
from motefield.orchestrator.engines.containers.image import ensure_image

DURATION_S = 120  # Kubernetes takes about a minute to replace the pods of a lost host
MOST_PODS = [110, chaos.NODES // 2]  # so that the second host has a minority


def require(holds: object, what: str) -> None:
    print(f"{'ok' if holds else 'FAILED':<8}{what}", flush=True)
    if not holds:
        sys.exit(1)


def finish(run: Kustomization, out: Path) -> None:
    status = run.exit_status()
    if status:
        print(run.kubectl("logs", "orchestrator", "--tail=20"))
    require(status == 0, f"the exit status is {status}")
    summary = json.loads((run.copy_results(out) / "summary.json").read_text())
    said = {key: summary[key] for key in ("status", "nodes", "held", "warnings")}
    require(summary["status"] == "complete", f"kubectl cp gives the folder: {said}")


def run_as_shipped(hosts: list[Host]) -> None:
    run = Kustomization(hosts, SHIPPED)
    page, metrics = run.fetch("/", "/metrics")
    require("<html" in page and "motefield_" in metrics, "port-forward gives the page and /metrics")
    finish(run, hosts[0].folder / "shipped")
    require(run.kubectl("wait", "job/node", "--for=condition=Complete"), "the nodes' Job is done")
    run.delete()


def run_refused(hosts: list[Host]) -> None:
    run = Kustomization(hosts, with_raft(hosts[0].folder / "refused", duration_s=-1))
    status = run.exit_status()
    require(status == 2, f"the exit status for a scenario that is refused is {status}")
    run.delete()


def run_raft(hosts: list[Host]) -> None:
    folder = hosts[0].folder
    run = Kustomization(hosts, with_raft(folder / "raft", DURATION_S))
    leader = run.journal.settled_leader()
    delete = partial(run.kubectl, "delete", "pod", run.journal.containers[leader], "--wait=false")
    print(f"The leader's pod deleted: {chaos.recover(run.journal, {leader}, delete)}", flush=True)
    print(f"A host cut off: {chaos.cut_off_the_leader(run.journal, run.places, hosts[0])}")
    finish(run, out := folder / "run")
    replay = chaos.replay(out, folder / "replay")
    require(chaos.faults_of(replay) == chaos.faults_of(out), "the replay has the same faults")


def main() -> None:
    if absent := lacking(*PROGRAMS, "curl", str(CNI_PLUGINS / "bridge")):
        sys.exit(f"This needs {', '.join(absent)}.")
    image, before = ensure_image(print), machine_settings()
    with kubernetes(MOST_PODS, image) as hosts:
        run_as_shipped(hosts)
        run_refused(hosts)
        run_raft(hosts)
    after = machine_settings()
    changed = [name for name, value in before.items() if after.get(name) != value]
    require(not changed, f"of the machine's {len(before)} settings, these changed: {changed}")


if __name__ == "__main__":
    main()
