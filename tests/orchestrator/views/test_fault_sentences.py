"""What the terminal and the pages say of faults of the channel."""

import pytest

from tests.orchestrator.views.test_narrator import told

CUT = {"action": "partition"}
ONE_LINK = {"senders": [1], "receivers": ["sink"]}


@pytest.mark.parametrize(
    ("fields", "begins", "ends"),
    [
        (
            CUT | {"between": [[2]], "after": "role:leader"},
            "No frame passes between node 2 and the rest, after a node became leader.",
            "The partition between node 2 and the rest is over.",
        ),
        (
            CUT | {"between": [[2]], "after": "note:stuck"},
            "No frame passes between node 2 and the rest, after a node noted stuck.",
            "The partition between node 2 and the rest is over.",
        ),
        (
            CUT | {"between": [["sink", *range(7)], ["gate", 9]], "one_way": True},
            "No frame passes from 7 nodes (0, 1, 2, 3, 4, …) plus the sink to nodes gate, 9.",
            "The partition from 7 nodes (0, 1, 2, 3, 4, …) plus the sink to nodes gate, 9 is over.",
        ),
        (
            CUT | {"y_m": 20.0, "one_way": True},
            "The field is cut in two along y = 20 m, for frames that go north.",
            "The partition is over.",
        ),
        (
            {"action": "drop", "type": "Vote", "nth": [3]} | ONE_LINK,
            "Copy 3 of the Vote frames from node 1 to the sink is dropped.",
            "Copy 3 of the Vote frames from node 1 to the sink is no longer dropped.",
        ),
        (
            {"action": "duplicate", "nth": [3, 4], "after": "save"},
            "Copies 3, 4 of the frames are repeated, after a node saved a value.",
            "Copies 3, 4 of the frames are no longer repeated.",
        ),
        (
            {"action": "delay", "delay_ms": 50.0, "chance": 0.5, "receivers": [0, 4]},
            "50 % of all frames to nodes 0, 4 are held for 50 ms.",
            "50 % of all frames to nodes 0, 4 are no longer held.",
        ),
    ],
)
def test_a_fault_and_its_end_say_what_it_hits(fields, begins, ends):
    assert told([(1, None, "fault", fields), (2, None, "heal", fields)]) == [begins, ends]


def test_a_jam_does_not_lay_the_act_on_those_in_its_circle():
    jam = {"action": "jam", "circle_m": [0, 0, 9], "channel": 15, "after": "send:Vote"}
    assert told([(1, 3, "fault", jam), (1, 4, "fault", jam)]) == [
        "Jammed nodes 3, 4 on channel 15, after a node sent Vote."
    ]
