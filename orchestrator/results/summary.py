"""Builds a run's summary: its status, scores and counts."""

from collections.abc import Container, Mapping
from statistics import fmean
from typing import Any, NamedTuple

from motefield.orchestrator.results.folder import FORMAT, RunFolder
from motefield.orchestrator.results.journal import Journal
from motefield.orchestrator.results.judge import judges_of
from motefield.orchestrator.results.misspelt_tallies import misspelt_tallies
from motefield.orchestrator.world.world import World

UNMETERED: dict[str, Any] = {"duty_cycle": None, "lifetime_days": None, "energy_by_state_j": {}}


class Outcome(NamedTuple):
    engine: str
    status: str
    ended_s: float
    spent_j: list[float]
    more: dict[str, Any]  # the engine's measures, the warnings and the error
    use: Mapping[str, Any] = UNMETERED


def write_beginning(world: World, folder: RunFolder) -> None:
    """Write the scenario, its nodes and its truth, so that no version need work them out again."""
    folder.write_scenario(world.scenario, world.bundle)
    folder.write_links(world)
    _write_nodes(world, folder, [0.0] * len(world.positions), ())
    for judge in judges_of(world, folder):
        judge.begin()


def _write_nodes(
    world: World, folder: RunFolder, spent_j: list[float], emptied: Container[int | None]
) -> list[float]:
    """Returns the share of its charge that each node has left. A drained one did not spend it."""
    more = {k: v for judge in judges_of(world, folder) for k, v in judge.node_columns().items()}
    left = [(n not in emptied) * max(0.0, 1 - j / world.charge_j(n)) for n, j in enumerate(spent_j)]
    folder.write_nodes(world, spent_j, more | {"charge_left": left})
    return left


def conclude(world: World, folder: RunFolder, journal: Journal, outcome: Outcome) -> dict[str, Any]:
    """Write the folder's tables, and return the summary."""
    left = _write_nodes(world, folder, outcome.spent_j, journal.emptied)
    scores = [judge.conclude(journal, outcome.ended_s) for judge in judges_of(world, folder)]
    summary: dict[str, Any] = {
        "format": FORMAT,
        "status": outcome.status,
        "engine": outcome.engine,
        "scheme": world.scenario.scheme_label,
        "radio": world.scenario.radio.standard,
        "mote": world.scenario.energy.mote,
        "seed": world.scenario.seed,
        "nodes": len(world.positions),
        **({"read": list(world.read)} if world.read else {}),
        "duration_s": round(outcome.ended_s, 6),
        **{key: value for some in scores for key, value in some.items()},
        "recoveries": journal.events["recovery"],
        "elections": journal.elections,
        "recovery_s": round(journal.recovery_s, 6),
        "energy_j": sum(outcome.spent_j),
        **outcome.use,
        "charge_left": fmean(left),
        "deaths": journal.events["died"],
        "first_death_s": journal.first_death_s,
        "frames": dict(sorted(journal.frames.items())),
        "retransmissions": journal.retransmissions,
        "received": journal.received,
        "drops": dict(sorted(journal.drops.items())),
        "unsent": journal.unsent,
        "tallies": {name: one.statistics() for name, one in sorted(journal.tallies.items())},
        "checks": dict.fromkeys(journal.checks.left_out, False)
        | dict.fromkeys(journal.checks.described, True),
        "sometimes": {name: dict(one) for name, one in journal.checks.sometimes.items() if one},
        "violations": journal.violations.listed,
        **outcome.more,
    }
    summary["error"] = summary["error"] or journal.checks.error
    complete = summary["status"] == "complete"
    summary["missed"] = []
    if complete:
        summary["missed"] = misspelt_tallies(world, summary["tallies"])
        summary["missed"] += world.scenario.expect.missed_by(summary)
    if complete and (summary["violations"] or summary["missed"] or summary["error"]):
        summary["status"] = "failed"
    return summary


def has_real_mote(summary: Mapping[str, Any]) -> bool:
    """Whether duty cycle and lifetime are worth showing. With the thesis's, listening is free."""
    return any(summary.get(key) not in (None, "thesis") for key in ("radio", "mote"))


def reasons(summary: dict[str, Any]) -> list[str]:
    """Why a run failed."""
    broken = [
        f'Invariant "{one["invariant"]}" broke at {one["t_s"]:.3f} s: {one["detail"].rstrip(".")}'
        + (f" ({one['where']})." if "where" in one else ".")
        for one in summary.get("violations", ())
    ]
    missed = [
        f"Missed: {miss}" + "." * (miss[-1] not in ".?") for miss in summary.get("missed", ())
    ]
    return [summary["error"]] * bool(summary["error"]) + broken + missed
