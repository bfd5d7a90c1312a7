"""Plays a prepared run on an engine in this process, and fills its folder."""

import contextlib
import io
from contextlib import AbstractContextManager
from typing import Any

from motefield.network.vocabulary.frames import name_of
from motefield.network.vocabulary.records import Event
from motefield.node.schemes.registry import find_scheme
from motefield.orchestrator.common.errors import RunFailed, disk_full_advice
from motefield.orchestrator.common.tracebacks import with_user_line
from motefield.orchestrator.engines.base import Engine
from motefield.orchestrator.engines.containers.container_hosts import ContainerHosts
from motefield.orchestrator.engines.hooks import DashboardHooks, RunContext
from motefield.orchestrator.engines.processes.engine import ProcessEngine
from motefield.orchestrator.engines.virtual.engine import VirtualEngine
from motefield.orchestrator.results.capture.pcap import capture_to
from motefield.orchestrator.results.flushed_file import flushed_file
from motefield.orchestrator.results.journal import Journal
from motefield.orchestrator.results.judge import judges_of
from motefield.orchestrator.results.mqtt_feed import publishing
from motefield.orchestrator.results.summary import Outcome, conclude
from motefield.orchestrator.runner.options import Options, Prepared
from motefield.orchestrator.scenario.code import load_checks
from motefield.orchestrator.scenario.validate import types_never_sent
from motefield.orchestrator.views.presentation import Presentation, view_of
from motefield.orchestrator.views.report.html import write_report


def play(run: Prepared) -> dict[str, Any]:
    """Run the engine in this process, fill the folder, and return the summary."""
    scenario = run.world.scenario
    presentation = Presentation(view_of(find_scheme(scenario.scheme_name), run.world))
    run.observer.describe_by(presentation.view, presentation.letter_of)
    with run.folder.locked(), _dashboard(run, presentation) as dashboard:
        journal, outcome = _run_engine(run, dashboard, presentation)
        presentation.write(run.folder)  # now with the letters that the run has given out
        for warning in outcome.more["warnings"]:
            run.observer.warn(warning)
        outcome.more["warnings"][:0] = run.warnings
        summary = conclude(run.world, run.folder, journal, outcome)
        try:
            if run.options.report:
                write_report(run.folder, summary)
        finally:
            run.folder.write_summary(summary)
        dashboard.conclude(summary)
    return summary


def _dashboard(run: Prepared, presentation: Presentation) -> AbstractContextManager[DashboardHooks]:
    world, folder, options, observer, stop, _ = run
    if not (address := options.dashboard):
        return contextlib.nullcontext(DashboardHooks())
    from motefield.orchestrator.views.dashboard.live import (  # most runs need no server
        LiveDashboard,
        serve_dashboard,
    )

    dashboard = LiveDashboard(
        world, folder, stop, presentation, options.engine, options.pace or 1.0, address.wait
    )
    return serve_dashboard(dashboard, address, observer)


def _run_engine(
    run: Prepared, dashboard: DashboardHooks, presentation: Presentation
) -> tuple[Journal, Outcome]:
    world, folder, options, observer, stop, _ = run
    feed, error = options.feed, None
    # A sink that is a process publishes by itself, unless a user's password would then have to
    # cross a network.
    by_sink = feed and (options.engine == "processes" or feed.in_container)
    scheme = find_scheme(world.scenario.scheme_name)
    capturing = (
        capture_to(folder, scheme, world.scenario) if options.pcap else contextlib.nullcontext()
    )
    with flushed_file(folder.journal) as file, capturing as capture:
        stream = io.TextIOWrapper(file, "utf-8", write_through=True) if options.journal else None
        checks = load_checks(world.scenario, scheme)
        journal = Journal(stream, world, scheme, checks, folder.violations)
        journal.capture, judges = capture, judges_of(world, folder)
        for judge in judges:
            journal.watchers |= judge.watchers(journal)
        journal.add(Event(0.0, None, "begin", {"engine": options.engine}))
        presentation.checks = journal.checks.described
        presentation.write(folder)
        dashboard.follow(journal)
        context = RunContext(
            world,
            folder,
            journal,
            observer,
            stop,
            options.pace,
            feed if by_sink else None,
            dashboard,
        )
        engine = _engine(context, options)
        for judge in judges:
            engine.meter_from(judge.metered_from_s() or 0.0)
        with publishing(feed, folder, live=not by_sink) as unpublished:
            try:
                engine.run()
            except RunFailed as failure:
                error = disk_full_advice(str(failure), folder.path)
                error = error or with_user_line(str(failure))
            dashboard.finishing()
            error = error or stop.error
            status = "failed" if error else "interrupted" if stop.asked else "complete"
        judged = [one.at_end(journal, engine.ended_s, status == "complete") for one in judges]
        if status == "complete":  # or a check of liveness would judge half a run
            judged.append(journal.checks.conclude(engine.ended_s))
    warnings = [*journal.warnings, *engine.warnings, *engine.printed.warnings, *unpublished]
    if status == "complete":
        warnings += types_never_sent(world.scenario, journal.frames)
    if (lost := journal.out_of_range) and world.scenario.has_users_scheme:
        warnings.append(
            f"{name_of(lost.node or 0).capitalize()} sent {lost.fields['type']} to "
            f"{name_of(lost.fields['dst'])}, which is not its neighbour. Such a message is "
            "never delivered. Route it instead."
        )
    warnings += [warning for some in judged for warning in some]
    more = engine.measures | {"warnings": warnings, "error": error}
    journal.use = engine.accounts.spans(engine.ended_s)
    spent_j, use = engine.accounts.spent_j(engine.ended_s), engine.accounts.measures(engine.ended_s)
    return journal, Outcome(options.engine, status, engine.ended_s, spent_j, more, use)


def _engine(context: RunContext, options: Options) -> Engine:
    if options.registration:
        world, log = context.world, context.folder.log
        sizes = len(world.positions), options.per_container
        return ProcessEngine(
            context, ContainerHosts(options.registration, log, *sizes, world.bundle)
        )
    return VirtualEngine(context) if options.engine == "virtual" else ProcessEngine(context)
