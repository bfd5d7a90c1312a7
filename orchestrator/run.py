"""One run, from a scenario to its folder."""

import contextlib
import shlex
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from network.outputs import Event
from node.schemes import find_scheme
from orchestrator.containers.fleet import Fleet
from orchestrator.engines.engine import Desk, Engine, Job, Observer, Stop
from orchestrator.engines.processes import ProcessEngine
from orchestrator.engines.virtual import VirtualEngine
from orchestrator.errors import RunFailed, out_of_room, with_culprit
from orchestrator.faults.invariants import Invariants
from orchestrator.host import require_fit
from orchestrator.options import Options, Prepared
from orchestrator.publishing import publishing
from orchestrator.results.folder import RunFolder
from orchestrator.results.journal import Journal
from orchestrator.scenario.schema import Scenario
from orchestrator.summary import Outcome, conclude
from orchestrator.views.report import write_report
from orchestrator.world.build import build_world
from orchestrator.world.coverage import check_coverage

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

    It raises RunFailed only if there can be no summary: the disk is full, or Docker has failed.
    """
    observer, stop = observer or Observer(), stop or Stop()
    player: Callable[[Prepared], dict[str, Any]] = play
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
        # The SDK is slow to load, and is not in the image.
        from orchestrator.containers.engine import play_in_containers, prepare_docker

        player = partial(play_in_containers, image_name=prepare_docker(observer))
    seat = options.seat.reserved() if options.seat else contextlib.nullcontext()
    with seat, interruptible(stop):
        folder = RunFolder.create(out)
        folder.write_scenario(world.scenario)
        for warning in warnings:
            observer.warn(warning)
        return Result(
            folder.path, player(Prepared(world, folder, options, observer, stop, warnings))
        )


def play(run: Prepared) -> dict[str, Any]:
    """Run the engine in this process, fill the folder, and return the summary."""
    with run.folder.held(), _desk(run) as desk:
        journal, outcome = _run_engine(run, desk)
        for warning in outcome.more["warnings"]:
            run.observer.warn(warning)
        outcome.more["warnings"][:0] = run.warnings
        summary = conclude(run.world, run.folder, journal, outcome)
        try:
            if run.options.report:
                write_report(run.folder, summary)
        finally:
            run.folder.write_summary(summary)
        desk.conclude(summary)
    return summary


def _desk(run: Prepared) -> AbstractContextManager[Desk]:
    if not run.options.seat:
        return contextlib.nullcontext(Desk())
    from orchestrator.dashboard.live import live_desk  # most runs need no web server

    return live_desk(run)


def _run_engine(run: Prepared, desk: Desk) -> tuple[Journal, Outcome]:
    world, folder, options, observer, stop, _ = run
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
                error = out_of_room(str(failure), folder.path)
                error = error or with_culprit(str(failure), world.scenario.scheme_name)
            error = error or stop.error
            status = "failed" if error else "interrupted" if stop.asked else "complete"
    warnings = [*journal.warnings, *engine.warnings, *unpublished]
    due = sum(job.at_s <= engine.ended_s for job in world.jobs)
    if left := due - journal.events["job_done"]:
        warnings.append(
            f"{left} of {due} jobs did not finish: the run ended first, or the asking node died."
        )
    more = engine.measures | {"warnings": warnings, "error": error}
    return journal, Outcome(options.engine, status, engine.ended_s, engine.spent_j, more)


def _engine(job: Job, options: Options) -> Engine:
    if options.gate:
        nodes = len(job.world.positions)
        return ProcessEngine(job, Fleet(options.gate, job.folder.log, nodes, options.per_container))
    return VirtualEngine(job) if options.engine == "virtual" else ProcessEngine(job)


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
