"""The scores, limits and table of the election workload, against values worked out by hand."""

import motefield as mf
from motefield.orchestrator.results.folder import RunFolder
from motefield.orchestrator.results.unfinished_folder import summary_of
from motefield.orchestrator.workloads.election.judge import NO_SCORES
from tests.orchestrator.workloads.election.scripted import faults, play

SCRIPT = [
    (0.5, 0, "leader", "1"),  # in the warm-up
    (1.5, 0, "send"),  # a heartbeat
    *((t_s, 1, "send") for t_s in (2.1, 2.2, 2.3)),
    (2.5, 1, "leader", "=2"),  # ends a gap of 0.5 s and 3 frames
    (4, 2, "leader", "3"),  # ends no gap
    (4.5, 1, "follower"),
    (5, 2, "leader", "3"),  # no election
    (6.5, 3, "send"),  # in a gap of 1 s, which ends as the leader resumes
    (8, 2, "follower"),
    (8.1, 3, "send"),
    (8.25, 3, "leader", "4"),  # ends a gap of 0.25 s and 1 frame
]
FAULTS = faults((2, 0, "kill"), (6, 2, "pause", 1), (9.25, 3, "kill"))  # a last gap of 0.75 s


def test_scores_limits_and_table(tmp_path):
    limits = "max_leaderless_s=2.5, max_longest_leaderless_s=0.9, max_frames_per_election=1"
    summary = play(tmp_path, SCRIPT, FAULTS, f"expect={{{limits}, min_elections=4}}")
    assert summary["workload"] == {
        "kind": "election",
        "requests": 0,
        "delivered": None,
        "duplicates": 0,
        "latency_p50_s": None,
        "latency_p99_s": None,
        "leaderless_s": 2.5,
        "longest_leaderless_s": 1,
        "elections": 3,
        "frames_per_election": 2,
    }
    assert [miss.split(", and ")[1] for miss in summary["missed"]] == [
        "longest_leaderless_s was 1",
        "elections was 3",
        "frames_per_election was 2",
    ]
    assert (tmp_path / "run/leaders.csv").read_text().replace("0000", "").split() == [
        "node,term,from_s,until_s",
        "0,1,0.50,2.00",
        "1,'=2,2.50,4.50",
        "2,3,4.00,6.00",
        "2,3,7.00,8.00",
        "3,4,8.25,9.25",
    ]


def test_a_gap_counts_from_the_end_of_the_warm_up(tmp_path):
    scores = play(tmp_path, SCRIPT, FAULTS, "workload.warm_up_s=6.75")["workload"]
    keys = "leaderless_s", "longest_leaderless_s", "elections", "frames_per_election"
    assert [scores[key] for key in keys] == [1.25, 0.75, 1, 1]


def test_a_run_that_is_all_warm_up_meets_no_limit(tmp_path):
    summary = play(tmp_path, SCRIPT, "workload.warm_up_s=10", "expect.max_elections=9", report=True)
    assert (NO_SCORES in summary["warnings"], summary["status"]) == (True, "failed")


def test_a_run_that_was_cut_off_is_scored_from_its_journal(tmp_path):
    whole, folder = play(tmp_path, SCRIPT, FAULTS), RunFolder(tmp_path / "run")
    for name in ("summary.json", "leaders.csv"):
        (folder.path / name).unlink()
    assert summary_of(folder)["workload"] == whole["workload"] | {"leaderless_s": 1.75}
    assert len(mf.load(folder.path).table("leaders")) == 5
