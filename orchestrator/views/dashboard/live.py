"""Joins a running engine to the dashboard's server.

The engine's thread only appends to queues and obeys commands. The server's thread does the rest.
"""

import contextlib
import math
from collections import deque
from collections.abc import Callable, Iterator
from operator import attrgetter
from time import monotonic
from typing import Any, TypeVar

from motefield.network.vocabulary.records import Event, Reception, Record, Sent
from motefield.node.schemes.registry import find_scheme
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.engines.hooks import DashboardHooks, Observer, Playing, Stop
from motefield.orchestrator.results.folder import RunFolder
from motefield.orchestrator.results.journal import Journal
from motefield.orchestrator.results.messages import MessageFields
from motefield.orchestrator.results.summary import reasons, write_beginning
from motefield.orchestrator.views.dashboard.address import DashboardAddress
from motefield.orchestrator.views.dashboard.commands import Commands
from motefield.orchestrator.views.dashboard.health import Health
from motefield.orchestrator.views.dashboard.history import History
from motefield.orchestrator.views.dashboard.metrics import Metrics
from motefield.orchestrator.views.dashboard.server import Message, Server
from motefield.orchestrator.views.layer import Item, layers_of
from motefield.orchestrator.views.leaders import Leaders
from motefield.orchestrator.views.link_table import link_table
from motefield.orchestrator.views.page import packed, page
from motefield.orchestrator.views.page_events import PageEvents, scene
from motefield.orchestrator.views.presentation import Presentation
from motefield.orchestrator.views.sentences import as_sentence
from motefield.orchestrator.world.world import World

T = TypeVar("T")

SCRIPTS = ("cut_control", "controls", "dashboard")
MOST_FRAMES_IN_A_TICK = 1000  # and copies of them. A fast run has more than anyone could see.
MOST_EVENTS = 300_000
MOST_COMMANDS = 16
MOST_LEADERS = 3  # that a page names
LONGEST_STEP_S = 5.0  # if no message comes
IN_THE_AIR = ("loss", "collision", "shadowing", "trace")
SCORE_EVERY_S = 0.5  # in real seconds


@contextlib.contextmanager
def serve_dashboard(
    dashboard: "LiveDashboard", address: DashboardAddress, observer: Observer
) -> Iterator[DashboardHooks]:
    text = page("dashboard.html", SCRIPTS, dashboard.layers, links=packed(dashboard.links()))
    with Server(address, dashboard, text).serving():
        observer.dashboard(address.url)
        yield dashboard


class LiveDashboard(DashboardHooks):
    def __init__(
        self,
        world: World,
        folder: RunFolder,
        stop: Stop,
        presentation: Presentation,
        engine: str,
        speed: float,
        wait: bool,
    ) -> None:
        """With `wait`, the run starts when a viewer says so."""
        self.waits_for_start = wait
        self.tap = self._take
        self._world, self._folder, self._stop = world, folder, stop
        self.layers = layers_of(world)
        self._scene = scene(world, presentation, self.layers, folder.name, engine)
        self._scene |= {"speed": speed}
        self._steps = 0  # asked for, and not yet begun
        self._is_stepping = False  # on the way to the next message
        self._commands = Commands(world, self.layers)
        # Shared by the two threads.
        self._frames: deque[Record] = deque(maxlen=MOST_FRAMES_IN_A_TICK)
        self._events: deque[Event] = deque(maxlen=MOST_EVENTS)
        self._items: deque[Item] = deque()
        self._violations: list[dict[str, Any]] = []  # the journal's own, which only grows
        self._batteries: deque[list[float]] = deque(maxlen=1)
        self._submitted: deque[tuple[Message, Callable[[str], None]]] = deque()
        self._state = self._told = _state("starting", 0.0, "Starting")
        self._sent = self._lost = 0
        self._summary: dict[str, Any] | None = None
        self._scored_at = self._scored_s = 0.0
        self._places: dict[int, str] = {}
        self._health = Health()
        # Used only on the server's thread.
        self._leaders = Leaders(world)
        self._metrics = Metrics(world, self._leaders)
        self._page_events = PageEvents(world, presentation, self.layers)
        self._history = History()
        kinds = tuple(find_scheme(world.scenario.scheme_name).messages)
        self._fields = MessageFields(kinds, world.scenario.radio)
        self._violations_told = 0
        self._spent_j = [0.0] * len(world.positions)
        self._looked_s = -1.0

    # On the engine's thread.

    def links(self) -> dict[str, Any] | None:
        """They are too many for a message, so the page itself has them."""
        return link_table(self._folder.links, self._world)

    def follow(self, journal: Journal) -> None:
        journal.is_watched, journal.tally_tap = True, self._take
        self._violations, self._metrics.journal = journal.violations.listed, journal
        self._items += [(0.0, "check", *check) for check in journal.checks.described.items()]

    def _take(self, record: Record) -> None:
        if isinstance(record, Event):
            self._events.append(record)
            return
        if isinstance(record, Reception):
            self._lost += record.cause in IN_THE_AIR
            if self._is_stepping and record.kind != "Ack" and record.cause != "duplicate":
                self.hold_at_s, self._is_stepping = record.t_s, False
        else:
            self._sent += 1
        if record.kind != "Ack":
            self._frames.append(record)

    def starting(self, ready: int, stations: int) -> None:
        self._state = _state("starting", 0.0, f"Starting {stations:,} processes: {ready:,} are up")

    def placed(self, station: int, where: str) -> None:
        self._places[station] = where
        self._items.append((self._state["t_s"], "place", station, where))

    def poll(self, engine: Playing, t_s: float) -> None:
        if self.waits_for_start:
            words = f"{len(self._world.positions):,} nodes are ready."
            self._state = _state("waiting", t_s, words)
        else:
            phase = "running" if self.hold_at_s is None else "paused"
            self._state = _state(phase, t_s) | {"speed": engine.pace.recent}
        self._health.beat(self._state["phase"])
        for command, refuse in _drained(self._submitted):
            try:
                self._obey(engine, t_s, command)
            except BadInput as error:
                refuse(str(error))
        if self._steps and self.hold_at_s is not None and self.hold_at_s <= t_s:
            self._steps, self._is_stepping = self._steps - 1, True
            self.hold_at_s = t_s + LONGEST_STEP_S
        if t_s > self._scored_s and monotonic() > self._scored_at + SCORE_EVERY_S:
            self._scored_at, self._scored_s = monotonic(), t_s
            self._batteries.append(engine.accounts.spent_j(t_s))

    def _obey(self, engine: Playing, t_s: float, command: Message) -> None:
        name = command.get("command")
        if name == "start":
            self.waits_for_start = False
        elif name == "end":
            self._stop.ask()
        elif name in ("hold", "step", "release"):
            self._hold(name, t_s)
        elif self.waits_for_start:
            raise BadInput("Start the run first.")
        else:
            change = self._commands.change(command, t_s)
            engine.amend(change)
            write_beginning(self._world, self._folder)
            if self.hold_at_s is not None:  # the viewer wants to see it happen
                self.hold_at_s = max(self.hold_at_s, change.at_s)

    def _hold(self, name: str, t_s: float) -> None:
        self.waits_for_start = False
        if name == "step":
            self._steps = min(MOST_COMMANDS, self._steps + 1)
            self.hold_at_s = t_s if self.hold_at_s is None else self.hold_at_s
        else:
            self._steps, self._is_stepping = 0, False
            self.hold_at_s = t_s if name == "hold" else None

    def finishing(self) -> None:
        self._health.rest("finishing")

    def conclude(self, summary: dict[str, Any]) -> None:
        why = [as_sentence(reason.splitlines()[0]) for reason in reasons(summary)[:1]]
        where = "Its report is" if self._folder.report.exists() else "Its results are"
        words = " ".join(["The run is over.", *why, f"{where} in the folder {self._folder.name}."])
        self._summary = summary
        self._state = _state(summary["status"], summary["duration_s"], words) | {"is_over": True}
        self._health.rest(summary["status"])

    # On the server's thread.

    def submit(self, command: Message, refuse: Callable[[str], None]) -> None:
        if len(self._submitted) < MOST_COMMANDS:
            self._submitted.append((command, refuse))
        else:
            refuse("Too many commands are waiting. Try again.")

    def updates(self) -> Message:
        page_events, self._told = self._page_events, self._state
        t_s = self._told["t_s"]
        # Of the records of one moment, frames are first.
        frames, events = _drained(self._frames), _drained(self._events)
        self._monitor(events)
        for record in sorted((*frames, *events), key=attrgetter("t_s")):
            page_events.on_record(
                record, self._fields.of(record) if isinstance(record, Sent) else None
            )
        for violation in self._violations[self._violations_told :]:
            page_events.on_violation(violation)
            self._violations_told += 1
        page_events.flush(math.inf if "is_over" in self._told else t_s)
        page_events.items += _drained(self._items)
        if t_s > self._looked_s:
            page_events.sample_air(t_s)
            page_events.extend(item for layer in self.layers for item in layer.sample(t_s))
            self._looked_s = t_s
        self._score(t_s)
        items, page_events.items = page_events.items, []
        self._history.add(items)
        return self._present() | {"items": items}

    def snapshot(self) -> Message:
        since = {"scene": self._scene, "since_s": self._history.since_s}
        return self._present() | since | {"items": self._history.items()}

    def health(self) -> tuple[bool, str]:
        return self._health.verdict()

    def metrics(self) -> str:
        return self._metrics.text()

    def _monitor(self, events: list[Event]) -> None:
        for event in events:
            self._leaders.on_event(event)
            self._metrics.on_event(event)
        self._metrics.on_state(self._told)

    def _present(self) -> Message:
        """A page names the present leaders even while it looks back, so they are not items."""
        leading = list(self._metrics.leading)
        named = [(one, self._places.get(one, "")) for one in leading[:MOST_LEADERS]]
        return self._told | {"leaders": named, "more_leaders": len(leading) - len(named)}

    def _score(self, t_s: float) -> None:
        for spent_j in _drained(self._batteries):
            pairs = enumerate(zip(spent_j, self._spent_j, strict=True))
            changed = [(node, round(now_j, 6)) for node, (now_j, was_j) in pairs if now_j != was_j]
            self._spent_j = spent_j
            self._page_events.add(t_s, "spent", changed)
            self._metrics.scores = self._scores(t_s)
            self._add_scores(t_s, self._metrics.scores | {"energy_j": sum(spent_j)})
        if summary := self._told.get("is_over") and self._summary:
            last = summary | summary.get("workload", {})
            self._add_scores(t_s, {key: last[key] for key in (*self._scores(t_s), "energy_j")})

    def _scores(self, t_s: float) -> dict[str, float | None]:
        return {k: score for layer in self.layers for k, score in layer.scores(t_s).items()}

    def _add_scores(self, t_s: float, scores: dict[str, float | None]) -> None:
        self._page_events.add(t_s, "score", scores | {"frames": self._sent, "lost": self._lost})


def _state(phase: str, t_s: float, words: str = "") -> Message:
    return {"phase": phase, "t_s": t_s, "words": words}


def _drained(queue: deque[T]) -> list[T]:
    return [queue.popleft() for _ in range(len(queue))]
