"""A run as the terminal shows it: progress on standard error, the summary on standard output."""

import contextlib
import os
import sys
import time
from collections.abc import Callable
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from motefield.network.util.numbers import plain
from motefield.network.vocabulary.records import Event
from motefield.node.interface.view import View
from motefield.orchestrator.engines.hooks import Observer
from motefield.orchestrator.results.folder import RunFolder
from motefield.orchestrator.results.judge import judge_types
from motefield.orchestrator.results.summary import has_real_mote, reasons
from motefield.orchestrator.runner.run import Result
from motefield.orchestrator.scenario.readers.source import counted
from motefield.orchestrator.views.leaders import Leaders, leaders_line
from motefield.orchestrator.views.narrator import Narrator
from motefield.orchestrator.world.world import World

REDRAW_S = 0.25
MOST_TALLIES = 12
LINE_S = 10.0  # between lines of progress in a log


class Display(Observer):
    def __init__(self, narrate: bool = False, browse: bool = False) -> None:
        self._browse = browse
        self._narrates = narrate
        self._narrator: Narrator | None = None
        self._leaders: Leaders | None = None
        self._leading: dict[int, str] = {}
        self._name_from_s = 0.0
        # No markup: file names and tracebacks are text.
        self._console = Console(
            stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True
        )
        self._progress = Progress(
            BarColumn(bar_width=20),
            TextColumn("{task.description}", markup=False),
            console=self._console,
            auto_refresh=False,
            transient=True,
            disable=not self._console.is_terminal,
        )
        self._task = self._progress.add_task("Reading the scenario")
        self._phase = ""
        self._next_draw = 0.0

    def __enter__(self) -> Self:
        self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._console.is_terminal:
            self._progress.stop()

    def say(self, text: str, style: str | None = None) -> None:
        with contextlib.suppress(OSError):  # a closed terminal must not cost the run its folder
            self._console.print(text, style=style)

    def warn(self, message: str) -> None:
        self.say(f"Warning: {message}", "yellow")

    def has_read(self, line: str) -> None:
        self.say(f"Read {line}")

    def follow(self, world: World) -> None:
        if self._narrates:
            self._leaders = Leaders(world)

    def describe_by(self, view: View, letter_of: Callable[[object], str]) -> None:
        if self._narrates:
            self._narrator = Narrator(self._narrate, view, letter_of)

    def _narrate(self, t_s: float, sentence: str, tone: str) -> None:
        self.say(f"{t_s:7.2f} s  {sentence}")

    def dashboard(self, address: str) -> None:
        self.say(f"Dashboard: {address}", "bold")
        # Without a desktop, a text browser would take this terminal over.
        hints = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
        if self._browse and (sys.platform == "darwin" or any(map(os.environ.get, hints))):
            from motefield.orchestrator.views.dashboard.opening import open_in_browser

            open_in_browser(address)

    def event(self, event: Event) -> None:
        if self._narrator:
            self._narrator.on_record(event)
        if self._leaders:
            self._leaders.on_event(event)
            if event.event in ("role", "fault", "resume"):
                self._name_from_s = 0.0

    def _name_leaders(self, t_s: float) -> None:
        """A track's leader may change at each step, which would drown the other lines."""
        if self._leaders and self._leaders.containers and t_s >= self._name_from_s:
            before, self._leading = self._leading, self._leaders.at(t_s)
            if self._leading and self._leading != before:
                self._narrate(t_s, leaders_line(self._leading), "")
                self._name_from_s = t_s + LINE_S

    def preparing(self, what: str) -> None:
        self.show(what, 0.0, what)

    def starting(self, ready: int, stations: int) -> None:
        self.show("starting", ready / stations, f"Starting {stations} processes: {ready} are up")

    def running(
        self, t_s: float, duration_s: float, frames: int, lost: int, speed: float | None
    ) -> None:
        if self._narrator:
            self._narrator.flush()
        self._name_leaders(t_s)
        counts = f"{frames:,} frames, {lost:,} lost"
        pace = f" at {plain(speed, 2)}× real time" if speed is not None and speed != 1 else ""
        text = f"Running: {t_s:.0f} of {duration_s:.0f} s{pace}, {counts}"
        self.show("running", t_s / duration_s, text)

    def show(self, phase: str, share: float, text: str) -> None:
        now = time.monotonic()
        if now < self._next_draw and phase == self._phase:
            return
        self._phase = phase
        if self._console.is_terminal:
            self._next_draw = now + REDRAW_S
            with contextlib.suppress(OSError):
                self._progress.update(
                    self._task, completed=100 * share, description=text, refresh=True
                )
        else:
            self._next_draw = now + LINE_S
            self.say(text)

    def conclude(self, result: Result) -> None:
        folder = RunFolder(result.folder)
        places = {"Results": result.folder, "Report": folder.report, "Capture": folder.capture}
        lines = [f"  {label:<10}{place}" for label, place in places.items() if place.exists()]
        print(describe(result.summary), *lines, sep="\n", flush=True)
        for reason in reasons(result.summary):
            self.say(reason, "red")
        if result.summary["status"] == "failed":
            self.say(result.how_to_replay())


def describe(summary: dict[str, Any]) -> str:
    """The closing summary."""

    def show(key: str, form: str) -> str:
        return "n/a" if summary[key] is None else form.format(summary[key])

    drops = ", ".join(f"{count:,} {cause}" for cause, count in summary["drops"].items())
    rows = {
        **{k: text for judge in judge_types() for k, text in judge.lines(summary).items()},
        "Frames": f"{sum(summary['frames'].values()):,} sent; dropped: {drops or 'none'}"
        + (f"; {summary['unsent']:,} never sent" if summary.get("unsent") else ""),
        "Energy": f"{summary['energy_j']:.3f} J"
        + (_use(summary) if has_real_mote(summary) else "")
        + (f"; {counted(summary['deaths'], 'node')} ran empty" if summary["deaths"] else ""),
    }
    if summary["tallies"]:
        rows["Tallies"] = _tallies(summary["tallies"])
    if sometimes := summary.get("sometimes"):
        counts = [f"{name} {n:,}" for some in sometimes.values() for name, n in some.items()]
        rows["Reached"] = ", ".join(counts)
    if late := summary.get("late_faults"):
        missed = sum(one["struck_s"] is None for one in late)
        rows["Faults"] = f"{len(late) - missed} came late; {missed} found nobody"
    if "mean_speed" in summary:
        rows["Host"] = show("startup_s", "ready in {:.1f} s")
        rows["Host"] += f"; played at {plain(summary['mean_speed'], 2)}× real time"
        rows["Host"] += ", as fast as it could" * bool(summary["behind_s"])
    if not summary["duration_s"]:  # it never began, and what matters is why
        rows = {}
    verdict = summary["status"].capitalize()
    heading = (
        f"{verdict}: {plain(summary['duration_s'], 4)} s of {summary['scheme']} "
        f"on {summary['nodes']:,} nodes ({summary['engine']}, seed {summary['seed']})"
    )
    return "\n".join([heading, *(f"  {label:<10}{text}" for label, text in rows.items())])


def _use(summary: dict[str, Any]) -> str:
    share, days = summary["duty_cycle"], summary["lifetime_days"]
    radios = f"; radios on {share:.2%} of the time" if share else ""
    return radios + (f"; lifetime {plain(days, 4)} days" if days else "")


def _tallies(tallies: dict[str, Any]) -> str:
    lines = []
    for name, one in list(tallies.items())[:MOST_TALLIES]:
        spread = ", ".join(
            f"{key} {plain(one[key], 4)}" for key in ("mean", "min", "p50", "p99", "max")
        )
        is_count = one["min"] == one["max"] == 1
        lines.append(f"{name}: {one['count']:,}" + ("" if is_count else f" values; {spread}"))
    if len(tallies) > MOST_TALLIES:
        lines.append(f"and {len(tallies) - MOST_TALLIES} more, in summary.json")
    return f"\n{'':12}".join(lines)
