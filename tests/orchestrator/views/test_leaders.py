"""Who leads, as the terminal tells it."""

import pytest

from motefield.display import Display
from motefield.network.vocabulary.records import Event
from motefield.orchestrator.scenario.load import load_scenario
from motefield.orchestrator.views.leaders import Leaders
from motefield.orchestrator.world.build import build_world
from tests.runs import SMALL

LEADER = "role", {"name": "leader", "detail": ""}
FOLLOWER = "role", {"name": "follower", "detail": ""}
KILL, PAUSE = (("fault", {"action": one, "outside": True}) for one in ("kill", "pause"))
RESTART, RESUME = ((one, {"outside": True}) for one in ("restart", "resume"))


@pytest.fixture(scope="module")
def world():
    return build_world(load_scenario("thesis", SMALL))


@pytest.fixture
def tell(world, capsys):
    """Gives events to a terminal, and returns the lines on leaders that it then prints."""
    display = Display(narrate=True)
    display.follow(world)

    def tell(*events):
        for node, (name, fields) in events:
            display.event(Event(1.0, node, name, fields))
        display.running(1.0, 10.0, 0, 0, 1.0)
        return [line for line in capsys.readouterr().err.splitlines() if "Leader" in line]

    return tell


def register(container):
    return "register", {"container": container}


def test_the_last_line_always_has_the_present_leaders_container(tell):
    assert tell((1, register("one")), (3, register("three"))) == []
    assert tell((3, LEADER)) == ["   1.00 s  Leader: node 3 in container three"]
    assert tell((1, FOLLOWER), (3, LEADER)) == tell((3, PAUSE)) == []
    assert tell((1, LEADER)) == ["   1.00 s  Leader: node 1 in container one"]
    assert tell((3, RESUME)) == [
        "   1.00 s  Leaders: node 1 in container one and node 3 in container three"
    ]
    assert tell((3, FOLLOWER)) == ["   1.00 s  Leader: node 1 in container one"]
    assert tell((1, PAUSE), (1, KILL), (1, KILL), (1, register("[b]\x1bnew")), (1, RESTART)) == []
    assert tell((1, LEADER)) == ["   1.00 s  Leader: node 1 in container [b] new"]


def test_a_tracks_hand_offs_do_not_flood_the_terminal_but_one_after_a_fault_is_named(tell):
    lead = "lead", {"track": 7}
    assert len(tell(*((node, register(f"c{node}")) for node in range(3)), (0, lead))) == 1
    assert tell((1, lead)) == []
    assert tell((1, KILL), (2, lead)) == ["   1.00 s  Leader: node 2 in container c2"]


def test_a_run_with_no_containers_has_no_such_line(tell):
    assert tell((3, LEADER)) == []


def test_a_crowd_of_leaders_has_one_short_line(tell):
    (line,) = tell(*((node, one) for node in range(20) for one in (register(f"c{node}"), LEADER)))
    assert line.endswith("node 4 in container c4 and 15 more")


def test_a_tracks_leader_is_the_last_to_say_so_while_the_track_lives(world):
    leaders = Leaders(world)
    for node, track in ((1, 7), (2, 7), (5, 8)):
        leaders.on_event(Event(1.0, node, "lead", {"track": track}))
    assert list(leaders.at(1.0)) == [2, 5]
    leaders.on_event(Event(1.0, 5, "track_end", {"track": 8}))
    assert list(leaders.at(1.0)) == [2]
    assert leaders.at(1.0 + world.scenario.lead_lasts_s) == {}
