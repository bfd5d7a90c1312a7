"""The engine of real processes: one for each node and one for the sink, on the wall clock."""

import contextlib
import resource
from collections.abc import Iterator
from dataclasses import asdict
from time import monotonic, sleep
from typing import Any

from motefield.network.sockets.zeromq import raise_soft_limit
from motefield.network.vocabulary.records import Event
from motefield.node.user_code.sources import read_sources
from motefield.orchestrator.engines.base import Engine
from motefield.orchestrator.engines.hooks import Hung, RunContext
from motefield.orchestrator.engines.processes.hosts import Hosts
from motefield.orchestrator.engines.processes.local_hosts import LocalHosts
from motefield.orchestrator.engines.processes.stations import ProcessStations
from motefield.orchestrator.engines.processes.turns import LOOK_EVERY_S

SPARE = 4096  # open files and threads


class ProcessEngine(Engine):
    events_at_a_time = 1
    least_sleep_s = 0.0
    _stations: ProcessStations

    def __init__(self, context: RunContext, hosts: Hosts | None = None) -> None:
        self._hosts = hosts or LocalHosts(context.folder.log)
        super().__init__(context, ProcessStations(context, self._hosts), context.speed or 1.0)
        self._stations.outside.excuse_lag = self.pace.excuse
        self._began, self._next_look = monotonic(), 0.0

    @contextlib.contextmanager
    def _opened(self) -> Iterator[None]:
        hosts, stations, count = self._hosts, self._stations, len(self._world.points)
        raise_soft_limit(2 * count + SPARE)
        raise_soft_limit(4 * count + SPARE, resource.RLIMIT_NPROC)
        with stations.turns.listening(count) as address:
            run = self._settings() | {"orchestrator": address}
            try:
                with hosts.opened(run, stations.sample(), stations.outside):
                    yield
            finally:
                self.measures |= hosts.measures()
                self.warnings += hosts.warnings()

    def _settings(self) -> dict[str, Any]:
        """Those that all the processes share."""
        scenario, folder, feed = self._world.scenario, self.context.folder, self.context.feed
        scheme_file = scenario.scheme_name.rpartition(":")[0]
        run: dict[str, Any] = {
            "database": str(folder.database.absolute()),
            "scheme": scenario.scheme_name,
            "sources": {scheme_file: read_sources(scheme_file)} if scheme_file else {},
        }
        if feed:
            run |= {"broker": asdict(feed.broker), "name": folder.name}
            run["origin_deg"] = scenario.field.origin_deg
        return run

    def _play(self) -> None:
        self.measures["startup_s"] = round(self._stations.started - self._began, 3)
        try:
            super()._play()
        finally:
            self.pace.end_period(self.ended_s)
            self.measures |= self.pace.measures() | {"outside_faults": self._injector.outside.count}

    def _attend(self) -> None:
        self._stations.turns.look()
        while self._hosts.is_in_doubt():  # so that a silence is dated from its beginning
            sleep(LOOK_EVERY_S / 4)
            self._stations.turns.look()
        self._stations.raise_any_crash()

    def _look(self) -> None:
        if monotonic() > self._next_look:
            super()._look()
            self._next_look = monotonic() + LOOK_EVERY_S

    def _end_period(self) -> None:
        fields = {"max_ms": self.pace.end_period(self.ended_s)}
        fields["speed"] = float(f"{self.pace.recent:.3g}")
        self._journal.add(Event(self.ended_s, None, "lag", fields))

    def _explained(self, error: Exception) -> str:
        if isinstance(error, Hung):
            return self._stations.turns.where_is(self._stations.acting)
        return super()._explained(error)
