"""A run's verdict and numbers."""

from statistics import fmean
from typing import Any

from orchestrator.engines.engine import Engine
from orchestrator.results.folder import FORMAT
from orchestrator.results.scores import score


def conclude(engine: Engine, name: str, status: str, said: dict[str, Any]) -> dict[str, Any]:
    """Finish the folder. `said` holds the warnings and the error."""
    world, folder, journal = engine.job.world, engine.job.folder, engine.job.journal
    routes = [cut for route in world.routes if (cut := route.until(engine.ended_s))]
    folder.write_nodes(world, engine.spent_j)
    folder.write_truth(routes)
    journal.invariants.conclude(engine.ended_s)
    summary: dict[str, Any] = {
        "format": FORMAT,
        "status": status,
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
        **said,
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
