"""Runs deploy/kubernetes, by the commands of docs/clusters.md."""

import re
import shutil
from pathlib import Path

from benchmarks.hosts.chaos import INPUTS, NODES, ROOT, copy_inputs
from benchmarks.hosts.journal import Journal
from benchmarks.hosts.namespaces import Host, Word
from benchmarks.hosts.waiting import wait_for

SHIPPED = ROOT / "deploy/kubernetes"
ENDED = '{.status.containerStatuses[?(@.name=="orchestrator")].state.terminated.exitCode}'


def with_raft(folder: Path, duration_s: int) -> Path:
    """A copy of the shipped folder, edited as a user would for a scheme of their own."""
    shutil.copytree(SHIPPED, folder)
    edits = {
        r"MOTEFIELD_NODES=.*": f"MOTEFIELD_NODES={NODES}",
        r"MOTEFIELD_ARGS=.*": f"MOTEFIELD_ARGS={copy_inputs(folder, duration_s)}",
        r"\[scenario\.toml\]": f"[{', '.join(INPUTS)}]",
    }
    file = folder / "kustomization.yaml"
    for pattern, text in edits.items():
        file.write_text(re.sub(pattern, text, file.read_text()))
    return folder


class Kustomization:
    """The first host has the control plane, and the label that attracts the orchestrator."""

    def __init__(self, hosts: list[Host], folder: Path) -> None:
        self.hosts, self.first, self._folder = hosts, hosts[0], folder
        self.kubectl("label", "node", self.first.name, "motefield=results", "--overwrite")
        self.kubectl("apply", "-k", folder)
        self._wait_for("jsonpath={.status.phase}=Running")
        # To time the journal's lines, it is read straight from the kubelet's disk.
        pod = self.kubectl("get", "pod/orchestrator", "--output=jsonpath={.metadata.uid}")
        volumes = self.first.folder / "lib/kubelet/pods" / pod / "volumes"
        self.journal = Journal(volumes / "kubernetes.io~empty-dir/work/run")

    def kubectl(self, *arguments: Word) -> str:
        return self.first.run("kubectl", "-n", "motefield", *arguments)

    def places(self) -> dict[str, Host]:
        """The host of each pod, by the name that `kubectl delete pod` takes."""
        columns = "--output=custom-columns=:metadata.name,:spec.nodeName"
        rows = map(str.split, self.kubectl("get", "pods", "--no-headers", columns).splitlines())
        return {pod: host for pod, name in rows for host in self.hosts if host.name == name}

    def fetch(self, *paths: str) -> list[str]:
        """Those pages of the dashboard, through a forwarded port."""
        self._wait_for("condition=Ready")
        forward = "kubectl", "-n", "motefield", "port-forward", "pod/orchestrator", 8400
        self.first.start("port-forward", *forward)
        get = "curl", "--fail", "--silent", "--show-error"
        wait_for("the dashboard", lambda: self.first.answers(*get, "http://127.0.0.1:8400/"))
        return [self.first.run(*get, f"http://127.0.0.1:8400{path}") for path in paths]

    def exit_status(self) -> int:
        """Waits for the run to end."""
        self._wait_for(f"jsonpath={ENDED}")
        return int(self.kubectl("get", "pod/orchestrator", "-o", f"jsonpath={ENDED}"))

    def copy_results(self, out: Path) -> Path:
        self.kubectl("cp", "-c", "results", "orchestrator:run", out)
        return out

    def delete(self) -> None:
        self.kubectl("delete", "-k", self._folder)

    def _wait_for(self, state: str) -> None:
        self.kubectl("wait", "pod/orchestrator", f"--for={state}", "--timeout=4m")
