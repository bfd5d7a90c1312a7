"""Finishes the folder of a run that was cut off by a kill -9, a power cut or a full disk."""

from typing import Any

from motefield.network.vocabulary.frames import SINK
from motefield.network.vocabulary.records import Event, Sent
from motefield.node.interface.scheme import Scheme
from motefield.node.schemes.registry import BUILT_IN, find_scheme
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.results.folder import RunFolder
from motefield.orchestrator.results.journal import Journal, read_journal, read_lines
from motefield.orchestrator.results.judge import judges_of
from motefield.orchestrator.results.saved_run import saved_world
from motefield.orchestrator.results.summary import Outcome, conclude
from motefield.orchestrator.scenario.load import load_saved
from motefield.orchestrator.scenario.schema import Scenario
from motefield.orchestrator.world.build import build_world

NOTE = (
    "This run was cut off, and its folder was finished afterwards. All that the sink "
    "acknowledged is here. Counts and energy are as far as the journal got, and so a little low."
)


def summary_of(folder: RunFolder) -> dict[str, Any]:
    """The run's own summary if it left one, or else one rebuilt from its journal and database."""
    if folder.summary.exists():
        return folder.read_summary()
    try:
        world, is_saved = saved_world(folder), True
    except BadInput:  # it has no sound tables, so its world must be worked out again
        scenario = load_saved(folder.scenario)
        world, is_saved = build_world(scenario, _scheme_of(folder, scenario)), False
    journal = Journal(None, world)
    engine, spent_j = "unknown", [0.0] * len(world.positions)
    ended_s = 0.0
    for judge in judges_of(world, folder):
        journal.watchers |= judge.watchers(journal)
        ended_s = max(ended_s, judge.latest_s())
    for record in read_journal(folder.journal):
        journal.add(record)
        ended_s = max(ended_s, record.t_s)
        if isinstance(record, Sent) and record.node != SINK:
            spent_j[record.node] = world.charge_j(record.node) - record.battery_j
        elif isinstance(record, Event) and record.event == "begin":
            engine = record.fields["engine"]
    if folder.violations.exists():  # it has the checks' too, whose code is not run here
        journal.violations.listed = list(read_lines(folder.violations))
    elif is_saved:  # such a world has no link trace, by which to judge the journal again
        journal.violations.listed = []
    ended_s = max([ended_s, *(one["t_s"] for one in journal.violations.listed)])
    more = {"warnings": [NOTE], "error": None}
    outcome = Outcome(engine, "interrupted", min(ended_s, world.duration_s), spent_j, more)
    summary = conclude(world, folder, journal, outcome)
    folder.write_summary(summary)
    return summary


def _scheme_of(folder: RunFolder, scenario: Scenario) -> type[Scheme]:
    """The folder may be untrusted, so a user's scheme is not run. Its traits are inferred."""
    if scenario.scheme_name in BUILT_IN:
        return find_scheme(scenario.scheme_name)

    class StandInScheme(Scheme):
        records = None  # whichever the scenario has
        has_mobiles = any(map(_starts_a_mobile, read_journal(folder.journal)))

    return StandInScheme


def _starts_a_mobile(record: object) -> bool:
    """A mobile node begins with a leg that goes nowhere. One on a path has no such leg at 0 s."""
    match record:
        case Event(0, _, "move", {"from_m": origin, "to_m": goal, "speed_mps": _}):
            return bool(origin == goal)
    return False
