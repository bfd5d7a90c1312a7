"""The orchestrator in a container that a `Launcher` made, which it talks to on standard streams."""

import contextlib
import json
import os
import threading
from pathlib import Path
from typing import Any

from network.outputs import Event
from orchestrator.containers.call import PORT
from orchestrator.containers.gate import Gate
from orchestrator.containers.secret import make_secret
from orchestrator.dashboard.seat import Seat
from orchestrator.engines.engine import Observer, Stop
from orchestrator.options import Options, Prepared
from orchestrator.results.folder import RunFolder
from orchestrator.run import interruptible, play
from orchestrator.scenario.load import load_scenario
from orchestrator.world.build import build_world


class Teller(Observer):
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

    def running(self, t_s: float, duration_s: float, frames: int, lost: int) -> None:
        self.tell("running", t_s, duration_s, frames, lost)

    def event(self, event: Event) -> None:
        self.tell("event", *event)


def conduct(given: str) -> None:
    """Play the scenario in the working directory, which is the run's folder."""
    keys, teller, stop = json.loads(given), Teller(), Stop()
    folder, warnings = RunFolder(Path.cwd(), keys.pop("name")), keys.pop("warnings")

    def await_end_of_input() -> None:
        said = b"".join(iter(lambda: os.read(0, 1 << 16), b""))
        stop.ask(said.decode(errors="replace") or None)

    threading.Thread(target=await_end_of_input, daemon=True).start()
    gate = Gate(make_secret(), "0.0.0.0", lambda *lever: teller.tell("lever", *lever))
    seat = keys["seat"] = Seat(*keys["seat"]) if "seat" in keys else None
    reserved = seat.reserved() if seat else contextlib.nullcontext()
    with interruptible(stop), gate.open(PORT), reserved:
        world = build_world(load_scenario(str(folder.scenario)))
        play(Prepared(world, folder, Options("docker", gate=gate, **keys), teller, stop, warnings))
