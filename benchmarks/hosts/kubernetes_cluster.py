"""Kubernetes on hosts made of namespaces. Each has a kubelet, and the first has the control plane.

Pods are on a bridge on each host, with static routes between the hosts. Nothing enforces a
NetworkPolicy, and there is no kube-proxy, so only headless Services work.
"""

import contextlib
import io
import json
import secrets
import subprocess
import tarfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.hosts.kubelet import IMAGE, PAUSE_IMAGE, start_kubelet
from benchmarks.hosts.namespaces import Host, hosts
from benchmarks.hosts.waiting import wait_for

PROGRAMS = ("containerd", "coredns", "ctr", "docker", "etcd", "kube-apiserver", "kubectl")
PROGRAMS += ("kube-controller-manager", "kube-scheduler", "kubelet", "openssl")
# Pods look for the API server at the first address of the Services. The first host takes it.
SERVICES, API = "10.215.0.0/24", "10.215.0.1"


@contextlib.contextmanager
def kubernetes(most_pods: list[int], image: str) -> Iterator[list[Host]]:
    """A host for each of `most_pods`. Each has the image as motefield:latest, and kubectl."""
    with hosts(len(most_pods)) as members:
        first = members[0]
        archive = _save(image, first.folder / "image.tar")
        token = secrets.token_hex(16)
        for host in members:
            _route(host, members)
            _write_kubeconfig(host, first, token)
        _start_control_plane(first, token)
        with ThreadPoolExecutor() as pool:
            starting = [
                pool.submit(start_kubelet, host, _pods_of(host), most, first.ip, archive)
                for host, most in zip(members, most_pods, strict=True)
            ]
            for one in starting:
                one.result()
        ready = ("kubectl", "wait", "--for=condition=Ready", *(f"node/{m.name}" for m in members))
        wait_for("the kubelets", lambda: first.answers(*ready))
        yield members


def _pods_of(host: Host) -> str:
    return f"10.214.{host.ip.rpartition('.')[2]}.0/24"


def _route(host: Host, members: list[Host]) -> None:
    first = members[0]
    lines = [f"route add {_pods_of(one)} via {one.ip}" for one in members if one is not host]
    lines += [f"address add {API} dev lo" if host is first else f"route add {API} via {first.ip}"]
    host.run("ip", "-batch", "-", given="\n".join(lines))


def _write_kubeconfig(host: Host, first: Host, token: str) -> None:
    cluster = {
        "server": f"https://{first.ip}",
        "certificate-authority": str(first.folder / "apiserver.crt"),
    }
    config = {
        "apiVersion": "v1",
        "kind": "Config",
        "clusters": [{"name": "hosts", "cluster": cluster}],
        "users": [{"name": "admin", "user": {"token": token}}],
        "contexts": [{"name": "hosts", "context": {"cluster": "hosts", "user": "admin"}}],
        "current-context": "hosts",
    }
    (host.folder / ".kube").mkdir()
    (host.folder / ".kube/config").write_text(json.dumps(config))


def _start_control_plane(host: Host, token: str) -> None:
    folder = host.folder
    key, config = folder / "accounts.key", folder / ".kube/config"
    host.run("openssl", "genrsa", "-out", key, 2048)
    (folder / "tokens.csv").write_text(f"{token},admin,admin,system:masters\n")
    host.start("etcd", "etcd", "--data-dir=/run/etcd")
    host.start(
        "apiserver",
        "kube-apiserver",
        "--etcd-servers=http://127.0.0.1:2379",
        "--watch-cache=false",  # which needs a later etcd than conda-forge's
        f"--advertise-address={host.ip}",
        "--secure-port=443",
        f"--cert-dir={folder}",
        f"--token-auth-file={folder / 'tokens.csv'}",
        "--authorization-mode=RBAC",
        f"--service-cluster-ip-range={SERVICES}",
        "--service-account-issuer=https://kubernetes.default.svc",
        f"--service-account-key-file={key}",
        f"--service-account-signing-key-file={key}",
        "--kubelet-preferred-address-types=InternalIP",
    )
    wait_for("the API server", lambda: host.answers("kubectl", "get", "--raw=/readyz"), 1)
    alone = (f"--kubeconfig={config}", "--leader-elect=false", "--secure-port=0")
    host.start("scheduler", "kube-scheduler", *alone)
    authority = f"--root-ca-file={folder / 'apiserver.crt'}"
    host.start("controllers", "kube-controller-manager", *alone, authority)
    zone = f".:53 {{\n  kubernetes cluster.local {{\n    kubeconfig {config} hosts\n  }}\n}}\n"
    (folder / "Corefile").write_text(zone)
    host.start("coredns", "coredns", "-conf", folder / "Corefile")


def _save(image: str, file: Path) -> Path:
    """An archive of the image, and of the same layers as the image that holds a pod open."""
    subprocess.run(["docker", "save", "--output", file, image], check=True)
    with tarfile.open(file) as archive:
        (entry,) = json.load(archive.extractfile("manifest.json"))
        config = json.load(archive.extractfile(entry["Config"]))
    config["config"] |= {"Entrypoint": ["sleep", "infinity"], "Cmd": None}
    pause = entry | {"Config": "pause.json", "RepoTags": [PAUSE_IMAGE]}
    added = {"pause.json": config, "manifest.json": [entry | {"RepoTags": [IMAGE]}, pause]}
    with tarfile.open(file, "a") as archive:  # of two members with one name, the later counts
        for name, content in added.items():
            member, data = tarfile.TarInfo(name), json.dumps(content).encode()
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return file
