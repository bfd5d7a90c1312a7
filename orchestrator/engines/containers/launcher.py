"""`--engine docker`: makes a run's containers, and stops or starts them for its orchestrator.

The orchestrator has a container too, and no Docker socket. It prints what it sees, and what it
wants done to a node's container, as JSON lines (`orchestrator.runner.orchestrator_container`).
"""

import contextlib
import json
import secrets
import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from docker.errors import APIError
from docker.utils.socket import STDOUT, frames_iter

from motefield.network.sockets.zeromq import LOOPBACK
from motefield.network.vocabulary.records import Event
from motefield.orchestrator.common.errors import RunFailed
from motefield.orchestrator.engines.containers import cleanup
from motefield.orchestrator.engines.containers.docker_client import (
    FAILURES,
    api,
    explain,
    if_still_there,
)
from motefield.orchestrator.engines.hooks import Observer, Stop
from motefield.orchestrator.results.folder import RunFolder

WORKERS = 8
DOCKER_ACTIONS = ("kill", "start", "pause", "unpause")


class Launcher:
    _attached: socket.socket

    def __init__(
        self,
        image: str,
        folder: RunFolder,
        observer: Observer,
        stop: Stop,
        dashboard_port: int | None,
    ) -> None:
        self.warnings: list[str] = []  # of failed removals; the observer already has them
        self._dashboard_port = dashboard_port
        self._image = image
        self._folder = folder
        self._observer = observer
        self._stop = stop
        self._run = f"motefield-{secrets.token_hex(4)}"
        self._network = self._run
        self._secret = secrets.token_hex(32)
        self._labels = cleanup.labels_of(self._run)
        # Actions on one container must keep their order, so they all use the same thread.
        self._executors = [ThreadPoolExecutor(1) for _ in range(WORKERS)]
        self._executor_of: dict[str, ThreadPoolExecutor] = {}

    def run(self, nodes: int, options: dict[str, Any]) -> None:
        """Returns when the run folder is complete. `options` go to the orchestrator's container."""
        orchestrator = f"{self._run}-orchestrator"
        try:
            with cleanup.removed_afterwards(self._run, orchestrator, self._warn):
                try:
                    said = self._start_and_follow(orchestrator, nodes, options)
                finally:
                    self._observer.preparing("Removing the containers")
                    for executor in self._executors:
                        executor.shutdown(wait=False, cancel_futures=True)
                    for executor in self._executors:
                        executor.shutdown()
        except FAILURES as error:
            raise RunFailed(f"Docker failed: {explain(error)}") from None
        if not self._folder.summary.exists():
            raise RunFailed(f"The orchestrator's container ended too soon.\n{said}".strip())

    def _warn(self, warning: str) -> None:
        self.warnings.append(warning)
        self._observer.warn(warning)

    def _create_network(self) -> None:
        """Create the run's network, or else reuse one that an earlier run abandoned.

        Docker has addresses for about 30 networks, including any that it refused to remove.
        """
        try:
            api().create_network(self._network, internal=True, labels=self._labels)
        except APIError:
            if not (spare := cleanup.abandoned_network()):
                raise
            self._network = spare

    def _start_and_follow(self, orchestrator: str, nodes: int, options: dict[str, Any]) -> str:
        self._create_network()
        if self._dashboard_port:
            self._create_with_dashboard(orchestrator, self._dashboard_port, options)
        else:
            self._create(orchestrator, "conduct", json.dumps(options))
        streams = dict.fromkeys(("stdin", "stdout", "stderr", "stream"), 1)
        with api().attach_socket(orchestrator, streams) as attachment:
            self._attached = attachment._sock
            self._attached.settimeout(None)
            api().start(orchestrator)
            self._stop.on_asked = self._end_run
            if self._stop.asked:
                self._end_run()
            firsts = range(0, nodes, options["per_container"])  # each is named for its first node
            roles = {"sink": "sink"} | {f"node-{first}": "node" for first in firsts}
            for count, (suffix, role) in enumerate(roles.items()):
                name = f"{self._run}-{suffix}"
                self._executor_of[name] = self._executors[count % WORKERS]
                self._do(name, partial(self._launch, name, role))
            return self._listen(attachment)

    def _create_with_dashboard(self, name: str, port: int, options: dict[str, Any]) -> None:
        """An internal network cannot publish a port, so the container joins a second network."""
        outside = f"{self._run}-outside"
        api().create_network(outside, labels=self._labels)
        self._create(name, "conduct", json.dumps(options), network=outside, port=port)
        api().connect_container_to_network(name, self._network)

    def _listen(self, attachment: Any) -> str:
        """Returns what was printed on standard error."""
        unread, said = b"", b""
        for stream, data in frames_iter(attachment, tty=False):
            if stream != STDOUT:
                said = (said + data)[-6000:]
                continue
            *lines, unread = (unread + data).split(b"\n")
            for line in lines:
                self._on_line(*json.loads(line))
        return said.decode(errors="replace")

    def _on_line(self, kind: str, *parts: Any) -> None:
        if kind == "docker":
            # Only these verbs and this run's containers, whatever the orchestrator may ask.
            if parts[0] in DOCKER_ACTIONS and parts[1] in self._executor_of:
                self._do(parts[1], partial(self._act_on, *parts))
        elif kind == "event":
            self._observer.event(Event(*parts))
        elif kind in ("warn", "preparing", "dashboard", "starting", "running"):
            getattr(self._observer, kind)(*parts)

    def _do(self, name: str, action: Callable[[], None]) -> None:
        def attempt() -> None:
            try:
                action()
            except Exception as error:
                self._end_run(f"Docker failed on {name}: {explain(error)}")

        self._executor_of[name].submit(attempt)

    def _end_run(self, error: str = "") -> None:
        """Close the orchestrator's input, which ends the run. This process's death does so too."""
        with contextlib.suppress(OSError):
            self._tell("error", error)
            self._attached.shutdown(socket.SHUT_WR)

    def _tell(self, *parts: str) -> None:
        with contextlib.suppress(OSError):
            self._attached.sendall(json.dumps(parts).encode() + b"\n")

    def _act_on(self, verb: str, container: str) -> None:
        with if_still_there():
            getattr(api(), verb)(container)
            if verb == "kill":
                api().wait(container)
        self._tell("done", container)

    def _launch(self, name: str, role: str) -> None:
        if not self._stop.asked:
            self._create(name, role)
            api().start(name)

    def _create(
        self, name: str, role: str, options: str = "", network: str = "", port: int = 0
    ) -> None:
        """Create a container with the same settings as in deploy/compose.yaml."""
        writes, is_orchestrator = role != "node", role == "conduct"
        folder = {"Type": "bind", "Source": str(self._folder.path.resolve()), "Target": "/work"}
        host = {
            "NetworkMode": network or self._network,
            "PortBindings": {f"{port}/tcp": [{"HostIp": LOOPBACK, "HostPort": str(port)}]}
            if port
            else None,
            "ReadonlyRootfs": True,
            "CapDrop": ["ALL"],
            "CapAdd": ["SETUID", "SETGID"] if writes else [],
            "SecurityOpt": ["no-new-privileges"],
            "Dns": ["127.0.0.1"],
            "Mounts": [folder] if writes else [],
            "Tmpfs": {} if writes else {"/tmp": "exec,mode=1777,size=128m"},
            "LogConfig": {"Type": "none"} if is_orchestrator else None,
        }
        api().create_container(
            self._image,
            [role],
            name=name,
            hostname=name,
            user="0" if writes else None,
            stdin_open=is_orchestrator,
            ports=[port] if port else None,
            labels=self._labels,
            environment={
                "MOTEFIELD_SECRET": self._secret,
                "MOTEFIELD_OPTIONS": options,  # they hold a token, so they are no argument
                "MOTEFIELD_ORCHESTRATOR": f"{self._run}-orchestrator",
            },
            host_config=host,
            use_config_proxy=False,
        )
