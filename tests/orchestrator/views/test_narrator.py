import pytest

from motefield import TRACKING_VIEW, Incident, Mark, Notice, View
from motefield.network.vocabulary.records import Event
from motefield.orchestrator.views.incidents import Incidents
from motefield.orchestrator.views.narrator import MOST_IN_A_SECOND, Narrator
from motefield.orchestrator.views.presentation import DEFAULT_VIEW, Presentation


def told(events, view=DEFAULT_VIEW):
    said = []
    letter_of = Presentation(view).letter_of
    narrator = Narrator(lambda t_s, sentence, tone: said.append(sentence), view, letter_of)
    for event in events:
        narrator.on_record(Event(*event))
    narrator.flush()
    return said


def role(t_s, node, name, detail=""):
    return t_s, node, "role", {"name": name, "detail": detail}


def test_merges_that_interleave_are_each_told_once():
    merges = [(4, 3, 1), (2, 2, 1), (4, 3, 2), (2, 2, 1), (4, 9, 1)]
    events = [(0.3, node, "merge", {"track": track, "into": into}) for node, track, into in merges]
    assert told(events, TRACKING_VIEW) == [
        "Node 4 gives up track A for the older B.",
        "Node 2 gives up track C for the older B.",
        "Node 4 gives up track D for the older B.",
    ]


def test_roles_and_notes_of_one_moment_are_told_together():
    events = [role(1, 2, "candidate", "term 4")]
    for node in (3, 0):
        events += [role(1.01, node, "follower", "term 4"), (1.01, node, "voted", {"for": 2})]
    events += [role(2, 0, "follower", "term 4"), role(2, 2, "leader")]
    assert told(events) == [
        "Node 2 is now candidate (term 4).",
        "Nodes 0, 3 are now follower (term 4).",
        "Nodes 0, 3: voted (for=2).",
        "Node 2 is now leader.",
    ]


def test_a_fault_from_outside_is_told_as_such_and_its_end_as_any_other():
    outside = {"who": "node", "outside": True}
    events = [
        (1, 3, "fault", {"action": "pause"} | outside),
        (2, 3, "fault", {"action": "kill"} | outside),
        (2, 4, "fault", {"action": "kill", "who": "node"}),
        (3, 3, "restart", {"outside": True}),
        (4, -1, "fault", {"action": "pause", "who": "outside"}),  # as a stored journal may have it
        (5, -1, "resume", {"outside": True}),
    ]
    assert told(events) == [
        "Paused from outside: node 3.",
        "Killed from outside: node 3.",
        "Killed node 4.",
        "Restarted node 3.",
        "Paused from outside: the sink.",
        "Resumed the sink.",
    ]


def test_a_flood_of_one_note_hides_no_other_and_no_fault():
    flood = [(n / 1000, 1, "tick", {"n": n}) for n in range(900)]
    said = told([*flood, (0.95, 1, "rare", {}), (0.96, 1, "fault", {"action": "kill"})])
    assert len(said) == MOST_IN_A_SECOND + 3
    assert said[-2:] == ["Node 1: rare.", "Killed node 1."]


@pytest.mark.parametrize(
    ("sentence", "fields", "said"),
    [
        (
            "{node} took {t:ms} for {of:count}",
            {"t": 0.25, "of": [1, 2]},
            "Node 1 took 250 ms for 2.",
        ),
        ("{t:ms}", {"t": "soon"}, 'Node 1: n (t="soon").'),
        ("{missing}", {}, "Node 1: n."),
        ("{a.__class__} {a}", {"a": "{node}\x1b[2J"}, "{a.__class__} {node} [2J."),
    ],
)
def test_fields_fill_a_sentence_and_stay_text(sentence, fields, said):
    assert told([(0, 1, "n", fields)], View(notes={"n": sentence})) == [said]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Mark(colour="red"), 'no colour "red". Give one of: blue'),
        (lambda: Mark(shape="blob"), "no shape"),
        (lambda: Mark(says="{t:.2f}"), 'no form ".2f"'),
        (lambda: Notice(says=lambda: ""), "says takes text"),
        (lambda: Notice(lasts_s=0), "above 0"),
        (lambda: View(roles=["leader"]), "roles must be a dict"),
        (lambda: View(notes={"n": Mark()}), "text or a Notice"),
        (lambda: View(incidents=["won"]), "tuple of Incident"),
        (lambda: Incident("Election", ""), "needs a kind"),
    ],
)
def test_a_wrong_declaration_says_what_is_wrong(make, words):
    with pytest.raises((TypeError, ValueError), match=words):
        make()


def test_an_election_is_found_once_from_a_role_a_note_or_both():
    found = []
    incidents = Incidents(DEFAULT_VIEW, str, 5, found.append)
    for event in [
        role(0.3, 1, "candidate"),
        role(0.4, 1, "leader", "term 1"),
        role(0.9, 1, "leader", "term 1, entry 7"),
        (2, 1, "fault", {"action": "kill"}),
        role(2.5, 2, "leader", "term 2"),
        (2.5, 2, "elected", {}),
        (9, 4, "elected", {"term": 3}),
    ]:
        incidents.on_event(Event(*event))
    incidents.close(10)
    assert [(one.from_s, one.words) for one in found] == [
        (0.3, "Node 1 became leader (term 1)."),
        (2, "Node 2 became leader (term 2), 500 ms after node 1 was killed."),
        (8, "Node 4: elected (term=3)."),
    ]
