"""A program measures and steers its radio."""

import math

import pytest

from tests.programs import given, play

pytestmark = pytest.mark.parametrize("radio", ["radio.standard=thesis", "radio.standard=802.15.4"])

TALK = """
def start(e):
    return [do("set_timer", key=n, at_s=n / 4) for n in (1, 2)] * (me == 0)
def timer(e):
    if e["key"] == 1:
        return [do("send", to=1, type="Loud")]
    return [do("tune", power_dbm=-3), do("broadcast", audience=[1], type="Soft")]
"""


def test_a_message_tells_its_strength_which_follows_the_senders_power(tmp_path, radio):
    play(tmp_path, TALK, radio)
    loud, soft = given(tmp_path / "run", 1, "message")
    assert loud["rssi_dbm"] - soft["rssi_dbm"] == pytest.approx(3, abs=0.02)
    assert 255 >= loud["lqi"] >= soft["lqi"] > 0
    assert given(tmp_path / "run", 0, "delivered")[0]["attempts"] == 1


def test_only_a_program_that_asks_overhears(tmp_path, radio):
    play(tmp_path, TALK, radio, out="deaf")
    assert [one["event"] for one in given(tmp_path / "deaf", 2)] == ["start"]
    play(tmp_path, TALK, radio, "tracker.overhear=true")
    heard = given(tmp_path / "run", 2, "overheard")
    assert [(one["sender"], one["to"], one["type"]) for one in heard] == [
        (0, 1, "Loud"),
        (0, None, "Soft"),
    ]
    assert heard[0]["rssi_dbm"] > heard[1]["rssi_dbm"]
    assert given(tmp_path / "run", 1, "overheard") == []


def test_a_send_reaches_only_a_node_on_its_channel(tmp_path, radio):
    source = """
    def start(e): return [do("tune", channel=15), do("set_timer", key=0, at_s=0.5)] * (me < 2)
    def timer(e): return [do("send", to=to, type="A") for to in (1, 2)] * (me == 0)
    """
    play(tmp_path, source, radio, "radio.retries=2")
    fates = [(one["event"], one["to"], one["attempts"]) for one in given(tmp_path / "run", 0)[2:]]
    assert fates == [("delivered", 1, 1), ("undelivered", 2, 3)]


def test_a_message_that_a_node_routes_to_itself_has_no_strength(tmp_path, radio):
    source = """
    def start(e): return [do("send", to=1, type="A")] * (me == 0)
    def message(e): return [do("route", to=me, type="Own")] * (e["type"] == "A")
    """
    play(tmp_path, source, radio)
    other, own = given(tmp_path / "run", 1, "message")
    assert (other["rssi_dbm"] < 0, own["rssi_dbm"], own["lqi"]) == (True, None, None)


@pytest.mark.parametrize(
    ("members", "said"),
    [("channel=27", "a channel from 11 to 26"), ("power_dbm=99", "and not at 99")],
)
def test_a_tuning_that_the_radio_lacks_is_refused(tmp_path, radio, members, said):
    summary = play(tmp_path, f"def start(e): return [do('tune', {members})]", radio)
    assert said in summary["error"]


def test_a_node_that_moves_learns_its_position_from_the_site(tmp_path, radio):
    source = """
    def start(e): return [do("set_timer", key=0, at_s=1)]
    def timer(e): return [do("ask_site")]
    """
    play(
        tmp_path,
        source,
        radio,
        "moves=[{who=[1], path='waypoints', waypoints_m=[[5, 5], [25, 5]], speed_mps=5}]",
    )
    for node, gone_m in ((0, 0), (1, 5)):
        start, _, site = given(tmp_path / "run", node)
        assert math.dist(start["position"], site["position"]) == pytest.approx(gone_m)
