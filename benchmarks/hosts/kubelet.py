"""Starts containerd and a kubelet on a host made of namespaces."""

import json
from pathlib import Path

from benchmarks.hosts.namespaces import CGROUPS, Host
from benchmarks.hosts.waiting import wait_for

IMAGE, PAUSE_IMAGE = "motefield:latest", "motefield:pause"
CNI_PLUGINS = Path("/usr/lib/cni")
# A kubelet sets these for the whole machine, and stops if it cannot. It is shown files instead.
WANTED_SETTINGS = {
    "vm/overcommit_memory": 1,
    "vm/panic_on_oom": 0,
    "kernel/panic": 10,
    "kernel/panic_on_oops": 1,
    "kernel/keys/root_maxkeys": 1_000_000,
    "kernel/keys/root_maxbytes": 25_000_000,
}
CONTAINERD = """\
version = 2
disabled_plugins = ["io.containerd.internal.v1.opt"]
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "{pause}"
restrict_oom_score_adj = true
disable_hugetlb_controller = true
cni = {{bin_dir = "{plugins}", conf_dir = "{networks}"}}
"""


def start_kubelet(host: Host, pods: str, most_pods: int, dns: str, archive: Path) -> None:
    """`pods` is the subnet of its pods, and `archive` has the images."""
    _start_containerd(host, pods)
    host.run("ctr", "--namespace=k8s.io", "images", "import", archive)
    for name, value in WANTED_SETTINGS.items():
        (file := host.folder / name.replace("/", ".")).write_text(f"{value}\n")
        host.run("mount", "--bind", file, f"/proc/sys/{name}")
    _make_cgroup(host.cgroup)
    config = {
        "apiVersion": "kubelet.config.k8s.io/v1beta1",
        "kind": "KubeletConfiguration",
        # Only the other hosts can reach it.
        "authentication": {"anonymous": {"enabled": True}, "webhook": {"enabled": False}},
        "authorization": {"mode": "AlwaysAllow"},
        "cgroupDriver": "cgroupfs",
        "cgroupRoot": host.cgroup,
        "clusterDNS": [dns],
        "clusterDomain": "cluster.local",
        "maxPods": most_pods,
        "failCgroupV1": False,
        "failSwapOn": False,
        "oomScoreAdj": 0,
        "volumePluginDir": "/var/lib/kubelet/volume-plugins",
        # The disk is the machine's, and an image that was removed could not be pulled again.
        "evictionHard": {"memory.available": "100Mi"},
        "imageGCHighThresholdPercent": 100,
    }
    (file := host.folder / "kubelet.json").write_text(json.dumps(config))
    options = f"--config={file}", f"--kubeconfig={host.folder}/.kube/config", f"--node-ip={host.ip}"
    host.start("kubelet", "kubelet", *options)


def _start_containerd(host: Host, pods: str) -> None:
    addresses = {"type": "host-local", "subnet": pods}
    bridge = {"type": "bridge", "bridge": "pods", "isDefaultGateway": True, "ipam": addresses}
    network = {"cniVersion": "1.0.0", "name": "pods", "plugins": [bridge]}
    (networks := host.folder / "networks").mkdir()
    (networks / "pods.conflist").write_text(json.dumps(network))
    config = CONTAINERD.format(pause=PAUSE_IMAGE, plugins=CNI_PLUGINS, networks=networks)
    (file := host.folder / "containerd.toml").write_text(config)
    host.start("containerd", "containerd", f"--config={file}")
    wait_for(f"containerd on {host.name}", lambda: host.answers("ctr", "version"))


def _make_cgroup(name: str) -> None:
    """The kubelet wants it to exist, in the one hierarchy of version 2 or in each of version 1."""
    is_unified = (CGROUPS / "cgroup.procs").exists()
    for hierarchy in [CGROUPS] if is_unified else CGROUPS.iterdir():
        (hierarchy / name.lstrip("/")).mkdir(parents=True, exist_ok=True)
