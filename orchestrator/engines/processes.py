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

import msgpack

from network.clock import Clock
from network.frames import SINK
from network.outputs import Event, Listening, Record
from network.process import Brief
from network.transport import allow_open_files, directory_entry
from orchestrator.engines.brood import Brood, forks
from orchestrator.engines.collator import Collator
from orchestrator.engines.engine import Engine, Job, name_of
from orchestrator.engines.lag import Lag
from orchestrator.engines.switchboard import Switchboard
from orchestrator.errors import BadInput, RunFailed
from orchestrator.world.sound import Microphones
from orchestrator.world.world import World

# In real seconds.
ROUND_TRIP_MARGIN_S = 0.010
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
    _clock: Clock

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._world = job.world
        self._speed = job.speed or 1.0
        self._stations = list(job.world.points)
        self._microphones = Microphones(job.world)
        self._sound_timer: asyncio.TimerHandle | None = None
        self._lag = Lag()
        self._constants = msgpack.packb(job.world.constants)
        radio = job.world.scenario.radio
        patience_s = (
            JOURNAL_PATIENCE_S * self._speed + radio.longest_delay_s + radio.reorder_ms / 1000
        )
        self._collator = Collator(job.journal.add, patience_s, self._absence)
        self._addresses: dict[int, bytes] = {}
        self._ready: set[int] = set()
        self._gone_s: dict[int, float] = {}  # stations that will say no more, and since when
        self._over = False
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
        self._board = Switchboard(len(self._stations), self._on_message)
        run = {
            "orchestrator": self._board.address,
            "secret": self._board.secret.hex(),
            "database": str(self.job.folder.database.absolute()),
        }
        with contextlib.closing(self._board):
            async with Brood(
                self.job.folder.log, run, self._brief(0), self._on_exit
            ) as self._brood:
                if await self._assemble():
                    self.measures["startup_s"] = round(monotonic() - began, 3)
                    await self._play()
                    await self._stop()

    async def _assemble(self) -> bool:
        stations = self._stations
        self._brood.start(stations)
        if not await self._await_all(self._addresses.keys):
            return False
        for station in stations:
            peers = [SINK, *self._world.survey(station)[0].tolist()]
            self._board.tell(station, "directory", b"".join([self._addresses[p] for p in peers]))
        return await self._await_all(lambda: self._ready)

    async def _await_all(self, answered: Callable[[], Any]) -> bool:
        count, deadline = -1, math.inf
        while not (self.interrupted or self._fatal):
            self.job.observer.starting(len(self._addresses), len(self._stations))
            if len(answered()) == len(self._stations):
                return True
            if len(answered()) > count:
                count, deadline = len(answered()), monotonic() + STALL_S
            elif monotonic() > deadline:
                self._fail_silent(
                    [s for s in self._stations if s not in answered()], "never started"
                )
            await asyncio.sleep(POLL_S)
        return False

    def _brief(self, station: int) -> Brief:
        world = self._world
        ids, positions = world.survey(station)
        return {
            "constants": self._constants,
            "radio": world.constants["radio"],
            "full_battery_j": world.scenario.energy.battery_j,
            "id": station,
            "life": 0,
            "position": world.points[station],
            "sink": world.sink,
            "neighbours": ids.astype("<i8").tobytes(),
            "positions": positions.astype("<f8").tobytes(),
            "seed": world.scenario.seed,
            "margin_s": ROUND_TRIP_MARGIN_S * self._speed,
            "charge_j": world.charge_j(station),
        }

    async def _play(self) -> None:
        duration_s, lead_s = (
            self._world.duration_s,
            LEAD_S + LEAD_PER_STATION_S * len(self._stations),
        )
        self._clock = Clock(monotonic() + lead_s, self._speed)
        for station in self._stations:
            self._board.tell(station, "go", self._clock.epoch, self._speed, duration_s)
        while (now_s := self._clock.now_s()) < duration_s:
            if self.interrupted or self._fatal or self._over:
                break
            self._collator.advance(now_s)
            self.job.observer.running(max(0.0, now_s), duration_s, self.job.journal)
            await asyncio.sleep(min(POLL_S, (duration_s - now_s) / self._speed))
        self.ended_s = min(max(0.0, now_s), duration_s)

    async def _stop(self) -> None:
        if self._sound_timer:
            self._sound_timer.cancel()
        for station in self._stations:
            self._board.tell(station, "stop", self.ended_s)
        count, deadline = -1, math.inf
        while len(self._gone_s) < len(self._stations):
            if len(self._gone_s) > count:
                count, deadline = len(self._gone_s), monotonic() + LAST_CALL_S
            elif monotonic() > deadline:
                self._fail_silent([s for s in self._stations if s not in self._gone_s], "hung")
                break
            await asyncio.sleep(POLL_S)
        self.measures |= {
            "speed": self._speed,
            "lag_p99_ms": round(self._lag.p99_ms, 3),
            "lag_max_ms": round(self._lag.max_ms, 3),
        }
        self.warnings += self._lag.warnings(self._speed)

    def _on_message(self, station: int, kind: str, *parts: Any) -> None:
        if kind == "batch":
            self._on_batch(station, *parts)
        elif kind == "hello":
            self._addresses[station] = directory_entry(station, parts[1])
            self._board.tell(station, "configure", self._brief(station))
        elif kind == "ready":
            self._ready.add(station)
        elif kind == "bye" and station not in self._gone_s:
            self._gone_s[station] = parts[0]
            if parts[0] < (self.ended_s or math.inf):  # its battery is empty
                self._brood.signal(station, signal.SIGKILL)

    def _on_batch(self, station: int, outputs: Any, lags_ms: Any, spent_j: float) -> None:
        self._lag.add(lags_ms)
        if station != SINK:
            self.spent_j[station] = spent_j
        for kind, fields in outputs:
            output = _OUTPUTS[kind](*fields)
            if isinstance(output, Listening):
                self._microphones.request(max(0.0, self._clock.now_s()), station, output)
                self._arm_sound()
                continue
            if isinstance(output, Event):
                self.job.observer.event(output)
                self._over |= self.ends_run(output)
            self._collator.add(output)

    def _arm_sound(self) -> None:
        if self._sound_timer:
            self._sound_timer.cancel()
        if (next_s := self._microphones.next_s) <= self._world.duration_s and not self.ended_s:
            self._sound_timer = asyncio.get_running_loop().call_at(
                self._clock.wall(next_s), self._sound
            )

    def _sound(self) -> None:
        while self._microphones.next_s <= min(self._clock.now_s(), self._world.duration_s):
            for node, reading in self._microphones.take_next():
                self._board.tell(node, "reading", *reading)
        self._arm_sound()

    def _absence(self, station: int, t_s: float) -> str:
        gone_s = self._gone_s.get(station, math.inf)
        slack_s = self._world.scenario.radio.longest_delay_s + POLL_S * self._speed
        if gone_s < (self.ended_s or math.inf) and gone_s <= t_s + slack_s:
            return "dead"
        return "ended" if self.ended_s and self.ended_s <= t_s + slack_s else "unreached"

    def _on_exit(self, station: int | None, code: int) -> None:
        if station in self._gone_s:
            return
        how = f"was killed by {signal.Signals(-code).name}" if code < 0 else "crashed"
        who = "the process that starts the nodes" if station is None else name_of(station)
        message = f"{who[0].upper()}{who[1:]} {how}.\n{self._brood.last_words(station)}".strip()
        playing = len(self._ready) == len(self._stations) and hasattr(self, "_clock")
        now_s = max(0.0, self._clock.now_s()) if playing else 0.0
        self._collator.add(Event(now_s, station, "crash", {"exit": code}))
        if station is not None:
            self._gone_s[station] = now_s
        # Someone who kills a node by hand wants to see what the others do, so the run goes on.
        if playing and station not in (None, SINK) and -code in (signal.SIGKILL, signal.SIGTERM):
            self._casualties.append(message)
        else:
            self._fatal = self._fatal or message

    def _fail_silent(self, stations: list[int], how: str) -> None:
        others = f", like {len(stations) - 1} more" if stations[1:] else ""
        self._fatal = self._fatal or f"{name_of(stations[0]).capitalize()} {how}{others}."

    def _on_error(self, _: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        self._fatal = (
            self._fatal or f"The orchestrator failed: {context.get('exception', context)!r}"
        )
