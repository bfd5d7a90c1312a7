"""deploy/compose.yaml, driven as the manual says."""

import contextlib
import json
import os
import re
import secrets
import shutil
import subprocess
from pathlib import Path

from websockets.sync.client import connect

from motefield.orchestrator.engines.containers.docker_client import api
from tests.runs import journal_so_far, wait_for
from tests.services import free_port, need

ROOT = Path(__file__).parents[4]


class Project:
    def __init__(self, image, folder, *arguments, **variables):
        probe = subprocess.run(["docker", "compose", "version"], capture_output=True)
        need(not probe.returncode or shutil.which("docker-compose"), "Docker Compose")
        self.command = ["docker-compose"] if probe.returncode else ["docker", "compose"]
        self.name, self.out = f"motefield-test-{secrets.token_hex(3)}", folder / "run"
        self.mqtt_port, self.port = free_port(), free_port()
        self.label = {"label": f"com.docker.compose.project={self.name}"}
        self.environment = os.environ | variables
        self.environment |= {
            "COMPOSE_PROJECT_NAME": self.name,
            "MOTEFIELD_IMAGE": image,
            "MOTEFIELD_DIR": str(folder),
            "MOTEFIELD_MQTT_PORT": str(self.mqtt_port),
            "MOTEFIELD_DASHBOARD_PORT": str(self.port),
            "MOTEFIELD_ARGS": " ".join([*arguments, "--out", "run"]),
        }

    def compose(self, *arguments):
        options = {"env": self.environment, "cwd": ROOT / "deploy", "text": True}
        return subprocess.check_output([*self.command, *arguments], **options)

    @contextlib.contextmanager
    def running(self):
        """Gives the process of `deploy/run`."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        with subprocess.Popen([ROOT / "deploy/run"], env=self.environment, **pipes) as process:
            try:
                yield process
            finally:
                process.terminate()
                process.wait()

    def left(self):
        volumes = api().volumes(filters=self.label)["Volumes"] or []
        return (
            api().containers(all=True, filters=self.label)
            + api().networks(filters=self.label)
            + volumes
        )

    def lines(self, **wanted):
        """Of the journal so far."""
        return [line for line in journal_so_far(self.out) if wanted.items() <= line.items()]

    def next_line(self, after_s, **wanted):
        return wait_for(
            lambda: next((one for one in self.lines(**wanted) if one["t_s"] >= after_s), None)
        )

    def container_of(self, node):
        return self.lines(event="register", node=node)[-1]["container"]

    def page(self, command=None, until=None):
        """Returns the scenario time that the dashboard shows, once it is in the phase `until`."""
        if command and not hasattr(self, "token"):
            self.token = re.search(r"token=([\w-]+)", self.compose("logs", "orchestrator"))[1]
        token = self.token if command else ""
        with connect(
            f"ws://127.0.0.1:{self.port}/ws?token={token}", proxy=None, max_size=None
        ) as page:
            if command:
                page.send(json.dumps({"command": command}))
            return next(
                one["t_s"] for one in map(json.loads, page) if until in (None, one["phase"])
            )

    @contextlib.contextmanager
    def held(self):
        """Stops the clock, so that a slow engine cannot use up the run. Gives the time."""
        yield self.page("hold", "paused")
        self.page("release", "running")
