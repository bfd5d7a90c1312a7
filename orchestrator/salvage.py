"""Finishes the folder of a run that had no chance to: a kill -9, a power cut or a full disk."""

from typing import Any

from network.frames import SINK
from network.outputs import Event, Sent
from orchestrator.faults.invariants import Invariants
from orchestrator.results.folder import RunFolder
from orchestrator.results.journal import Journal, read_journal
from orchestrator.scenario.load import load_saved
from orchestrator.summary import Outcome, conclude
from orchestrator.world.build import build_world

NOTE = (
    "This run was cut off, and its folder was finished afterwards. Every estimate that the sink "
    "acknowledged is here. Counts and energy are as far as the journal got, and so a little low."
)


def summary_of(folder: RunFolder) -> dict[str, Any]:
    """The run's own, if it left one."""
    if folder.summary.exists():
        return folder.read_summary()
    world = build_world(load_saved(folder.scenario))
    journal = Journal(None, Invariants(world, converges=False))
    engine, spent_j = "unknown", [0.0] * len(world.positions)
    ended_s = float(folder.export_estimates()["received_s"].max(initial=0.0))
    for record in read_journal(folder.journal):
        journal.add(record)
        ended_s = max(ended_s, record.t_s)
        if isinstance(record, Sent) and record.node != SINK:
            spent_j[record.node] = world.charge_j(record.node) - record.battery_j
        elif isinstance(record, Event) and record.event == "begin":
            engine = record.fields["engine"]
    more = {"warnings": [NOTE], "error": None}
    outcome = Outcome(engine, "interrupted", min(ended_s, world.duration_s), spent_j, more)
    summary = conclude(world, folder, journal, outcome)
    folder.write_summary(summary)
    return summary
