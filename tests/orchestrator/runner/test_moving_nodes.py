"""Runs in which nodes follow paths. Node 0 passes nodes 1 and 2, which are 20 m off its road."""

import math

import pytest

from motefield.orchestrator.results.folder import RunFolder
from motefield.orchestrator.results.saved_run import saved_world
from motefield.orchestrator.results.unfinished_folder import summary_of
from tests.own import write
from tests.runs import journal, replayed, rows, run

RADIOS = pytest.mark.parametrize("radio", ["thesis", "802.15.4"])
BEACON = """
class Mine(mf.Scheme):
    messages = (Ping,)
    def on_start(self, now_s):
        yield mf.SetTimer("tick", now_s // 1 + 0.5 + self.site.id / 100)
    def on_timer(self, now_s, key):
        yield mf.Note("at", {"x_m": self.site.position[0]})
        yield mf.SetTimer("tick", now_s + 1)
        if self.site.id == 0:
            yield mf.Broadcast(mf.ALL, Ping(int(now_s)))
    def on_message(self, now_s, sender, message):
        yield mf.Note("got", {"n": message.n})
class Where(mf.Check):
    def on_note(self, t_s, node, event, fields):
        if event == "at":
            assert abs(self.truth.position(node)[0] - fields["x_m"]) < 1e-6
"""
#: The range is 25 m, so each of them hears node 0 for 15 m to either side.
HEARD = {1: [4, 5, 6], 2: [14, 15, 16]}


def drive(folder, *overrides, source=BEACON, out="run", **options):
    (folder / "nodes.csv").write_text("x,y\n7,7\n55,20\n155,20\n")
    (folder / "road.csv").write_text("t,x,y\n0,0,0\n10,100,0\n12,100,0\n14,140,0\n20,200,0\n")
    file = write(folder, source)
    summary = run(
        folder / out,
        *(f"field.layout={folder / 'nodes.csv'}", "sink.x_m=100", "sink.y_m=90", "targets=[]"),
        *("radio.range_m=25", "radio.loss=0", "duration_s=22", f"tracker.scheme={file}:Mine"),
        f'moves=[{{who=0, path="{folder / "road.csv"}"}}]',
        *[f"checks={file}:Where"] * (source == BEACON),
        *overrides,
        **options,
    )
    assert summary["status"] == "complete", summary["error"]
    assert not summary["violations"]
    return folder / out


def heard(folder):
    got = journal(folder, "got")
    return {node: [one["n"] for one in got if one["node"] == node] for node in (1, 2)}


def places(folder):
    return {one["t_s"]: one["x_m"] for one in journal(folder, "at") if one["node"] == 0}


@RADIOS
def test_links_come_and_go(tmp_path, radio):
    folder = drive(tmp_path, f"radio.standard={radio}")
    assert heard(folder) == HEARD
    assert [one["t_s"] for one in journal(folder, "move")] == [0, 12, 14]
    assert [places(folder)[t_s] for t_s in (0.5, 11.5, 12.5, 21.5)] == [5, 100, 110, 200]
    assert all(float(row["energy_j"]) > 0 for row in rows(folder / "nodes.csv"))


@RADIOS
def test_the_path_goes_on_while_a_node_is_down_and_the_engines_agree(tmp_path, radio):
    keys = (
        f"radio.standard={radio}",
        'faults=[{who=0, at_s=1.2, for_s=2}, {action="pause", who=0, at_s=11, for_s=2}]',
    )
    virtual, real = (
        drive(tmp_path, *keys, out=one, engine=one) for one in ("virtual", "processes")
    )
    assert heard(virtual) == HEARD
    assert [places(virtual).get(t_s) for t_s in (2.5, 3.5, 12.5, 13)] == [None, 35, None, 120]

    def lines(folder):
        return [one for one in journal(folder) if one["event"] not in ("begin", "lag", "register")]

    assert lines(real) == lines(virtual)


@pytest.mark.parametrize(
    ("fault", "left"),
    [
        ('action="partition", x_m=150', {1: [4, 5, 6], 2: [15, 16]}),
        ('action="jam", circle_m=[55, 20, 1]', {1: [], 2: [14, 15, 16]}),
    ],
)
def test_a_fault_of_the_air_goes_by_where_a_node_is(tmp_path, fault, left):
    assert heard(drive(tmp_path, f"faults=[{{at_s=0, {fault}}}]")) == left


def test_a_jam_is_noted_at_a_node_that_has_come_into_it(tmp_path):
    folder = drive(tmp_path, 'faults=[{at_s=11, action="jam", circle_m=[100, 0, 5]}]')
    assert [one["node"] for one in journal(folder, "fault")] == [0]


def test_the_folder_alone_replays_and_reopens(tmp_path):
    folder = drive(tmp_path)
    (tmp_path / "road.csv").unlink()
    assert journal(replayed(folder))[1:] == journal(folder)[1:]
    assert saved_world(RunFolder(folder)).moving == {0}
    for name in ("summary.json", "nodes.csv"):
        (folder / name).unlink()
    summary_of(RunFolder(folder))
    assert [row["x_m"] for row in rows(folder / "nodes.csv")] == [f"{x:.6f}" for x in (0, 55, 155)]


LISTENER = """
from motefield.node.interface.readings import Ignore
class Mine(mf.Scheme):
    def on_start(self, now_s):
        yield mf.Watch(1.0)
    def on_reading(self, now_s, reading):
        yield mf.Note("heard", {"range_m": self.site.ranges_m(reading)[0]})
        if now_s > 9.5:
            yield Ignore(reading.sounds[0].signature, 99)
"""


@pytest.mark.parametrize("errors", ["errors.drift_ppm=0", "errors.drift_ppm=1"])
def test_a_microphone_hears_from_where_its_node_is(tmp_path, errors):
    target = 'targets=[{path="waypoints", waypoints_m=[[100, -10]]}]'
    keys = (target, "sensing.range_m=25", "sensing.noise_m=0", errors)
    folder = drive(tmp_path, *keys, source=LISTENER)
    ranges_m = [one["range_m"] for one in journal(folder, "heard")]
    assert ranges_m == pytest.approx([math.hypot(20, 10), math.hypot(10, 10), 10], abs=0.01)


COLLECTOR = """
class Count(mf.SinkHalf):
    def on_message(self, now_s, sender, message):
        yield mf.Note("arrived", {"n": [sender, message.n]})
class Mine(mf.Scheme):
    messages, sink_half = (Ping,), Count
    def on_start(self, now_s):
        if self.site.id < 5:
            yield mf.SetTimer("tick", 1 + self.site.random())
    def on_timer(self, now_s, key):
        yield mf.Route(Ping(int(now_s)))
        if now_s < 20:
            yield mf.SetTimer("tick", now_s + 1)
"""


@RADIOS
def test_routing_delivers_from_nodes_that_move(tmp_path, radio):
    run(
        tmp_path / "run",
        *("field.nodes=60", "field.width_m=150", "field.height_m=150", "radio.range_m=40"),
        *("targets=[]", "duration_s=30", f"radio.standard={radio}", "moves=[{who=[0,1,2,3,4]}]"),
        f"tracker.scheme={write(tmp_path, COLLECTOR)}:Mine",
    )
    assert len(journal(tmp_path / "run", "arrived")) >= 95  # of 100


def test_a_built_in_tracker_is_warned_of_and_not_blamed(tmp_path):
    keys = ("field.nodes=12", "duration_s=12", "calm_s=10", "moves=[{}]")
    summary = run(tmp_path / "run", *keys, "tracker={scheme='resilient'}")
    assert [one for one in summary["warnings"] if "where it started" in one]
    assert not summary["violations"]
