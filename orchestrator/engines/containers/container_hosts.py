"""Runs stations in containers. Each container registers, and is then given a slot of stations."""

import contextlib
import os
from collections.abc import AsyncIterator
from functools import partial
from pathlib import Path
from signal import SIGCONT, SIGKILL, SIGSTOP, Signals
from time import monotonic
from typing import Any

import msgpack

from motefield.network.sockets.process import StationConfig
from motefield.network.vocabulary.outputs import Printed
from motefield.network.vocabulary.records import Event
from motefield.node.user_code.bundle import Bundle
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.engines.containers.container_log import lines_of
from motefield.orchestrator.engines.containers.heartbeats import Heartbeats
from motefield.orchestrator.engines.containers.registration_server import (
    ContainerConnection,
    RegistrationServer,
)
from motefield.orchestrator.engines.containers.secret import run_key
from motefield.orchestrator.engines.containers.slots import Slot, slots_for
from motefield.orchestrator.engines.processes.fork_server import Launch
from motefield.orchestrator.engines.processes.hosts import Hosts, Watcher, pass_on

# Docker miscounts containers that leave a network together, and then refuses to remove it. So they
# exit one after another. If there is a launcher, they first wait for it to disconnect them.
EXIT_EVERY_S = 0.2
AWAIT_LAUNCHER_S, AWAIT_LAUNCHER_EACH_S = 10.0, 0.5
MOST_BUNDLE_MB = 60  # it goes in one message
_DOCKER_ACTIONS = {SIGKILL: "kill", SIGSTOP: "pause", SIGCONT: "unpause"}


def require_sendable(bundle: Bundle) -> None:
    if len(bundle.content) > MOST_BUNDLE_MB << 20:
        raise BadInput(
            f"The scheme's files take more than the {MOST_BUNDLE_MB} MB that a container can be "
            "sent. Put the large ones in an image of your own, and name it in MOTEFIELD_IMAGE."
        )


class ContainerHosts(Hosts):
    # Compose may take this long between one replica and the next.
    stall_s = 60.0
    _run: dict[str, Any]
    _sample: str | None
    _watcher: Watcher

    def __init__(
        self,
        server: RegistrationServer,
        log: Path,
        nodes: int,
        per_container: int,
        bundle: Bundle | None = None,
    ) -> None:
        self._bundle = bundle
        self._salt = os.urandom(32)
        self.ip, self.secret = server.ip, run_key(server.secret, self._salt)
        self._server, self.loop = server, server.runner.get_loop()
        self._log = log
        self._nodes, self._per_container = nodes, per_container
        self._slots = slots_for(nodes, per_container)
        self._slot_of = {id: slot for slot in self._slots for id in slot.stations}
        self._beats: Heartbeats[Slot] = Heartbeats(len(self._slots))
        self._is_assembled = False
        self._spares: dict[ContainerConnection, None] = {}  # oldest first
        self._surplus: set[str] = set()  # of those, the ones that have never had a slot

    @contextlib.asynccontextmanager
    async def _open(
        self, run: dict[str, Any], sample: StationConfig, watcher: Watcher
    ) -> AsyncIterator[None]:
        self._run, self._watcher = run | {"salt": self._salt}, watcher
        if "broker" in run:
            self._run["broker"] = run["broker"] | {"password": None}
        self._sample = msgpack.packb(sample).hex()
        self._server.on_register = self._admit
        for connection in self._containers():
            self._admit(connection)
        try:
            yield
        finally:
            self._server.on_register = None
            self._dismiss_all()

    def _containers(self) -> list[ContainerConnection]:
        return [one for one in self._server.connections if one.role != "broker"]

    def _dismiss_all(self) -> None:
        connections = self._containers()
        first_s = (
            AWAIT_LAUNCHER_S + AWAIT_LAUNCHER_EACH_S * len(connections)
            if self._server.ask_docker
            else 0
        )
        for turn, connection in enumerate(connections):
            connection.tell("exit_after", first_s + turn * EXIT_EVERY_S)
            connection.dismiss()

    def look(self) -> None:
        self._beats.advance(monotonic())
        super().look()
        while self._server.docker_done:
            name = self._server.docker_done.popleft()
            for slot in (one for one in self._slots if one.asked and one.owner == name):
                slot.asked -= 1
                if slot.state == "ready":
                    self._expect_beat(slot)
        for slot in self._beats.take_silent() if self._is_assembled else ():
            slot.state = "silent"
            for id in slot.stations:
                self._watcher.on_silent(id)
            self._fill()

    def is_in_doubt(self) -> bool:
        return self._is_assembled and self._beats.is_in_doubt()

    def can_start(self, id: int) -> bool:
        return self._slot_of[id].state == "ready" or self._slot_of[id].held_by == "kill"

    def start(self, launches: list[Launch]) -> None:
        for launch in launches:
            slot = self._slot_of[launch[0]]
            slot.waiting[launch[0]] = launch
            if slot.held_by == "kill":
                self._have_docker("start", slot)
            self._start_waiting(slot)

    def signal(self, id: int, launch: int, number: Signals) -> None:
        slot = self._slot_of[id]
        if number == SIGKILL:
            slot.waiting.pop(id, None)
        if not slot.connection:
            return
        # Docker takes tenths of a second, so the supervisor signals the process first.
        slot.connection.tell("signal", launch, number)
        is_ours = self._server.ask_docker and len(slot.stations) == 1 and slot.state == "ready"
        if is_ours and number in _DOCKER_ACTIONS:
            self._have_docker(_DOCKER_ACTIONS[number], slot)
            if number == SIGKILL:
                self._vacate(slot)

    def show(self, id: int, record: Event | Printed) -> None:
        if (connection := self._slot_of[id].connection) and (lines := lines_of(id, record)):
            connection.tell("print", lines.encode(errors="replace"))

    def on_assembled(self) -> None:
        self._is_assembled = True
        self._beats.restart()

    def container(self, id: int) -> str | None:
        return self._slot_of[id].owner

    def shortfall(self) -> str | None:
        sink, *slots = self._slots
        came = sum(slot.connection is not None for slot in slots)
        if came < len(slots):
            fewer = f", or set field.nodes={came * self._per_container}" if came else ""
            advice = f"Start with --scale node={len(slots)}{fewer}."
            return (
                f"Too few containers: {self._need()}, and {came} came. None has for "
                f"{self.stall_s:.0f} s. "
                + ("See `motefield doctor --engine docker`." if self._server.ask_docker else advice)
            )
        return None if sink.connection else "The sink's container never came. Start it too."

    def warnings(self) -> list[str]:
        said = f"Too many containers: {self._need()}. Never needed: {len(self._surplus)}."
        return [said] if self._surplus else []

    def measures(self) -> dict[str, Any]:
        return {"containers": len(self._slots) - 1, "strangers": self._server.strangers}

    def _need(self) -> str:
        return f"{self._nodes} nodes, {self._per_container} to each, need {len(self._slots) - 1}"

    def _have_docker(self, verb: str, slot: Slot) -> None:
        assert self._server.ask_docker
        assert slot.owner
        self._server.ask_docker(verb, slot.owner)
        self._beats.forget(slot)
        slot.asked += 1
        slot.held_by = verb if verb in ("kill", "pause") else None

    # Which container has which slot.

    def _admit(self, connection: ContainerConnection) -> None:
        self._spares[connection] = None
        connection.on_gone = partial(self._spares.pop, connection)
        self._fill()
        if connection in self._spares:
            if not self._is_assembled:
                self._surplus.add(connection.name)
            said = f"This container is one too many: {self._need()}. It stands by for a lost one.\n"
            connection.tell("print", said.encode())

    def _fill(self) -> None:
        for spare in reversed(list(self._spares)):
            if slots := [slot for slot in self._slots if slot.is_open_to(spare)]:
                del self._spares[spare]
                self._surplus.discard(spare.name)
                self._assign(min(slots, key=lambda slot: slot.rank_for(spare)), spare)

    def _assign(self, slot: Slot, connection: ContainerConnection) -> None:
        if former := slot.connection:
            self._lose(slot)
            former.tell("replaced")
        slot.owner, slot.connection, slot.held_by = connection.name, connection, None
        slot.state, slot.heard = "preparing", monotonic()
        connection.on_report = partial(self._on_report, slot)
        connection.on_gone = partial(self._on_gone, slot)
        if self._bundle and slot.role == "node":
            connection.tell("files", *self._bundle)
        sample = self._sample if len(slot.stations) > 1 else None
        connection.tell("prepare", self._run, sample, list(slot.stations), self._beats.period_s)
        self._start_waiting(slot)

    def _start_waiting(self, slot: Slot) -> None:
        if slot.connection and slot.waiting:
            slot.connection.tell("start", *slot.waiting.values())
            slot.waiting.clear()

    def _vacate(self, slot: Slot) -> None:
        assert slot.connection
        slot.connection.on_report = slot.connection.on_gone = None
        slot.connection, slot.state = None, "vacant"
        self._beats.forget(slot)

    def _lose(self, slot: Slot) -> None:
        self._vacate(slot)
        slot.held_by = None
        for id in slot.stations:
            self._watcher.on_lost(id)

    def _on_gone(self, slot: Slot) -> None:
        self._lose(slot)
        self._fill()

    # What the containers say.

    def _on_report(self, slot: Slot, kind: str, *parts: Any) -> None:
        if kind == "beat":
            was_away, slot.state, slot.heard = slot.state != "ready", "ready", monotonic()
            self._expect_beat(slot)
            for id in slot.stations if was_away else ():
                self._watcher.on_heard(id)
        elif kind == "log":
            with self._log.open("ab") as log:
                log.write(parts[0])
        else:
            pass_on(self._watcher, kind, *parts)

    def _expect_beat(self, slot: Slot) -> None:
        if not (slot.held_by or slot.asked):  # or it is the run that freezes it
            self._beats.hear(slot)
