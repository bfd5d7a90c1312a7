"""Runs examples/raft.py with deploy/stack.yaml, by the commands of docs/clusters.md."""

from benchmarks.hosts.chaos import NODES, ROOT, copy_inputs
from benchmarks.hosts.journal import Journal
from benchmarks.hosts.namespaces import Host


class Stack:
    """The first host is the manager, and gets the results."""

    def __init__(self, hosts: list[Host], image: str, duration_s: int) -> None:
        self.hosts, self.manager = hosts, hosts[0]
        (folder := self.manager.folder / "field").mkdir()
        self.journal = Journal(folder / "run")
        settings = {
            "MOTEFIELD_ARGS": f"{copy_inputs(folder, duration_s)} --out run",
            "MOTEFIELD_DIR": str(folder),
            "MOTEFIELD_IMAGE": image,
            "MOTEFIELD_NODES": str(NODES),
        }
        steps = f"""
            docker node update --label-add motefield=results {self.manager.name}
            openssl rand -hex 32 | docker secret create motefield -
            docker stack deploy --resolve-image never -c {ROOT}/deploy/stack.yaml motefield
        """
        self.manager.run("sh", "-ec", steps, env=settings)

    def places(self) -> dict[str, Host]:
        """The host of each running container, by the name that `docker kill` takes."""
        listing = "docker", "ps", "--format", "{{.Names}}"
        return {name: host for host in self.hosts for name in host.run(*listing).split()}

    def exit_status(self) -> int:
        """Waits for the run to end."""
        command = "docker wait $(docker ps -lq -f name=motefield_orchestrator)"
        return int(self.manager.run("sh", "-ec", command))
