"""One run, from a scenario to its folder."""

import contextlib
import re
import shlex
import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from network.outputs import Event
from node.schemes import find_scheme
from orchestrator.containers.fleet import Fleet
from orchestrator.engines.engine import Desk, Engine, Job, Observer, Stop
from orchestrator.engines.processes import ProcessEngine
from orchestrator.engines.virtual import VirtualEngine
from orchestrator.errors import RunFailed
from orchestrator.faults.invariants import Invariants
from orchestrator.host import require_fit, shares_our_kernel
from orchestrator.options import Options
from orchestrator.publishing import publishing
from orchestrator.results.folder import RunFolder
from orchestrator.results.journal import Journal
from orchestrator.scenario.schema import Scenario
from orchestrator.summary import Outcome, conclude
from orchestrator.views.report import write_report
from orchestrator.world.build import build_world
from orchestrator.world.coverage import check_coverage
from orchestrator.world.world import World

LONG_S = 1200.0


@dataclass(frozen=True)
class Result:
    """`summary` is what summary.json holds."""

    folder: Path
    summary: dict[str, Any]

    def how_to_replay(self) -> str:
        scenario = shlex.quote(str(RunFolder(self.folder).scenario))
        return f"To replay it: motefield run {scenario} --engine {self.summary['engine']}"


def run_scenario(
    scenario: Scenario,
    options: Options,
    out: Path | None = None,
    observer: Observer | None = None,
    stop: Stop | None = None,
) -> Result:
    """Raises BadInput before anything is started or written. Any later end is in the summary.

    Only if Docker fails so badly that there is no summary does it raise RunFailed.
    """
    observer, stop, image = observer or Observer(), stop or Stop(), None
    world = build_world(scenario)
    warnings = world.notes + check_coverage(world)
    if not options.gate:  # a container cannot see its host
        warnings += require_fit(world, options)
    if options.engine != "virtual" and world.duration_s / (options.speed or 1) > LONG_S:
        warnings.append(
            f"This run takes {world.duration_s / (options.speed or 1) / 60:.0f} minutes. "
            "For less, set duration_s, or give --engine virtual."
        )
    if options.feed and not options.feed.in_fleet:
        warnings += options.feed.check()
    if options.engine == "docker" and not options.gate:
        image = _prepare_docker(observer)
    seat = options.seat.reserved() if options.seat else contextlib.nullcontext()
    with seat, interruptible(stop):
        folder = RunFolder.create(out)
        folder.write_scenario(world.scenario)
        for warning in warnings:
            observer.warn(warning)
        if image:
            summary = _launch(image, world, folder, options, observer, stop, warnings)
        else:
            summary = play(world, folder, options, observer, stop, warnings)
    return Result(folder.path, summary)


def play(
    world: World,
    folder: RunFolder,
    options: Options,
    observer: Observer,
    stop: Stop,
    warnings: list[str],
) -> dict[str, Any]:
    """Run the engine in this process, fill the folder, and return the summary."""
    with folder.held(), _desk(world, folder, options, observer, stop) as desk:
        journal, outcome = _run_engine(world, folder, options, observer, stop, desk)
        for warning in outcome.more["warnings"]:
            observer.warn(warning)
        outcome.more["warnings"][:0] = warnings
        summary = conclude(world, folder, journal, outcome)
        try:
            if options.report:
                write_report(folder, summary)
        finally:
            folder.write_summary(summary)
        desk.conclude(summary)
    return summary


def _desk(
    world: World, folder: RunFolder, options: Options, observer: Observer, stop: Stop
) -> AbstractContextManager[Desk]:
    if not options.seat:
        return contextlib.nullcontext(Desk())
    from orchestrator.dashboard.live import live_desk  # most runs need no web server

    return live_desk(world, folder, options, observer, stop)


def _run_engine(
    world: World, folder: RunFolder, options: Options, observer: Observer, stop: Stop, desk: Desk
) -> tuple[Journal, Outcome]:
    feed, error = options.feed, None
    # A sink that is a process publishes, unless a user's password would have to cross a network.
    by_sink = feed and (options.engine == "processes" or feed.in_fleet)
    with folder.journal.open("w", encoding="utf-8") as stream:
        invariants = Invariants(world, find_scheme(world.scenario.scheme_name).converges)
        journal = Journal(stream if options.journal else None, invariants)
        journal.add(Event(0.0, None, "begin", {"engine": options.engine}))
        job = Job(
            world, folder, journal, observer, stop, options.pace, feed if by_sink else None, desk
        )
        engine = _engine(job, options)
        with publishing(feed, folder, live=not by_sink) as unpublished:
            try:
                engine.run()
            except RunFailed as failure:
                error = _with_culprit(str(failure), world.scenario.scheme_name)
            error = error or stop.error
            status = "failed" if error else "interrupted" if stop.asked else "complete"
    more = engine.measures | {"warnings": engine.warnings + unpublished, "error": error}
    return journal, Outcome(options.engine, status, engine.ended_s, engine.spent_j, more)


def _with_culprit(error: str, scheme: str) -> str:
    """Puts the line of a user's own file, and what went wrong there, before the traceback."""
    file = scheme.rpartition(":")[0]
    lines = re.findall(rf'File "{re.escape(file)}", line (\d+)', error)
    heading, _, traceback = error.partition("\n")
    if not (file and lines):
        return error
    what = re.findall(r"^[\w.]+(?::.*)?$", traceback, re.MULTILINE)[-1:]
    return f"{heading[:-1]} at {Path(file).name}, line {lines[-1]}: {''.join(what)}\n{traceback}"


def _engine(job: Job, options: Options) -> Engine:
    if options.gate:
        nodes = len(job.world.positions)
        return ProcessEngine(job, Fleet(options.gate, job.folder.log, nodes, options.per_container))
    return VirtualEngine(job) if options.engine == "virtual" else ProcessEngine(job)


def _prepare_docker(observer: Observer) -> str:
    from orchestrator.containers import image, leftovers  # the SDK is slow to load

    if leftovers.remove_abandoned():
        observer.preparing("Removed what an earlier run had left")
    return image.ensure_image(observer.preparing)


def _launch(
    image: str,
    world: World,
    folder: RunFolder,
    options: Options,
    observer: Observer,
    stop: Stop,
    warnings: list[str],
) -> dict[str, Any]:
    from orchestrator.containers.launcher import Launcher

    keys = {key: getattr(options, key) for key in ("speed", "journal", "per_container", "report")}
    # The broker is reached from here, so `localhost` means what the user thinks. SQLite can be
    # read while it is written only under one kernel.
    with publishing(options.feed, folder, live=shares_our_kernel()) as unpublished:
        launcher = Launcher(image, folder, observer, stop, options.seat)
        launcher.run(len(world.positions), keys | {"warnings": warnings, "name": folder.name})
    summary = folder.read_summary()
    for warning in unpublished:
        observer.warn(warning)
        summary["warnings"].append(warning)
        folder.write_summary(summary)
    return summary


@contextlib.contextmanager
def interruptible(stop: Stop) -> Iterator[None]:
    """Ctrl-C and its kin end the run in order, however often they come."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup means to carry on
        numbers.append(signal.SIGHUP)
    on_main = threading.current_thread() is threading.main_thread()
    previous = {n: signal.signal(n, lambda *_: stop.ask()) for n in numbers if on_main}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
