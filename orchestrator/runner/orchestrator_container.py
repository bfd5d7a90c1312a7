"""Runs the orchestrator in a container, and talks to its `Launcher` on the standard streams."""

import contextlib
import io
import json
import os
import threading
from pathlib import Path
from typing import Any

from motefield.network.vocabulary.records import Event
from motefield.orchestrator.engines.containers.registration_client import PORT
from motefield.orchestrator.engines.containers.registration_server import RegistrationServer
from motefield.orchestrator.engines.containers.secret import make_secret
from motefield.orchestrator.engines.hooks import Observer, Stop
from motefield.orchestrator.results.folder import RunFolder
from motefield.orchestrator.runner.in_this_process import play
from motefield.orchestrator.runner.options import Options, Prepared
from motefield.orchestrator.runner.signals import interruptible
from motefield.orchestrator.scenario.load import load_scenario
from motefield.orchestrator.views.dashboard.address import DashboardAddress
from motefield.orchestrator.world.build import build_world


class LauncherPipe(Observer):
    def __init__(self) -> None:
        self._stream = os.fdopen(os.dup(1), "wb", buffering=0)
        os.dup2(2, 1)  # a user's scheme may print as it is loaded

    def tell(self, *parts: Any) -> None:
        with contextlib.suppress(OSError):
            self._stream.write(json.dumps(parts, default=str).encode() + b"\n")

    def warn(self, message: str) -> None:
        self.tell("warn", message)

    def preparing(self, what: str) -> None:
        self.tell("preparing", what)

    def dashboard(self, address: str) -> None:
        self.tell("dashboard", address)

    def starting(self, ready: int, stations: int) -> None:
        self.tell("starting", ready, stations)

    def running(self, *progress: Any) -> None:
        self.tell("running", *progress)

    def event(self, event: Event) -> None:
        self.tell("event", *event)


def orchestrate(given: str) -> None:
    """Play the scenario in the working directory, which is the run's folder."""
    keys, pipe, stop = json.loads(given), LauncherPipe(), Stop()
    folder, warnings = RunFolder(Path.cwd(), keys.pop("name")), keys.pop("warnings")
    registration = RegistrationServer(
        make_secret(), "0.0.0.0", lambda *request: pipe.tell("docker", *request)
    )

    def read_input() -> None:
        try:
            for kind, said in map(json.loads, io.FileIO(0, closefd=False)):
                if kind == "done":
                    registration.docker_done.append(said)
                else:
                    stop.ask(said or None)
        finally:
            stop.ask()

    threading.Thread(target=read_input, daemon=True).start()
    address = keys["dashboard"] = (
        DashboardAddress(*keys["dashboard"]) if "dashboard" in keys else None
    )
    reserved = address.reserved() if address else contextlib.nullcontext()
    with interruptible(stop), registration.open(PORT), reserved:
        world = build_world(load_scenario(str(folder.scenario)))
        play(
            Prepared(
                world,
                folder,
                Options("docker", registration=registration, **keys),
                pipe,
                stop,
                warnings,
            )
        )
