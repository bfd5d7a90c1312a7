"""The engine of real processes: one for each node and one for the sink, on the wall clock."""

import asyncio
import contextlib
import gc
import math
import signal
from collections.abc import Callable
from pathlib import Path
from time import monotonic
from typing import Any, get_args

from network.clock import Clock
from network.frames import SINK, name_of
from network.outputs import Event, Listening, Record, Sent, Watch
from network.transport import allow_open_files
from orchestrator.engines.brood import Brood, forks
from orchestrator.engines.collator import Collator
from orchestrator.engines.engine import Engine, Job
from orchestrator.engines.lag import Lag
from orchestrator.engines.stations import Roll, Station
from orchestrator.engines.switchboard import Switchboard
from orchestrator.errors import BadInput, RunFailed
from orchestrator.faults.saboteur import Saboteur
from orchestrator.world.sound import Microphones
from orchestrator.world.world import World

# In real seconds.
POLL_S = 0.05
STALL_S = 30.0  # without one more station answering
LAST_CALL_S = 3.0
JOURNAL_PATIENCE_S = 2.0
LEAD_S, LEAD_PER_STATION_S = 0.1, 0.0004

SPARE_FILES = 1024
MEGABYTES_PER_NODE = {True: 4, False: 20}  # at least, forked and spawned
_OUTPUTS: dict[str, Any] = {kind.__name__: kind for kind in get_args(Listening | Record)}


class ProcessEngine(Engine):
    _board: Switchboard
    _brood: Brood
    _roll: Roll

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._world = job.world
        self._speed = job.speed or 1.0
        self._microphones = Microphones(job.world)
        self._saboteur = Saboteur(job.world, self)
        self._timer: asyncio.TimerHandle | None = None
        self._lag = Lag()
        radio = job.world.scenario.radio
        patience_s = (
            JOURNAL_PATIENCE_S * self._speed + radio.longest_delay_s + radio.reorder_ms / 1000
        )
        self._collator = Collator(job.journal.add, patience_s, self._absence)
        self._over = False
        self._stopping = False
        self._fatal: str | None = None
        self._casualties: list[str] = []

    @classmethod
    def check_host(cls, world: World) -> None:
        nodes = len(world.positions)
        if allow_open_files(nodes + SPARE_FILES) < nodes + 64:
            raise BadInput(
                f"{nodes} nodes need more open files than this shell allows. "
                f"Run `ulimit -n {nodes + SPARE_FILES}` first, or lower field.nodes."
            )
        needed_mb = nodes * MEGABYTES_PER_NODE[forks()]
        with contextlib.suppress(OSError, IndexError):
            free_mb = (
                int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]) >> 10
            )
            if needed_mb > free_mb:
                raise BadInput(
                    f"{nodes} processes need over {needed_mb} MB, and {free_mb} MB are free. "
                    "Lower field.nodes."
                )

    def run(self) -> None:
        gc.freeze()  # a full collection would hold up readings for tens of milliseconds
        try:
            asyncio.run(self._run())
        finally:
            gc.unfreeze()
            self._collator.advance()
        if self._fatal or self._casualties:
            raise RunFailed(self._fatal or "\n".join(self._casualties))

    async def _run(self) -> None:
        began = monotonic()
        asyncio.get_running_loop().set_exception_handler(self._on_error)
        self._board = Switchboard(len(self._world.points), self._on_message)
        self._roll = Roll(self._world, self._speed, self._board)
        run = {
            "orchestrator": self._board.address,
            "secret": self._board.secret.hex(),
            "database": str(self.job.folder.database.absolute()),
        }
        with contextlib.closing(self._board):
            async with Brood(
                self.job.folder.log, run, self._roll.brief(0), self._on_exit
            ) as self._brood:
                if await self._assemble():
                    self.measures["startup_s"] = round(monotonic() - began, 3)
                    await self._play()
                    await self._stop()

    async def _assemble(self) -> bool:
        self._brood.start([(id, 0, None) for id in self._roll.stations])
        if not await self._await_all(
            lambda station: bool(station.address), STALL_S, "never started"
        ):
            return False
        for id in self._roll.stations:
            self._roll.send_directory(id)
        return await self._await_all(lambda station: station.ready, STALL_S, "never started")

    async def _await_all(
        self, has_answered: Callable[[Station], bool], stall_s: float, how: str
    ) -> bool:
        stations, fewest, deadline = self._roll.stations, math.inf, math.inf
        while silent := [id for id, station in stations.items() if not has_answered(station)]:
            if len(silent) < fewest:
                fewest, deadline = len(silent), monotonic() + stall_s
            elif monotonic() > deadline:
                others = f", like {len(silent) - 1} more" if silent[1:] else ""
                self._fatal = self._fatal or f"{name_of(silent[0]).capitalize()} {how}{others}."
                return False
            if not self._stopping:
                if self.interrupted or self._fatal:
                    return False
                up = sum(bool(station.address) for station in stations.values())
                self.job.observer.starting(up, len(stations))
            await asyncio.sleep(POLL_S)
        return True

    async def _play(self) -> None:
        duration_s, roll = self._world.duration_s, self._roll
        roll.clock = Clock(
            monotonic() + LEAD_S + LEAD_PER_STATION_S * len(roll.stations), self._speed
        )
        for id in roll.stations:
            roll.go(id)
        self._arm()
        while (now_s := self.now_s()) < duration_s:
            if self.interrupted or self._fatal or self._over:
                break
            self._collator.advance(now_s)
            self.job.observer.running(now_s, duration_s, self.job.journal)
            await asyncio.sleep(min(POLL_S, (duration_s - now_s) / self._speed))
        self.ended_s = min(now_s, duration_s)

    async def _stop(self) -> None:
        self._stopping = True
        for id, station in self._roll.stations.items():
            if station.playing and not self._saboteur.is_down(id):
                self._board.tell(id, "stop", self.ended_s)
            else:
                station.done = True
        await self._await_all(lambda station: station.done, LAST_CALL_S, "hung")
        self.measures |= {
            "speed": self._speed,
            "lag_p99_ms": round(self._lag.p99_ms, 3),
            "lag_max_ms": round(self._lag.max_ms, 3),
        }
        self.warnings += self._lag.warnings(self._speed)

    def _on_message(self, id: int, kind: str, *parts: Any) -> None:
        station = self._roll.stations[id]
        if kind == "batch":
            self._on_batch(id, *parts)
        elif kind == "hello":
            self._roll.on_hello(id, *parts)
        elif kind == "ready":
            self._roll.on_ready(id)
        elif kind == "bye" and not station.done:
            station.done = True
            if not self._stopping:  # its battery is empty
                station.leave(parts[0], "dead")
                station.signal(signal.SIGKILL)

    def _on_batch(self, id: int, outputs: Any, lags_ms: Any, spent_j: float) -> None:
        self._lag.add(lags_ms)
        if id != SINK:
            self.spent_j[id] = self._roll.stations[id].spent_before_j + spent_j
        for kind, fields in outputs:
            output = _OUTPUTS[kind](*fields)
            if isinstance(output, Listening):
                self._microphones.request(self.now_s(), id, output)
            elif isinstance(output, Event):
                self.note(output)
                self._saboteur.observe(output)
                self._over |= self.ends_run(output)
            else:
                self._collator.add(output)
                if isinstance(output, Sent):
                    self._roll.on_sent(output)
        self._arm()

    def _arm(self) -> None:
        """One timer serves the next reading and the next fault."""
        assert self._roll.clock
        when = self._roll.clock.wall(min(self._microphones.next_s, self._saboteur.next_s))
        if when < (self._timer.when() if self._timer else math.inf):
            if self._timer:
                self._timer.cancel()
            self._timer = asyncio.get_running_loop().call_at(when, self._act)

    def _act(self) -> None:
        assert self._roll.clock
        self._timer, now_s = None, self._roll.clock.now_s()
        if self._stopping or now_s > self._world.duration_s:
            return
        while self._saboteur.next_s <= now_s:
            self._saboteur.act()
        while self._microphones.next_s <= now_s:
            for node, reading in self._microphones.take_next():
                if self._roll.stations[node].playing and not self._saboteur.is_down(node):
                    self._board.tell(node, "reading", *reading)
        self._arm()

    def _absence(self, id: int, t_s: float) -> str:
        """Why a station never reported a frame that was sent at `t_s`."""
        latest_s = t_s + self._world.scenario.radio.longest_delay_s + POLL_S * self._speed
        for from_s, until_s, cause in self._roll.stations[id].absences:
            if from_s <= latest_s and t_s <= until_s:
                return cause
        return "ended" if self._stopping and self.ended_s <= latest_s else "unreached"

    def _on_exit(self, id: int | None, life: int, code: int) -> None:
        if id is not None:
            station = self._roll.stations[id]
            if life != station.life:
                return
            station.pid = None
            if station.done:
                return
            station.done = True
            station.leave(self.now_s(), "dead")
        how = f"was killed by {signal.Signals(-code).name}" if code < 0 else "crashed"
        who = "the process that starts the nodes" if id is None else name_of(id)
        message = f"{who.capitalize()} {how}.\n{self._brood.last_words(id)}".strip()
        self.note(Event(self.now_s(), id, "crash", {"exit": code}))
        # Someone who kills a node by hand wants to see what the others do, so the run goes on.
        if (
            self._roll.clock
            and id not in (None, SINK)
            and -code in (signal.SIGKILL, signal.SIGTERM)
        ):
            self._casualties.append(message)
        else:
            self._fatal = self._fatal or message

    def _on_error(self, _: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        self._fatal = (
            self._fatal or f"The orchestrator failed: {context.get('exception', context)!r}"
        )

    # The saboteur's hands.

    def now_s(self) -> float:
        return self._roll.now_s()

    def note(self, event: Event) -> None:
        self._collator.add(event)
        self.job.observer.event(event)

    def kill(self, station: int) -> None:
        victim = self._roll.stations[station]
        victim.signal(signal.SIGKILL)
        victim.done, victim.playing, victim.pid = True, False, None
        victim.deferred.clear()
        victim.leave(self.now_s(), "dead")
        self._microphones.request(self.now_s(), station, Watch(0.0))

    def restart(self, station: int) -> None:
        reborn = self._roll.stations[station]
        self._board.hang_up(station)
        reborn.life, reborn.done = reborn.life + 1, False
        reborn.spent_before_j = 0.0 if station == SINK else self.spent_j[station]
        self._brood.start([(station, reborn.life, reborn.address)])

    def pause(self, station: int) -> None:
        victim = self._roll.stations[station]
        victim.once_playing(lambda: victim.signal(signal.SIGSTOP))
        victim.once_playing(lambda: victim.leave(self.now_s(), "paused"))

    def resume(self, station: int) -> None:
        victim = self._roll.stations[station]
        victim.once_playing(lambda: victim.signal(signal.SIGCONT))
        victim.once_playing(lambda: victim.come_back(self.now_s()))

    def tamper(self, node: int, what: str, amount: float) -> None:
        self._roll.stations[node].once_playing(
            lambda: self._board.tell(node, "tamper", what, amount)
        )
