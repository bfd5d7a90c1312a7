"""One run, from a scenario to its folder."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

from node.schemes import find_scheme
from orchestrator.engines.engine import Engine, Job, Observer
from orchestrator.engines.processes import ProcessEngine
from orchestrator.engines.virtual import VirtualEngine
from orchestrator.errors import BadInput, RunFailed
from orchestrator.faults.invariants import Invariants
from orchestrator.results.folder import FORMAT, RunFolder
from orchestrator.results.journal import Journal
from orchestrator.results.scores import score
from orchestrator.scenario.schema import Scenario
from orchestrator.world.coverage import check_coverage
from orchestrator.world.world import build_world

ENGINES: dict[str, type[Engine]] = {"processes": ProcessEngine, "virtual": VirtualEngine}
SLOWEST, FASTEST = 1e-3, 1e6


@dataclass(frozen=True)
class Result:
    folder: Path
    summary: dict[str, Any]


def check_engine(engine: str, speed: float | None) -> None:
    if engine not in ENGINES:
        raise BadInput(f'There is no engine "{engine}". Give --engine {" or ".join(ENGINES)}.')
    if speed is not None and not SLOWEST <= speed <= FASTEST:
        raise BadInput(
            f"--speed must be from {SLOWEST:g} to {FASTEST:g}; 0.5 is half of real time."
        )


def run_scenario(
    scenario: Scenario,
    engine: str = "processes",
    out: Path | None = None,
    speed: float | None = None,
    observer: Observer | None = None,
    journal: bool = True,
) -> Result:
    """Raises BadInput before anything is started or written. Any later end is in the summary."""
    observer = observer or Observer()
    check_engine(engine, speed)
    world = build_world(scenario)
    warnings = world.notes + check_coverage(world)
    ENGINES[engine].check_host(world)
    converges = find_scheme(world.scenario.scheme_name).converges
    folder = RunFolder.create(out)
    for warning in warnings:
        observer.warn(warning)
    with folder.journal.open("w", encoding="utf-8") as stream:
        log = Journal(stream if journal else None, Invariants(world, converges))
        runner = ENGINES[engine](Job(world, folder, log, observer, speed))
        with _interruptible(runner):
            folder.write_scenario(world.scenario)
            error = None
            try:
                runner.run()
            except RunFailed as failure:
                error = str(failure)
            for warning in runner.warnings:
                observer.warn(warning)
            stream.flush()
            summary = _conclude(runner, engine, error, warnings + runner.warnings)
    return Result(folder.path, summary)


@contextlib.contextmanager
def _interruptible(engine: Engine) -> Iterator[None]:
    """Ctrl-C and its kin end the run in order, however often they come."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup means to carry on
        numbers.append(signal.SIGHUP)

    def interrupt(*_: object) -> None:
        engine.interrupted = True

    on_main = threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, interrupt) for number in numbers if on_main}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _conclude(engine: Engine, name: str, error: str | None, warnings: list[str]) -> dict[str, Any]:
    world, folder, journal = engine.job.world, engine.job.folder, engine.job.journal
    routes = [cut for route in world.routes if (cut := route.until(engine.ended_s))]
    folder.write_nodes(world, engine.spent_j)
    folder.write_truth(routes)
    journal.invariants.conclude(engine.ended_s)
    summary: dict[str, Any] = {
        "format": FORMAT,
        "status": "failed" if error else "interrupted" if engine.interrupted else "complete",
        "engine": name,
        "scheme": world.scenario.scheme_name,
        "seed": world.scenario.seed,
        "nodes": len(world.positions),
        "duration_s": round(engine.ended_s, 6),
        **score(routes, folder.export_estimates(), world.scenario.score),
        "tracks": journal.events["track_start"],
        "recoveries": journal.events["recovery"],
        "elections": journal.events["elected"],
        "recovery_s": round(journal.recovery_s, 6),
        "energy_j": sum(engine.spent_j),
        "charge_left": fmean(
            1 - spent / world.charge_j(n) for n, spent in enumerate(engine.spent_j)
        ),
        "deaths": journal.events["died"],
        "first_death_s": journal.first_death_s,
        "frames": dict(sorted(journal.frames.items())),
        "retransmissions": journal.retransmissions,
        "received": journal.received,
        "drops": dict(sorted(journal.drops.items())),
        "violations": journal.invariants.violations,
        **engine.measures,
        "warnings": warnings,
        "error": error,
    }
    complete = summary["status"] == "complete"
    summary["missed"] = world.scenario.expect.missed_by(summary) if complete else []
    if complete and (summary["violations"] or summary["missed"]):
        summary["status"] = "failed"
    folder.write_summary(summary)
    return summary


def reasons(summary: dict[str, Any]) -> list[str]:
    """Why a run failed."""
    broken = [
        f'Invariant "{one["invariant"]}" broke at {one["t_s"]:.3f} s: {one["detail"]}.'
        for one in summary.get("violations", ())
    ]
    missed = [f"Missed: {miss}." for miss in summary.get("missed", ())]
    return [summary["error"]] * bool(summary["error"]) + broken + missed
