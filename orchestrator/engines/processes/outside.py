"""Turns what befalls processes and containers into faults of the run, and their return into ends.

A process is marked as absent at once, so that nothing waits for it. The fault gets an instant of
its own, just after the present one, so that a replay puts it in the same order with other events.
"""

from collections.abc import Callable
from signal import SIGKILL, SIGTERM, Signals
from typing import Literal

from motefield.network.sockets.process import REJOIN
from motefield.network.vocabulary.frames import name_of
from motefield.orchestrator.engines.hooks import RunContext
from motefield.orchestrator.engines.processes.hosts import crash_output
from motefield.orchestrator.engines.processes.remote import Remote
from motefield.orchestrator.engines.processes.turns import Turns
from motefield.orchestrator.engines.stations import Stations
from motefield.orchestrator.faults.outside import JUST_AFTER_S


class Outside:
    """It is the `Watcher` of the hosts."""

    excuse_lag: Callable[[], None]  # the engine sets it

    def __init__(self, stations: Stations, turns: Turns, context: RunContext) -> None:
        self.is_assembled = False  # every station has had a process
        self.crashes: dict[int | None, tuple[int, str]] = {}  # each exit status, and what to say
        self._stations, self._turns, self._context = stations, turns, context
        self._processes = turns.processes
        self._latest_s = 0.0  # of the events that it has queued, which must keep their order

    def on_exit(self, id: int | None, launch: int, code: int) -> None:
        ended = list(self._processes.values()) if id is None else [self._processes[id]]
        if id is not None and ended[0].launch != launch:
            return
        is_expected = id is not None and ended[0].is_dead
        for process in ended:
            process.pid, process.is_dead = None, True
        if is_expected:
            return
        if id is not None and self.is_assembled and -code in (SIGKILL, SIGTERM):
            self.on_lost(id)
            return
        how = f"was killed by {Signals(-code).name}" if code < 0 else "crashed"
        who = "the process that starts the nodes" if id is None else name_of(id)
        said = f"{who.capitalize()} {how}.\n{crash_output(self._context.folder.log, id)}"
        self.crashes[id] = code, said.strip()

    def on_lost(self, id: int) -> None:
        if self.is_assembled:
            self._processes[id].is_dead = True
            self._soon(self._strike, self._processes[id], "kill")
        elif id in self._processes:
            self._turns.launch([id])  # in whichever container comes next

    def on_silent(self, id: int, launch: int | None = None) -> None:
        self.excuse_lag()
        process = self._processes[id]
        if launch in (None, process.launch) and not process.is_dead:
            process.silence = "away"
            self._soon(self._strike, process, "pause")

    def on_heard(self, id: int, launch: int | None = None) -> None:
        if not (process := self._processes.get(id)) or launch not in (None, process.launch):
            return
        if process.is_dead:
            self._soon(self._restart, id)
        elif process.silence and process.is_stopped:  # so nothing was under way to it or from it
            process.silence = "back"
            self.on_back(process)
        elif process.silence:
            process.silence = "recalled"
            self._turns.signal(process, REJOIN)

    def on_back(self, process: Remote) -> None:
        self._soon(self._resume, process)

    def on_missed_turn(self, now_s: float, process: Remote) -> None:
        """The fault then comes at this instant, so that the station misses it in a replay too."""
        self._stations.at(now_s, self._strike_early, process)

    def _soon(self, action: Callable[..., None], *arguments: object) -> None:
        self._latest_s = max(self._latest_s, self._stations.events.now_s) + JUST_AFTER_S
        self._stations.at(self._latest_s, action, *arguments)
        if (dashboard := self._context.dashboard).hold_at_s is not None:  # its viewer must see it
            dashboard.hold_at_s = max(dashboard.hold_at_s, self._latest_s)

    def _strike_early(self, now_s: float, process: Remote) -> None:
        """A replay would put it before any other fault of this instant."""
        if self._stations.faults.injector.acted_s < now_s and process.absence:
            self._strike(now_s, process, "kill" if process.is_dead else "pause")

    def _strike(self, now_s: float, process: Remote, action: Literal["kill", "pause"]) -> None:
        if process is self._processes[process.id]:
            self._stations.faults.injector.on_lost(process.id, action)

    def _restart(self, now_s: float, id: int) -> None:
        self._stations.faults.injector.on_found(id, "kill")

    def _resume(self, now_s: float, process: Remote) -> None:
        if process.silence == "back" and not (process.owed or process.is_dead):
            process.silence = None
            self._stations.faults.injector.on_found(process.id, "pause")
