"""The lines that a program is given, and what each of its effects does."""

import math
import re
from pathlib import Path

import pytest
from hypothesis import given as drawn
from hypothesis import strategies as st

from motefield.network.phy.signal import LastFrame
from motefield.network.vocabulary.any_message import AnyMessage
from motefield.node.interface.scheme import Scheme
from motefield.node.program import events
from motefield.node.program.answers import FORMS
from tests import own
from tests.programs import given, play, printed, tracker
from tests.runs import journal, rows, run
from tests.services import tshark

PAGE = (Path(__file__).parents[3] / "docs/programs.md").read_text()
REAL_RADIO = "radio.standard=802.15.4"
RADIOS = pytest.mark.parametrize("radio", ["radio.standard=thesis", REAL_RADIO])

PING = """
def start(e):
    return [do("set_timer", key="t", at_s=1.5)] * (me == 3)
def timer(e):
    return [do("broadcast", audience=[1, 4], type="Ping", fields={"n": 1})]
def message(e):
    if e["type"] == "Ping":
        return [do("send", to=e["sender"], type="Pong", fields=e["fields"])]
    return [do("tally", name="pongs", value=1)]
"""


@RADIOS
def test_a_ping_and_its_pongs(tmp_path, radio):
    summary = play(tmp_path, PING, radio, "tracker.settings={depth=2}")
    assert (summary["status"], summary["tallies"]["pongs"]["count"]) == ("complete", 2)
    start, timer, *pongs = given(tmp_path / "run", 3)
    wanted = {"now_s": 0, "id": 3, "neighbours": [0, 1, 2, 4], "saved": {}}
    assert start.items() >= (wanted | {"settings": {"depth": 2}}).items()
    assert timer == {"event": "timer", "now_s": 1.5, "key": "t"}
    assert sorted((one["sender"], one["type"], one["fields"]) for one in pongs) == [
        (1, "Pong", {"n": 1}),
        (4, "Pong", {"n": 1}),
    ]
    assert [one["event"] for one in given(tmp_path / "run", 4)] == ["start", "message", "delivered"]
    assert len(given(tmp_path / "run", 2)) == 1
    sent = [(one["type"], one.get("fields")) for one in journal(tmp_path / "run", "send")]
    assert sent[0] == ("Ping", {"n": 1})


def test_a_program_does_just_what_the_same_scheme_does_in_python(tmp_path):
    program = """
    def start(e):
        return [do("role", name="new", detail=str(e["saved"].get("n"))), do("watch", every_s=0.5),
                do("set_timer", key=["go", 1], at_s=e["now_s"] + 0.1 + me / 10),
                do("set_timer", key=7, at_s=1.9), do("sense", at_s=e["now_s"] + 0.25)]
    def timer(e):
        return [do("cancel_timer", key=7), do("compute", cycles=1e6), do("save", key="n", value=me),
                do("keep_radio_on", until_s=1.5),
                do("send", to=(me + 1) % 5, type="Ask", fields={"n": me}, until_s=9, awake=False),
                do("broadcast", audience="all", type="Raw", bytes="00ff", merge=True),
                do("route", type="Up", fields={"at_s": e["now_s"]}, times=["at_s"])]
    def reading(e):
        estimate = dict(track=me, step=int(e["t_s"] * 4), t_s=e["t_s"], y_m=2)
        return [do("publish", estimate=estimate | {"x_m": one["range_m"]}) for one in e["sounds"]]
    def message(e): return [do("note", event="got", fields={"type": e["type"]})]
    def delivered(e): return [do("tally", name="delivered")]
    def undelivered(e): return [do("tally", name="lost", value=e["to"])]
    """
    scheme = """
    class Mine(mf.Scheme):
        messages = (mf.AnyMessage,)
        def on_start(self, now_s):
            yield mf.Role("new", str(self.site.saved.get("n")))
            yield mf.Watch(0.5)
            yield mf.SetTimer(("go", 1), now_s + 0.1 + self.site.id / 10)
            yield mf.SetTimer(7, 1.9)
            yield mf.Sense(now_s + 0.25)
        def on_timer(self, now_s, key):
            me = self.site.id
            yield from (mf.CancelTimer(7), mf.Compute(1e6), mf.Save("n", me), mf.KeepRadioOn(1.5))
            yield mf.Send((me + 1) % 5, mf.AnyMessage("Ask", {"n": me}), 9.0)
            yield mf.Broadcast(mf.ALL, mf.AnyMessage("Raw", {"bytes": b"\\0\\xff"}), merge=True)
            yield mf.Route(mf.AnyMessage("Up", {"at_s": now_s}, ["at_s"]))
        def on_reading(self, now_s, reading):
            me, t_s = self.site.id, reading.t_s
            for range_m in self.site.ranges_m(reading):
                yield mf.Publish(mf.Estimate(me, int(t_s * 4), t_s, range_m, 2.0, leader=me))
        def on_message(self, now_s, sender, message): yield mf.Note("got", {"type": message.type})
        def on_delivered(self, now_s, to, message): yield mf.Tally("delivered")
        def on_undelivered(self, now_s, to, message): yield mf.Tally("lost", float(to))
    """
    keys = "targets=[{}]", "radio.loss=0.2", "faults=[{at_s=0.2, who=0, for_s=1}]"
    summary = play(tmp_path, program, *keys)
    own.play(tmp_path, scheme, *keys, out="python", report=False)
    assert (summary["status"], set(summary["tallies"])) == ("complete", {"delivered", "lost"})
    assert len(rows(tmp_path / "run/estimates.csv")) > 5
    for name in ("events.jsonl", "estimates.csv", "nodes.csv"):
        assert (tmp_path / "run" / name).read_text() == (tmp_path / "python" / name).read_text()


def test_every_handler_has_its_event_and_the_page_has_every_event_and_effect():
    def table(heading):
        section = PAGE.split(f"## {heading}\n")[1].split("\n#")[0]
        found = re.findall(r"^\| (`.*?) \|(.*?)\|", section.partition("---")[2], re.MULTILINE)
        return {n: re.findall(r"`(\w+)`", b) for a, b in found for n in re.findall(r"\w+", a)}

    handlers = {name.removeprefix("on_") for name in vars(Scheme) if name.startswith("on_")}
    assert set(table("Events")) == handlers | {"site"}
    assert set(table("Effects")) == set(FORMS)
    for name, members in table("Effects").items():
        of_a_message = table("Messages") if "type" in FORMS[name].optional else ()
        assert {*members, *of_a_message} == {*FORMS[name].required, *FORMS[name].optional}


def test_the_page_has_every_member_of_an_event(tmp_path):
    source = """
    def start(e): return [do("sense", at_s=1), do("ask_site")]
    """
    play(tmp_path, source, "targets=[{}]")
    start, site, reading = given(tmp_path / "run", 0)
    inner = start["field"], start["sensing"], site["neighbours"][0], reading["sounds"][0]
    names = {name for one in (start, site, reading, *inner) for name in one}
    assert names <= set(re.findall(r"`(\w+)`", PAGE))


def test_a_restart_has_the_flash_and_a_new_seed_and_a_wipe_has_no_flash(tmp_path):
    source = """
    def start(e):
        return [do("save", key="lives", value=e["saved"].get("lives", []) + [{"é": None}]),
                do("save", key=7, value=True)]
    """
    kills = "faults=[{at_s=0.5, who=1, for_s=0.1}, {at_s=1, who=1, for_s=0.1, wipe=true}]"
    play(tmp_path, source, kills)
    starts = given(tmp_path / "run", 1)
    assert [one["saved"] for one in starts] == [{}, {"lives": [{"é": None}], "7": True}, {}]
    assert [one["now_s"] for one in starts] == [0, 0.6, 1.1]
    assert len({one["seed"] for one in (*starts, *given(tmp_path / "run", 2))}) == 4


@RADIOS
def test_bytes_arrive_as_they_were_and_cost_by_their_size(tmp_path, radio):
    def sending(count):
        source = f"""
        def start(e): return [do("send", to=1, bytes=bytes(range({count})).hex())] * (me == 0)
        """
        summary = play(tmp_path, source, radio, out=str(count))
        (got,) = given(tmp_path / str(count), 1, "message")
        assert (got["type"], got["bytes"]) == ("Bytes", bytes(range(count)).hex())
        return summary["energy_j"]

    short, middling, long = map(sending, (10, 40, 70))
    assert long - middling == pytest.approx(middling - short)
    assert middling > short


@RADIOS
def test_the_longest_messages_that_the_page_promises_arrive(tmp_path, radio):
    sent, routed = map(int, re.search(r"have (\d+) plain bytes, or (\d+) on", PAGE).groups())
    source = f"""
    def start(e):
        return [do("send", to=1, bytes="ab" * {sent}), do("route", to=1, bytes="cd" * {routed})
               ] * (me == 0)
    """
    play(tmp_path, source, radio)
    got = given(tmp_path / "run", 1, "message")
    assert sorted(len(one["bytes"]) // 2 for one in got) == [routed, sent]


@RADIOS
def test_a_time_arrives_on_the_receivers_clock_by_every_way(tmp_path, radio):
    source = """
    def start(e): return [do("set_timer", key=0, at_s=1)] * (me == 0)
    def timer(e):
        message = dict(type="When", fields={"at_s": e["now_s"], "raw": e["now_s"]}, times=["at_s"])
        return [do("send", to=1, **message), do("route", to=1, **message)]
    """
    play(tmp_path, source, radio, "faults=[{at_s=0.1, action='skew', who=1, skew_ms=700}]")
    got = given(tmp_path / "run", 1, "message")
    assert [(one["fields"], one["times"]) for one in got] == [
        ({"at_s": pytest.approx(1.7, abs=1e-3), "raw": 1}, ["at_s"])
    ] * 2


@RADIOS
def test_a_capture_shows_fields_and_bytes(tmp_path, radio):
    source = """
    def start(e):
        fields = {"a": [1, -300, {"b": "é"}], "at_s": 0.5, "no": None, "x": 1.5, "yes": True}
        return [do("broadcast", audience=[1], type="Rich", fields=fields, times=["at_s"]),
                do("broadcast", audience=[1], bytes="0aff"),
                do("broadcast", audience=[1], type="Named", bytes="01"),
                do("route", to=1, type="Far", fields={"n": 2**64 - 1})] * (me == 0)
    """
    play(tmp_path, source, radio, pcap=True)
    packets = tshark(tmp_path / "run", "motefield.type", "motefield.field", "motefield.bytes")
    shown = {one["motefield.type"][0]: one for one in packets if one}
    fields = ["a.0=1", "a.1=-300", "a.2.b=é", "at_s=0.5", "no=null", "x=1.5", "yes=true"]
    assert shown["Rich"]["motefield.field"] == fields
    assert shown["Far"]["motefield.field"] == [f"n={2**64 - 1}"]
    assert shown["Bytes"]["motefield.bytes"][0].replace(":", "") == "0aff"
    assert shown["Named"]["motefield.bytes"] == ["01"]


def test_a_reading_has_each_sound_with_its_range(tmp_path):
    source = "def start(e): return [do('sense', at_s=1)]"
    play(tmp_path, source, "targets=[{}]", "sensing.noise_m=0", "sensing.range_m=100")
    start, reading = given(tmp_path / "run", 2)
    (truth,) = (row for row in rows(tmp_path / "run/truth.csv") if float(row["t_s"]) == 1)
    range_m = math.dist(start["position"], (float(truth["x_m"]), float(truth["y_m"])))
    (sound,) = reading["sounds"]
    assert (reading["t_s"], reading["asked_s"]) == (1, 1)
    assert sound["range_m"] == pytest.approx(range_m, abs=0.01)
    assert sound["level_db"] == pytest.approx(10 * math.log10(sound["power"]))


def test_a_tape_gives_samples_in_mixed_sensing(tmp_path):
    source = "def start(e): return [do('tape', samples=50)]"
    summary = play(tmp_path, source, "targets=[{}]", "sensing.mode=mixed")
    readings = given(tmp_path / "run", 0, "reading")
    assert (summary["status"], len(readings) >= 3) == ("complete", True)
    assert {len(set(one["samples"])) for one in readings} == {50}


def test_ask_site_gives_the_batteries_and_the_neighbours_positions(tmp_path):
    play(tmp_path, "def start(e): return [do('ask_site'), do('compute', cycles=1e9)]")
    _, site = given(tmp_path / "run", 0)
    first = site["neighbours"][0]
    assert (first["id"], first["position"]) == (1, given(tmp_path / "run", 1)[0]["position"])
    assert site["battery_j"] < first["battery_j"]


def test_the_order_of_members_and_the_kind_of_a_whole_number_do_not_matter(tmp_path):
    source = """
    def start(e):
        return [do("send", to={to}, type="A", fields={fields}), do("note", event="n", fields=[]),
                do("role", name="r", detail=None), do("keep_radio_on", until_s=None)] * (me == 0)
    """
    play(tmp_path, source.format(to=1, fields={"a": 1, "b": {"c": 1, "d": 2}}), out="a")
    play(tmp_path, source.format(to=1.0, fields={"b": {"d": 2, "c": 1}, "a": 1}), out="b")
    assert (tmp_path / "a/events.jsonl").read_text() == (tmp_path / "b/events.jsonl").read_text()
    assert len(journal(tmp_path / "a", "n")) == 1


def test_a_line_may_have_a_byte_order_mark_and_a_carriage_return(tmp_path):
    (tmp_path / "line").write_text('\ufeff[{"effect": "role", "name": "a", "detail": 7}]\r\n')
    program = tracker("sh", "-c", "while read -r _; do cat line; done", folder=str(tmp_path))
    run(tmp_path / "run", *own.FIVE, program)
    assert [one["detail"] for one in journal(tmp_path / "run", "role")] == ["7"] * 5


def test_a_fault_can_aim_at_a_type_and_a_misspelt_type_gets_a_warning(tmp_path):
    faults = "faults=[{at_s=0, action='drop', type='Pong'}, {at_s=0, action='drop', type='Pinng'}]"
    summary = play(tmp_path, PING, faults)
    assert "pongs" not in summary["tallies"]
    assert given(tmp_path / "run", 4)[-1]["event"] == "undelivered"
    assert (
        'faults.1.type: no node sent a message "Pinng". Did you mean "Ping"?' in summary["warnings"]
    )


def test_a_check_sees_the_type_and_the_fields(tmp_path):
    source = """
    class Sees(mf.Check):
        def on_send(self, t_s, node, message):
            assert message.fields == {"n": message.n}
            self.tally(f"{message.type}_{type(message).__name__}_{isinstance(message, Ping)}")
    """
    summary = play(tmp_path, PING, f"checks={own.write(tmp_path, source, 'sees.py')}:Sees")
    assert set(summary["tallies"]) == {"pongs", "Ping_Ping_True", "Pong_Pong_False"}


def test_standard_error_is_kept_by_node_with_the_time_of_its_event(tmp_path):
    source = """
    def start(e): return [do("set_timer", key=0, at_s=0.25)] * (me == 2)
    def timer(e): os.write(2, b"one\\ntwo \\xff\\n")
    import atexit; atexit.register(lambda: print("bye", file=sys.stderr))
    """
    play(tmp_path, source)
    lines = (tmp_path / "run/stderr/node-2.log").read_text().splitlines()
    assert lines[2:] == ["0.250000 one", "0.250000 two \ufffd", "2.000000 bye"]
    assert printed(tmp_path / "run", 1)[1:] == ["bye"]


SCALARS = st.none() | st.booleans() | st.integers(-9, 9) | st.floats(-9, 9) | st.text(max_size=4)
FIELDS = st.dictionaries(st.text(max_size=3), SCALARS | st.lists(SCALARS, max_size=3), max_size=3)
FRAMES = st.just(LastFrame()) | st.builds(LastFrame, st.floats(-99, 9), st.integers(0, 255))


@drawn(st.floats(0, 1e6), SCALARS | st.tuples(SCALARS, SCALARS), FIELDS, FRAMES)
def test_the_quick_lines_are_the_same_as_the_others(now_s, key, fields, frame):
    message = AnyMessage("A", fields)
    assert events.timer_line(now_s, key) == events.line("timer", now_s, {"key": key})
    heard = {"rssi_dbm": frame.rssi_dbm, "lqi": frame.lqi} | events.of_message(message)
    slow = events.line("message", now_s, {"sender": 4} | heard)
    assert events.message_line(now_s, 4, frame, message) == slow
    for to in (None, -1, 1):
        slow = events.line("overheard", now_s, {"sender": 4, "to": to} | heard)
        assert events.overheard_line(now_s, 4, to, frame, message) == slow
