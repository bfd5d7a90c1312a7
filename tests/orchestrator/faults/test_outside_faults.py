"""A scenario's `outside` faults, which replay what befell an earlier run."""

import pytest

from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.results.checks import BROKEN_CALM
from motefield.orchestrator.scenario.load import load_scenario
from tests.own import play
from tests.runs import faults_in, run

SOURCE = """
class AllUp(mf.Check):
    def on_end(self, t_s):
        if self.calm_from_s is not None:
            self.tally("up", len(self.up))
class Mine(mf.Scheme):
    checks = (AllUp,)
"""
OUTSIDE = "who=0, outside=true"


def story(folder):
    return [(one["t_s"], one.get("action", one["event"])) for one in faults_in(folder / "run")]


@pytest.mark.parametrize("action", ["kill", "pause"])
def test_neither_a_revive_nor_the_calm_phase_ends_one(tmp_path, action):
    faults = f"faults=[{{at_s=0.5, action='{action}', {OUTSIDE}}}, {{at_s=0.75, action='revive'}}]"
    summary = play(tmp_path, SOURCE, faults, "calm_s=1")
    assert story(tmp_path) == [(0.5, action)]
    assert (summary["tallies"]["up"]["max"], summary["warnings"]) == (4, [])


@pytest.mark.parametrize(
    ("own", "outside", "expected"),
    [
        ("kill", "at_s=0.5, for_s=1", [(0.5, "kill"), (1.5, "restart")]),
        ("kill", "at_s=0.5, for_s=0.25", [(0.5, "kill"), (1, "restart")]),
        ("kill", "at_s=1, for_s=0.5", [(1, "kill"), (1.5, "restart")]),
        ("kill", "at_s=0.5, action='pause'", [(1, "restart")]),
        ("pause", "at_s=0.5, action='pause', for_s=1", [(0.5, "pause"), (1.5, "resume")]),
        ("pause", "at_s=0.5, action='pause', for_s=0.25", [(0.5, "pause"), (1, "resume")]),
        ("pause", "at_s=0.5, for_s=1", [(0.5, "kill"), (1.5, "restart")]),
    ],
)
def test_a_station_is_down_until_neither_kind_of_fault_holds_it(tmp_path, own, outside, expected):
    faults = f"{{at_s=0.25, action='{own}', who=0, for_s=0.75}}, {{{outside}, {OUTSIDE}}}"
    play(tmp_path, SOURCE, f"faults=[{faults}]")
    assert story(tmp_path) == [(0.25, own), *expected]


@pytest.mark.parametrize(
    "fault",
    [f"at_s=1.5, {OUTSIDE}", f"at_s=0.5, for_s=1, {OUTSIDE}", "at_s=0, who='sink', outside=true"],
)
def test_one_that_breaks_the_calm_phase_leaves_liveness_unchecked_and_says_so(tmp_path, fault):
    summary = play(tmp_path, SOURCE, f"faults=[{{{fault}}}]", "calm_s=1")
    assert (summary["tallies"], summary["warnings"]) == ({}, [BROKEN_CALM])


def test_a_tracker_is_not_blamed_for_a_sink_that_is_stopped_in_the_calm_phase(tmp_path):
    fault = "faults=[{at_s=10, who='sink', action='pause', outside=true}]"
    summary = run(tmp_path, "duration_s=30", "calm_s=25", fault)
    assert (summary["status"], summary["checks"]["one-track"]) == ("complete", True)
    assert summary["warnings"] == [BROKEN_CALM]


@pytest.mark.parametrize("keys", ["who='leader'", "who=1, every_s=1", "who=1, action='drain'"])
def test_only_a_plain_kill_or_pause_can_be_one(keys):
    with pytest.raises(BadInput, match="outside"):
        load_scenario("thesis", [f"faults=[{{outside=true, {keys}}}]"])
