"""A raw radio, through a scheme that does what each test tells it to and notes what happens."""

import tomllib

import pytest

import motefield as mf
from tests import own, programs
from tests.examples.test_tutorials import blocks, command
from tests.runs import journal, motefield, played_lines, rows, summary_of
from tests.services import tshark

RAW = ("radio.standard=raw", "field.layout=grid", "field.nodes=4")
SCRIPTED = """
import struct
from motefield import *
def data(dst, src, wants_ack=True, pan=7):
    header = struct.pack("<HBHHH", 0x8841 | 0x20 * wants_ack, 9, pan, dst, src)
    return Transmit(header + b"abcde", add_fcs=True)
SCRIPT = %s
class Mine(mf.Scheme):
    def on_start(self, now_s):
        for i, (at_s, node, *_) in enumerate(SCRIPT):
            if node == self.site.id and at_s >= now_s:
                yield SetTimer(i, at_s)
    def on_timer(self, now_s, i):
        yield from SCRIPT[i][2:]
    def on_frame(self, now_s, frame):
        yield Note("heard", frame._asdict() | {"began_s": frame.t_s})
    def on_transmitted(self, now_s, data, ok):
        yield Note("outcome", {"ok": ok, "data": data})
"""
US = 1e-6
DATA_US, ACK_US = (6 + 16) * 32, (6 + 5) * 32


@pytest.fixture
def play(tmp_path):
    def play(script, *overrides, out="run", **options):
        options = {"report": False} | options
        own.play(tmp_path, SCRIPTED % script, *RAW, *overrides, out=out, **options)
        return tmp_path / out

    return play


def times_us(out, event, *keys, since_s=1):
    return [
        (round((one["t_s"] - since_s) / US), one["node"], *(one.get(key) for key in keys))
        for one in journal(out, event)
    ]


def fault(**keys):
    return "faults", [keys]


def test_the_bytes_reach_all_in_range_as_they_are_after_the_check_and_the_turn(play):
    out, end_us = play("[(1, 0, Transmit(bytes(range(127))))]"), 128 + 192 + 133 * 32
    assert times_us(out, "send", "type", "audience") == [(320, 0, "Raw", [1, 2, 3])]
    sent = bytes(range(127)).hex()
    assert times_us(out, "heard", "data") == [(end_us, node, sent) for node in (1, 2, 3)]
    assert times_us(out, "outcome", "ok", "data") == [(end_us, 0, True, sent)]
    near, _, far = journal(out, "heard")
    assert near["began_s"] == pytest.approx(1 + 320 * US)
    assert near["rssi_dbm"] - far["rssi_dbm"] == pytest.approx(4.52, abs=0.01)  # 30 log √2


def test_a_check_finds_the_channel_busy_and_a_frame_without_one_collides(play):
    script = "[(1, 0, Transmit(bytes(100))), (1.001, 3, Transmit(bytes(100), check=%s))]"
    polite, rude = play(script % True), play(script % False, out="rude")
    assert times_us(polite, "outcome", "ok") == [(1128, 3, False), (3712, 0, True)]
    assert summary_of(polite)["tallies"]["busy_checks"]["count"] == 1
    assert [one[:2] for one in times_us(rude, "send")] == [(320, 0), (1192, 3)]
    deaf = [one for one in journal(rude, "drop") if one["src"] == 3 or one["node"] == 3]
    assert [one["cause"] for one in deaf] == ["collision"] * 4


def test_frames_leave_in_order_each_with_its_tuning(play):
    out = play("[(0.5, 1, Tune(15)), (1, 0, Transmit(b'a'), Tune(15), Transmit(b'b'))]")
    heard = [one[1:] for one in times_us(out, "heard", "data")]
    assert heard == [(2, "61"), (3, "61"), (1, "62")]
    assert summary_of(out)["drops"] == {"channel": 3}


@pytest.mark.parametrize(("pending", "ack"), [([], "020009"), ([0], "120009")])
def test_the_chip_acknowledges_after_192_us_with_the_pending_bit(play, pending, ack):
    out = play(f"[(0.5, 1, SetAddresses(7, [1], {pending})), (1, 0, data(1, 0))]")
    ack_us = 320 + DATA_US + 192
    assert times_us(out, "send", "type") == [(320, 0, "Data"), (ack_us, 1, "Ack")]
    heard = journal(out, "heard")
    assert [one["node"] for one in heard if one["told_pending"]] == [1] * bool(pending)
    assert [(one["node"], one["data"][:6]) for one in heard[3:]] == [(0, ack), (2, ack), (3, ack)]
    assert [one["node"] for one in journal(out, "outcome")] == [0]


@pytest.mark.parametrize(
    "frame", ["data(2, 0)", "data(1, 0, pan=8)", "data(1, 0, False)", "data(0xFFFF, 0)"]
)
def test_no_other_frame_is_acknowledged(play, frame):
    out = play(f"[(0.5, 1, SetAddresses(7, [1])), (1, 0, {frame})]")
    assert summary_of(out)["frames"] == {"Data": 1}


def test_an_answer_waits_for_the_chips_acknowledgement(play):
    at_s = 1 + (320 + DATA_US + 1) * US
    out = play(f"[(0.5, 1, SetAddresses(7, [1])), (1, 0, data(1, 0)), ({at_s}, 1, data(0, 1))]")
    assert times_us(out, "send", "type")[2] == (320 + DATA_US + 192 + ACK_US + 320, 1, "Data")


def test_a_filter_passes_on_only_what_is_for_the_node(play):
    script = "[*[(0.5, n, SetAddresses(7, [n], filter=True)) for n in range(4)], %s]"
    out = play(script % "(1, 0, data(1, 0)), (1.1, 0, data(9, 0)), (1.2, 0, Transmit(b'x'))")
    assert [one[1:] for one in times_us(out, "send", "dst")] == [(0, 1), (1, 0), *[(0, None)] * 2]
    assert [one["node"] for one in journal(out, "heard")] == [1, 0]
    assert "add_fcs" in summary_of(out)["warnings"][0]


def test_the_only_listener_is_not_taken_for_the_addressee(play):
    out = play("[(1, 0, data(9, 0))]", "field.nodes=2")
    assert times_us(out, "send", "dst", "audience") == [(320, 0, None, [1])]


def test_only_a_frame_that_was_not_acknowledged_can_be_repeated(play):
    script = "[(1.15, 1, SetAddresses(7, [1])), *[(1 + k / 10, 0, data(1, 0)) for k in range(4)]]"
    sent = journal(out := play(script), "send")
    assert [one["attempt"] for one in sent if one["node"] == 0] == [1, 2, 3, 1]
    assert summary_of(out)["retransmissions"] == 2


@pytest.mark.parametrize(
    ("meanwhile", "cause"),
    [
        ("(1.1, 1, KeepRadioOn(0))", "asleep"),
        ("(1.1, 1, Tune(11))", "channel"),
        ("(1.499, 1, Transmit(bytes(100)))", "collision"),
        ("(0.5, 1, KeepRadioOn(0)), (1.1, 1, KeepRadioOn())", None),
    ],
)
def test_a_late_copy_needs_a_radio_that_can_hear_it_as_it_arrives(play, meanwhile, cause):
    held = fault(at_s=0, action="delay", type="Data", delay_ms=500)
    out = play(f"[(1, 0, data(1, 0)), {meanwhile}]", held, "field.nodes=2")
    (fate,) = (one for one in journal(out) if one.get("src") == 0 and one["node"] == 1)
    assert (fate["t_s"], fate.get("cause")) == (1.501024, cause)


@pytest.mark.parametrize("collisions", ["true", "false"])
def test_a_chip_that_turns_to_send_hears_and_acknowledges_nothing(play, collisions):
    script = (
        "[(0.5, 1, SetAddresses(7, [1])), (1, 0, data(1, 0)), (1.001, 1, Transmit(b'x', False))]"
    )
    summary = summary_of(play(script, f"radio.collisions={collisions}"))
    assert (summary["frames"], summary["drops"]) == ({"Data": 1, "Raw": 1}, {"collision": 1})


def test_a_window_that_ends_before_the_crystal_runs_still_pays_for_it(play):
    script = "[(0, 0, KeepRadioOn(0)), (1, 0, KeepRadioOn(1.0009))]"
    spent_j = float(rows(play(script, "energy.mote=telosb") / "nodes.csv")[0]["energy_j"])
    assert spent_j == pytest.approx(3e-3 * ((0.426 + 4) * 0.001 + 0.021 * 2), rel=1e-4)


@pytest.mark.parametrize(
    ("on_us", "off_us", "hears"),
    [(-873, 2000, True), (-871, 2000, False), (-5000, 1025, True), (-5000, 1023, False)],
)
def test_a_radio_must_listen_from_a_frames_start_to_its_end(play, on_us, off_us, hears):
    """The frame lasts from 320 to 1,024 µs. The crystal takes 1 ms, and the receiver 192 µs."""
    window = f"({1 + on_us * US}, 1, KeepRadioOn({1 + off_us * US}))"
    out = play(f"[(0.5, 1, KeepRadioOn(0)), {window}, (1, 0, data(1, 0))]", "energy.mote=telosb")
    assert summary_of(out)["drops"] == ({} if hears else {"asleep": 1})


def test_a_radio_pays_for_each_state_as_by_hand(play):
    script = "[(0.5, 0, KeepRadioOn(0)), (1, 0, data(1, 0)), (1.5, 0, KeepRadioOn(1.6))]"
    out = play(script, "energy.mote=telosb")
    assert times_us(out, "send") == [(1000 + 192 + 128 + 192, 0)]
    listen_s, send_s = 0.5 + (192 + 128 + 192) * US + 0.099, DATA_US * US
    served_s = 2 * 0.001 + (128 + 192) * US + send_s
    by_hand_ma_s = 18.8 * listen_s + 17.4 * send_s + 0.426 * 2 * 0.001 + 4 * served_s + 0.021 * 2
    node = rows(out / "nodes.csv")[0]
    assert float(node["energy_j"]) == pytest.approx(3e-3 * by_hand_ma_s, rel=1e-4)
    assert summary_of(out)["duty_cycle"] == pytest.approx((listen_s + send_s + 3 * 2) / (4 * 2))


def test_a_listener_runs_its_battery_down_and_announces_nothing(play):
    out = play("[(0, 1, KeepRadioOn(0))]", "energy.mote=telosb", "energy.battery_j=0.05")
    assert times_us(out, "died", since_s=0) == [(885536, node) for node in (0, 2, 3)]
    assert summary_of(out)["frames"] == {}


def test_a_fault_aims_at_a_type_of_frame(play):
    script = "[(0.5, 1, SetAddresses(7, [1])), (1, 0, data(1, 0))]"
    out = play(script, fault(at_s=0, action="drop", type="Ack", to=[0]))
    assert [one[1:] for one in times_us(out, "drop", "type", "cause")] == [(0, "Ack", "fault")]
    with pytest.raises(mf.BadInput, match=r'no type of frame "Date"\. Did you mean "Data"'):
        play(script, fault(at_s=0, action="drop", type="Date"), out="wrong")


def test_a_kill_ends_the_frames_that_wait_and_the_addresses(play):
    script = "[(0.5, 1, SetAddresses(7, [1])), (1, 1, *[data(0, 1)] * 3), (1.5, 0, data(1, 0))]"
    out = play(script, fault(at_s=1.0005, action="kill", who=[1], for_s=0.0001))
    assert [one[1] for one in times_us(out, "send")] == [1, 0]
    assert [one["node"] for one in journal(out, "outcome")] == [0]


def test_a_paused_node_learns_its_outcome_as_it_resumes_and_acknowledges_nothing(play):
    script = "[(0.5, 1, SetAddresses(7, [1])), (1, 1, data(0, 1)), (1.1, 0, data(1, 0))]"
    out = play(script, fault(at_s=1.0001, action="pause", who=[1], for_s=0.4999))
    assert times_us(out, "outcome") == [(101_024, 0), (500_000, 1)]
    assert summary_of(out)["frames"] == {"Data": 2}


def test_a_frame_waits_for_the_flash_and_is_timed_by_the_receivers_clock(play):
    skew = fault(at_s=0.5, action="skew", who=[1], skew_ms=250)
    out = play("[(1, 0, Save('n', 1), Transmit(b'x'))]", skew)
    assert journal(out, "heard")[0]["began_s"] == pytest.approx(1.25532)


def test_a_frame_that_the_end_cuts_off_is_dropped(play):
    assert summary_of(play("[(1.999, 0, Transmit(bytes(100)))]"))["drops"] == {"ended": 3}


@pytest.mark.parametrize(
    ("effect", "standard", "said"),
    [
        ("Transmit(bytes(126), add_fcs=True)", "raw", "1 to 125 bytes before its check sequence"),
        ("Transmit(b'', add_fcs=True)", "raw", "and not 0"),
        ("Transmit('text')", "raw", "a frame is bytes"),
        ("SetAddresses(7, 1)", "raw", "addresses come in a list"),
        ("SetAddresses(7, [b'ab'])", "raw", "or 8 bytes"),
        ("SetAddresses(0x10000)", "raw", "a PAN is a number"),
        ("Send(1, Ping(1))", "raw", "carries no messages"),
        ("Publish(Estimate(1, 1, 0, 0, 0))", "raw", "carries no messages"),
        ("from [Transmit(b'x')] * 5000", "raw", "Await on_transmitted"),
        ("Transmit(b'x')", "802.15.4", 'only with radio.standard = "raw"'),
    ],
)
def test_a_mistake_fails_the_run_at_its_line(tmp_path, effect, standard, said):
    source = f"""
    from motefield import *
    class Mine(Scheme):
        messages = (Ping,)
        def on_start(self, now_s):
            yield {effect}
    """
    error = own.play(tmp_path, source, f"radio.standard={standard}", report=False)["error"]
    assert said in error
    assert f"line {own.line_of(source, 'yield')}" in error


@pytest.mark.parametrize("key", ["retries=1", "routing=dsdv", "check_hz=8"])
def test_a_key_of_our_own_mac_is_refused(play, key):
    with pytest.raises(mf.BadInput, match=key.split("=")[0]):
        play("[]", f"radio.{key}")


def test_real_processes_give_the_same_journal_and_capture(play):
    script = """[
        *[(0.5, n, SetAddresses(7, [n], [0], filter=n > 1)) for n in range(4)],
        *[(t := 1 + k / 700, k % 4, data(k % 3, k % 4), KeepRadioOn(t + 0.005)) for k in range(99)]
    ]"""
    faults = [
        {"at_s": 1.0105, "action": "kill", "who": [3], "for_s": 0.01},
        {"at_s": 1.0301, "action": "pause", "who": [1], "for_s": 0.01},
    ]
    keys = "radio.loss=0.2", "energy.mote=nrf52840", ("faults", faults)
    virtual, real = (
        play(script, *keys, out=e, engine=e, pcap=True) for e in ("virtual", "processes")
    )
    assert played_lines(real) == [one for one in journal(virtual) if one["event"] != "begin"]
    assert summary_of(real)["frames"]["Ack"] > 5
    assert (real / "frames.pcap").read_bytes() == (virtual / "frames.pcap").read_bytes()


def test_the_sink_and_a_check_get_frames_too(tmp_path):
    source = """
    class Half(mf.SinkHalf):
        def on_frame(self, now_s, frame):
            yield mf.Transmit(frame.data.upper())
    class Seen(mf.Check):
        def on_send(self, t_s, node, message):
            self.tally(f"sent_{message.type}_{message.bytes.decode()}")
        def on_receive(self, t_s, node, sender, message):
            self.tally(f"got_{message.bytes.decode()}")
    class Mine(mf.Scheme):
        sink_half, checks = Half, (Seen,)
        def on_start(self, now_s):
            if self.site.id == 0:
                yield mf.Transmit(b"up")
        def on_frame(self, now_s, frame):
            pass
    """
    tallies = own.play(tmp_path, source, *RAW)["tallies"]
    counts = {name: one["count"] for name, one in tallies.items()}
    assert counts == {"sent_Raw_up": 1, "got_up": 4, "sent_Raw_UP": 1, "got_UP": 4}


def test_a_program_has_the_same_effects_and_events(tmp_path):
    source = """
    def start(e):
        own = [me, f"{me:02x}" + "00" * 7]
        frame = "618c09" "0700" "0100000000000000" "0000"
        first = [do("set_addresses", pan=7, own=own, pending=[0], filter=True)]
        return first + [do("transmit", bytes=frame, add_fcs=True, check=False)] * (me == 0)
    """
    assert programs.play(tmp_path, source, *RAW)["frames"] == {"Data": 1, "Ack": 1}
    _, outcome, ack = programs.given(tmp_path / "run", 0)
    assert (outcome["event"], outcome["ok"], ack["bytes"][:6]) == ("transmitted", True, "120009")
    (heard,) = programs.given(tmp_path / "run", 1, "frame")
    assert heard["bytes"][:-4] == outcome["bytes"]
    assert (heard["t_s"], heard["told_pending"]) == (pytest.approx(192 * US), True)


def test_the_manuals_example_runs_and_a_soak_leaves_its_air_instant(tmp_path):
    (tmp_path / "hello.py").write_text(blocks("raw-radio", "python")[0])
    assert motefield(*command("raw-radio", "hello"), "--out", "run", cwd=tmp_path).returncode == 0
    summary = summary_of(tmp_path / "run")
    assert summary["tallies"]["acknowledged"]["count"] == summary["frames"]["Data"] > 50
    checked = tshark(tmp_path / "run", "wpan.fcs_ok", dissector=False)
    assert {one["wpan.fcs_ok"][0] for one in checked} <= {"1", "True"}
    assert ">Data" in (tmp_path / "run/report.html").read_text()
    soak = "soak", "run/scenario.toml", "--runs", 12, "--jobs", 1, "--out", "soak"
    assert motefield(*soak, cwd=tmp_path).returncode == 0
    radios = [tomllib.loads(one.read_text())["radio"] for one in tmp_path.glob("soak/scenarios/*")]
    assert {(one["latency_ms"], one["jitter_ms"], one["reorder"]) for one in radios} == {(0, 0, 0)}
    assert any(one["loss"] for one in radios)
    assert all(one["collisions"] for one in radios)
