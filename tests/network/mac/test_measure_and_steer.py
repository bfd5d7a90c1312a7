"""What a scheme learns of its frames, and what tuning its radio does."""

import math

import pytest

from motefield.orchestrator.common.errors import BadInput
from tests.own import play
from tests.runs import journal, played_lines, rows

RADIOS = pytest.mark.parametrize(
    "radio", ["{}", "{standard='802.15.4'}", "{standard='802.15.4', check_hz=16}"]
)
# `script` has what each node yields at each time. All that a node learns goes in the journal.
SOURCE = """
class Big(NamedTuple): data: bytes
class Half(mf.SinkHalf):
    def on_message(self, now_s, sender, message):
        yield mf.Note("message", self.last_frame._asdict())
class Mine(mf.Scheme):
    messages, sink_half = (Ping, Big), Half
    script = {script}
    def on_start(self, now_s):
        return [mf.SetTimer(t_s, t_s) for node, t_s in self.script if node == self.site.id]
    def on_timer(self, now_s, key): return self.script[self.site.id, key]
    def told(self, what, **more): return [mf.Note(what, self.site.last_frame._asdict() | more)]
    def on_message(self, now_s, sender, message):
        return self.told("message", n=message[0]) + {answer}
    def on_delivered(self, now_s, to, message): return self.told("delivered")
    def on_undelivered(self, now_s, to, message): return self.told("undelivered")
    def {overhear}(self, now_s, sender, to, message):
        return self.told("overheard", sender=sender, to=to)
"""


@pytest.fixture
def line(tmp_path):
    """Plays a script on nodes at 0, 10, 50 and 140 m, with the sink at -80."""
    (tmp_path / "line.csv").write_text("x,y\n0,0\n10,0\n50,0\n140,0\n")

    def line(script, radio="{}", *keys, answer="[]", overhear="unused", out="run", **options):
        source = SOURCE.format(script=script, answer=answer, overhear=overhear)
        field = "field={}", f"field.layout={tmp_path}/line.csv", "sink={x_m=-80, y_m=0}"
        keys = *field, f"radio={radio}", "duration_s=4", *keys
        line.summary = play(tmp_path, source, *keys, out=out, **options)
        assert (line.summary["error"], line.summary["violations"]) == (None, [])
        return lambda event, *names: [
            tuple(one[name] for name in ("node", *names)) for one in journal(tmp_path / out, event)
        ]

    return line


def rssi_dbm(distance_m, power_dbm=0):
    return round(power_dbm - 87.3 + 30 * math.log10(100 / distance_m), 2)


@RADIOS
def test_a_frames_strength_and_quality(line, radio):
    told = line("{(0, 1): [mf.Broadcast(mf.ALL, Ping(0))]}", radio)
    assert set(told("message", "rssi_dbm", "lqi", "attempts")) == {
        (1, rssi_dbm(10), 255, None),
        (2, rssi_dbm(50), 236, None),
        ("sink", rssi_dbm(80), 116, None),
    }


@RADIOS
def test_a_sends_attempts_are_its_frames(line, radio):
    script = "{(0, t): [mf.Send(1, Ping(t))] for t in range(1, 40)}"
    told = line(script, radio, "radio.loss=0.4", "radio.retries=3", "duration_s=41")
    last = {seq: attempt for node, seq, attempt in told("send", "seq", "attempt") if node == 0}
    ends = sorted(told("delivered", "t_s", "attempts") + told("undelivered", "t_s", "attempts"))
    assert [attempts for *_, attempts in ends] == list(last.values())
    assert set(last.values()) == {1, 2, 3, 4}


def test_a_send_that_is_refused_took_no_attempt(line):
    assert line("{(0, 1): [mf.Send(3, Ping(0))]}")("undelivered", "attempts") == [(0, 0)]


@RADIOS
def test_power_changes_the_range_and_the_strength_of_the_messages_after_it(line, radio):
    script = """{(0, 1): [mf.Compute(1e6), mf.Tune(power_dbm=-20), mf.Broadcast(mf.ALL, Ping(1)),
        mf.Tune(power_dbm=6), mf.Send(3, Ping(2))], (3, 0): [mf.Tune(power_dbm=6)]}"""
    told = line(script, radio)
    assert told("message", "n", "rssi_dbm") == [(1, 1, rssi_dbm(10, -20)), (3, 2, rssi_dbm(140, 6))]
    assert told("delivered", "attempts") == [(0, 1)]


@RADIOS
def test_a_loud_frame_arrives_but_its_acknowledgement_does_not(line, radio):
    told = line("{(0, 1): [mf.Tune(power_dbm=6), mf.Send(3, Ping(0))]}", radio)
    assert (told("message"), told("undelivered")) == ([(3,)], [(0,)])
    assert (0, "Ack", "range") in told("drop", "type", "cause")


def test_the_starting_power_is_the_range_that_nodes_expect(line):
    told = line("{(0, 1): [mf.Broadcast(mf.ALL, Ping(0)), mf.Send(2, Ping(1))]}", "{power_dbm=-20}")
    assert (told("message", "rssi_dbm"), told("unsent", "cause")) == (
        [(1, rssi_dbm(10, -20))],
        [(0, "range")],
    )


@RADIOS
def test_only_a_radio_on_the_frames_channel_hears_it(line, radio):
    script = """{(1, 0): [mf.Tune(channel=15)], (0, 1): [mf.Broadcast([1, 2], Ping(1)),
        mf.Tune(channel=15), mf.Send(1, Ping(2)), mf.Tune(channel=26)]}"""
    told = line(script, radio, answer="[mf.Tune(channel=20)]")
    assert (told("message", "n"), told("delivered", "attempts")) == ([(2, 1), (1, 2)], [(0, 1)])
    assert told("drop", "cause") == [(1, "channel")]


@pytest.mark.parametrize("radio", ["{}", "{standard='802.15.4'}"])
@pytest.mark.parametrize(("channel", "collides"), [(26, True), (11, False)])
def test_hidden_senders_collide_only_on_one_channel(line, radio, channel, collides):
    burst = "[mf.Broadcast([2], Big(bytes(90)))] * 60"
    script = f"{{(0, 1): {burst}, (3, 1): [mf.Tune(channel={channel})] + {burst}}}"
    line(script, radio, answer="[]")
    assert ("collision" in line.summary["drops"]) == collides


@pytest.mark.parametrize("where", ["", ", circle_m=[10, 0, 5]"])
def test_a_jam_takes_one_channel(line, where):
    script = """{(0, 1): [mf.Broadcast([1], Ping(1))], (1, 2): [mf.Tune(channel=11)],
        (0, 3): [mf.Tune(channel=11), mf.Broadcast([1], Ping(2))]}"""
    told = line(script, "{}", f"faults=[{{at_s=0, action='jam', channel=26{where}}}]")
    assert (told("message", "n"), told("drop", "cause")) == ([(1, 2)], [(1, "jam")])


def test_a_restart_brings_back_the_first_tuning(line):
    script = "{(0, t): [mf.Send(1, Ping(t))] for t in (1, 2, 3)}"
    told = line(script, "{}", "faults=[{at_s=2.5, who=1, for_s=0.1}]", answer="[mf.Tune(11)]")
    assert told("message", "n") == [(1, 1), (1, 3)]


@pytest.mark.parametrize("standard", ["thesis", "802.15.4"])
def test_power_costs_what_the_data_sheet_says(line, standard):
    def sent_j(power_dbm):
        script = f"{{(0, 1): [mf.Tune(power_dbm={power_dbm}), mf.Broadcast([1], Ping(0))]}}"
        line(script, f"{{standard='{standard}'}}", "energy.mote=telosb", out=f"at{power_dbm}")
        return line.summary["energy_by_state_j"]["transmit"]

    assert sent_j(-25) / sent_j(0) == pytest.approx(8.5 / 17.4, rel=1e-3)


@pytest.mark.parametrize(
    ("tune", "said"),
    [("channel=27", "from 11 to 26"), ("power_dbm=3", "-25 to 0 dBm, and not at 3")],
)
def test_a_tuning_that_the_radio_lacks_fails_the_run_at_its_line(tmp_path, tune, said):
    source = f"class Mine(mf.Scheme):\n    def on_start(self, now_s): yield mf.Tune({tune})"
    error = play(tmp_path, source, "energy.mote=telosb")["error"]
    assert (said in error, "mine.py" in error) == (True, True)
    with pytest.raises(BadInput, match=r"radio\.power_dbm"):
        play(tmp_path, source, "energy.mote=telosb", "radio.power_dbm=3", out="other")


@RADIOS
def test_frames_for_others_are_overheard_once_and_whole(line, radio, tmp_path):
    script = """{(0, 1): [mf.Send(1, Big(bytes(300)))], (0, 2): [mf.Broadcast([1], Ping(0))],
        (0, 3): [mf.Broadcast(mf.ALL, Ping(0))], (2, 0): [mf.KeepRadioOn()]}"""
    keys = "faults=[{at_s=0, for_s=1.05, action='drop', type='Ack'}]", "radio.retries=20"
    told = line(script, radio, *keys, overhear="on_overheard")
    assert told("overheard", "sender", "to", "rssi_dbm") == [
        (2, 0, 1, rssi_dbm(50)),
        (2, 0, None, rssi_dbm(50)),
    ]
    deaf = line(script, radio, *keys, out="deaf")
    assert deaf("send", "t_s", "seq") == told("send", "t_s", "seq")


def test_a_sleeper_overhears_a_train_that_meets_its_check(line):
    script = "{(0, t / 4 + t / 97): [mf.Send(1, Ping(0))] for t in range(1, 60)}"
    radio = "{standard='802.15.4', check_hz=16}"
    told = line(script, radio, "duration_s=20", overhear="on_overheard")
    assert 0 < len(told("overheard")) < len(told("message")) == 59


@RADIOS
def test_real_processes_measure_and_steer_alike(line, radio, tmp_path):
    script = """{(1, 0): [mf.Tune(channel=15)], (2, 0): [mf.Tune(15), mf.KeepRadioOn()],
        **{(0, t): [mf.Tune(15, 6), mf.Broadcast(mf.ALL, Ping(t)), mf.Send(1, Ping(t))]
        for t in (1, 2, 3)}}"""
    keys = "radio.shadowing_db=3", "radio.fading_db=2", "radio.loss=0.2"
    for engine in ("virtual", "processes"):
        told = line(script, radio, *keys, overhear="on_overheard", engine=engine, out=engine)
    virtual, real = (played_lines(tmp_path / engine) for engine in ("virtual", "processes"))
    assert (virtual == real, bool(told("overheard"))) == (True, True)
    assert rows(tmp_path / "virtual/nodes.csv") == rows(tmp_path / "processes/nodes.csv")
