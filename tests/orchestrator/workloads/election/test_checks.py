"""The verdicts of the election workload."""

import pytest

from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.workloads.election.judge import NO_LEADER, NOT_CALM
from tests.orchestrator.workloads.election.scripted import faults, play

L, F = "leader", "follower"
PAUSED, KILLED = faults((2, 0, "pause", 2)), faults((2, 0, "kill", 2))


def broken(summary):
    assert summary["error"] is None
    return [(one["invariant"], one["t_s"]) for one in summary["violations"]]


@pytest.mark.parametrize(
    ("script", "keys", "at_s"),
    [
        ([(1, 0, L, "a"), (3, 1, L, "a")], (), 3),
        ([(1, 0, L, "a"), (5, 1, L, "a")], (KILLED,), 5),  # long after the first one died
        ([(1, 0, L, "a"), (3, 1, L, "b")], (), None),  # the old one has not heard yet
        ([(1, 0, L, "a"), (5, 0, L, "a"), (6, 0, L, "a")], (KILLED,), None),
        ([(1, 0, L), (3, 1, L)], (), 3),
        ([(1, 0, L), (3, 1, L, "b"), (3.001, 0, F)], (), 3),
        ([(1, 0, L), (3, 1, L)], (KILLED,), None),
        ([(1, 0, L), (3, 1, L)], (PAUSED,), 4),
        ([(1, 0, L), (3, 1, L), (3.5, 0, F)], (PAUSED,), None),  # it steps down as it resumes
        ([(1, 0, L), (3, 0, F), (3, 1, L), (5, 1, F), (5, 0, L)], (), None),
    ],
)
def test_one_leader(tmp_path, script, keys, at_s):
    summary = play(tmp_path, script, *keys)
    assert broken(summary) == ([("one-leader", at_s)] if at_s else [])
    assert summary["checks"] == {"one-leader": True, "settles": False}


@pytest.mark.parametrize(
    ("script", "keys", "words"),
    [
        ([(1, 0, L, "a"), (9.9, 1, "learner")], (), None),
        ([(8.9, 0, L, "a"), (9.5, 0, L, "b")], (), None),
        ([(1, 0, L, "a")], (PAUSED,), None),
        ([(1, 0, L, "a")], (KILLED,), "no node leads at the end"),
        ([(1, 0, L, "a"), (3, 1, L, "b")], (), "node 0 (a) and node 1 (b) lead at the end"),
        ([(1, 0, L, "a"), (9.1, 0, F), (9.1, 1, L, "b")], (), "only since 9.100 s"),
        ([(1, 0, L, "a"), (9.1, 0, F), (9.2, 0, L, "a")], (), "only since 9.200 s"),
        ([(1, 0, L, "a"), (3, 1, L, "b"), (9.5, 0, F)], (), "It must from 9.000 s"),
    ],
)
def test_settles(tmp_path, script, keys, words):
    summary = play(tmp_path, script, "calm_s=3", *keys)
    assert broken(summary) == ([("settles", 10)] if words else [])
    assert all(words in one["detail"] for one in summary["violations"])


def test_a_run_in_which_no_node_led_does_not_pass_in_silence(tmp_path):
    assert NO_LEADER in play(tmp_path, [(1, 0, "Leader")])["warnings"]


def test_a_leader_whose_battery_runs_out_in_the_calm_phase_is_not_the_protocols_fault(tmp_path):
    script = [(1, 0, L, "a"), *((9 + i / 100, 0, "send") for i in range(50))]
    summary = play(tmp_path, script, "calm_s=3", "energy.battery_j=0.0002")
    assert summary["first_death_s"] > 9
    assert (broken(summary), NOT_CALM in summary["warnings"]) == ([], True)


@pytest.mark.parametrize("key", ["rate_hz=5", "arrivals=poisson", "keys=2"])
def test_a_key_of_requests_is_refused(tmp_path, key):
    with pytest.raises(BadInput, match=f"no requests, so workload.{key.split('=')[0]} would"):
        play(tmp_path, [], f"workload.{key}")
