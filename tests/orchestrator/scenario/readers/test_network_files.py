"""Layouts, link traces and logs of ranges."""

import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from motefield.network.vocabulary.frames import SINK
from motefield.node.interface.readings import Sense, Watch
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.scenario.load import load_scenario
from motefield.orchestrator.workloads.tracking.workload import Tracking
from motefield.orchestrator.world.build import build_world
from tests.inputs import SHARED_FOLDER, damaged, ratio_of, world_of, world_with, write
from tests.runs import journal, rows, run

SQUARE = {"a": (0, 0), "@b": (40, 0), "c;=1": (40, 40), "<d>": (0, 40)}
LAYOUT = "name,x,y\n" + "".join(f"{name},{x},{y}\n" for name, (x, y) in SQUARE.items())
K7 = """{"channels": [11, 12]}
datetime,src,dst,channel,mean_rssi,pdr,tx_count
2018-01-11T16:00:00.0,0,1,11,-70,1.0,100
2018-01-11T16:00:00.0,0,2,11,-70,0.5,100
2018-01-11T16:00:05.0,1,0,11,-70,0.8,100
2018-01-11T16:00:10.0,0,1,12,-70,0.6,100
2018-01-11T16:00:50.0,0,1,11,-70,0.2,100
"""
BOTH = pytest.mark.parametrize("engine", ["virtual", "processes"])


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("1 0 5\n6 20.5 5\n", ["1", "6"]),
        ("0 5\n20.5 5\n", None),
        ("0.0 5 1.9\n20.5 5 1.9\n", None),
        ("mac,x,y,z\r\n14-b2,0,5,2\r\n14-c0,20.5,5,2\r\n", ["14-b2", "14-c0"]),
        ("Lab\nY;X;Node ID\n5;0;007\n5;20,5;8\n", ["007", "8"]),
    ],
)
def test_layouts(tmp_path, content, names):
    world = world_with(tmp_path, field_layout=content)
    assert (world.positions.tolist(), world.names) == ([[0, 5], [20.5, 5]], names)
    assert (world.sink, world.field) == ((10.25, 5), (-10, -5, 31, 15))


def test_a_repeated_name_and_mixed_units_are_refused(tmp_path):
    with pytest.raises(BadInput, match=r'line 3: "id" is "a"\. Line 2 has it too'):
        world_with(tmp_path, field_layout="id,x,y\na,0,0\na,9,9")
    layout = f"field.layout={write(tmp_path, 'nodes.csv', LAYOUT)}"
    path = "t,lat,lon\n0,60,10\n9,60.0001,10"
    with pytest.raises(BadInput, match=r"field\.origin_deg"):
        world_of(tmp_path, path, layout)
    (trajectory,) = Tracking.of(
        world_of(tmp_path, path, layout, "field.origin_deg=[59.9999, 10]")
    ).targets.paths
    assert trajectory.points[:, 2] == pytest.approx([11.14, 22.28], abs=0.01)


def test_names_are_kept_as_text_and_can_be_struck_and_the_folder_repeats_the_run(tmp_path):
    layout = f"field.layout={write(tmp_path, 'nodes.csv', LAYOUT)}"
    run(tmp_path / "a", "field={}", layout, "duration_s=3", "faults=[{at_s=1, who='@b'}]")
    assert [row["name"] for row in rows(tmp_path / "a/nodes.csv")] == ["a", "'@b", "c;=1", "<d>"]
    assert ',"c;=1"' in (tmp_path / "a/nodes.csv").read_text()
    assert "<d>" not in (tmp_path / "a/report.html").read_text()
    assert [fault["node"] for fault in journal(tmp_path / "a", "fault")] == [1]
    (tmp_path / "nodes.csv").unlink()
    run(tmp_path / "b", scenario=tmp_path / "a/scenario.toml")
    assert journal(tmp_path / "a") == journal(tmp_path / "b")


def test_a_trace_gives_each_links_ratio_over_time(tmp_path):
    def ratios(*overrides):
        files = {"field_layout": "0 0 0\n1 500 0\n2 0 1\n3 1 1", "links_path": K7}
        world = world_with(tmp_path, "duration_s=60", "sink={x_m=499, y_m=0}", *overrides, **files)
        assert (world.neighbours_of(0)[0].tolist(), world.neighbours_of(3)[0].tolist()) == (
            [1, 2],
            [],
        )
        assert (world.link_trace.carries(0, 2), world.link_trace.carries(2, 0)) == (True, False)
        assert ratio_of(world, 0, SINK) == ratio_of(world, 0, 1)
        return [ratio_of(world, 0, peer, t_s) for peer in (1, 2) for t_s in (0, 30, 50)]

    assert ratios() == pytest.approx([0.8, 0.8, 0.4, 0.25, 0.25, 0.25])
    later = ("links.channel=11", "links.from_s=20")
    assert ratios(*later) == pytest.approx([1, 0.2, 0.2, 0.5, 0.5, 0.5])
    by_burst = "links.holds_until=next-burst"
    assert ratios(by_burst) == pytest.approx([0.8, 0.8, 0.4, 0.25, 0.25, 0])
    assert ratios(*later, by_burst) == pytest.approx([1, 0.2, 0.2, 0.5, 0, 0])
    with pytest.raises(BadInput, match="Its channels are: 11, 12"):
        ratios("links.channel=26")
    with pytest.raises(BadInput, match="no link between two of the nodes"):
        world_with(tmp_path, field_layout=LAYOUT, links_path=K7)


@BOTH
def test_the_trace_and_not_distance_decides_who_hears_whom(tmp_path, engine):
    """Nodes 0 to 4 hear the target and each other. Only 4 and far-off 5 lead on to the sink."""
    pairs = [(a, b) for a in range(5) for b in range(a)] + [(4, 5), (5, 6)]
    links = [f"0,{a},{b},0.9\n0,{b},{a},0.9\n" for a, b in pairs]
    files = {
        "field.layout": "0 0 0\n1 30 0\n2 30 30\n3 0 30\n4 12 17\n5 900 0\n6 -9 -9",
        "links.path": "t,src,dst,pdr\n" + "".join(links),
    }
    keys = [f"{key}={write(tmp_path, key, content)}" for key, content in files.items()]
    keys += ["sink={x_m=-9, y_m=-10}", "targets.0.speed_mps=1", "radio.advert_s=1", "duration_s=6"]
    summary = run(tmp_path / "run", "field={}", *keys, engine=engine)
    assert (summary["violations"], summary["estimates"] > 5) == ([], True)
    assert summary["drops"]["trace"] > 0
    heard = {(line["src"], line["dst"]) for line in journal(tmp_path / "run", "recv")}
    assert {src for src, dst in heard if dst == "sink"} <= {5, 6}
    assert {src for src, dst in heard if dst == 5} <= {4, 6, "sink"}


def measured_walk(folder, seconds):
    """One node at a time, 10 % long and noisy, on the path's clock."""
    rng, lines = random.Random(1), []
    for count in range(4 * seconds):
        t_s, (name, at) = count / 4, list(SQUARE.items())[count // 2 % 4]
        range_m = 1.1 * (math.dist(at, (5 + t_s, 15)) + rng.gauss(0, 0.3))
        lines.append(f"{500 + t_s},{name},{range_m}\n")
    log = write(folder, "log.csv", "t,node,range\n" + "".join(reversed(lines)))
    path = write(folder, "path.csv", f"t,x,y\n500,5,15\n{500 + seconds},{5 + seconds},15")
    layout = write(folder, "nodes.csv", LAYOUT)
    return path, [f"field.layout={layout}", f"ranges={{path='{log}', scale=1.1}}"]


@BOTH
def test_ranges_that_come_one_at_a_time_keep_one_track_through_loss_and_a_death(tmp_path, engine):
    path, keys = measured_walk(tmp_path, 20)
    keys += ["sensing.noise_m=0.3", "radio.loss=0.2", "faults=[{at_s=8, for_s=2}]"]
    summary = run(tmp_path / "run", *keys, scenario=path, engine=engine)
    assert (summary["held"] > 0.9, summary["rmse_m"] < 0.8) == (True, True), summary
    assert summary["surplus"] < 0.1
    assert {float(row["t_s"]) % 0.25 for row in rows(tmp_path / "run/estimates.csv")} == {0}


def test_a_logged_range_is_heard_at_its_own_time_or_else_when_asked_for(tmp_path):
    path, keys = measured_walk(tmp_path, 2)
    world = build_world(load_scenario(str(path), keys))
    microphones, heard = world.inputs(), []
    for node, request in ((0, Watch(9)), (1, Sense(1.0)), (1, Sense(1.1))):
        microphones.request(0, node, request)
    while microphones.next_s < math.inf:
        heard += [(node, one.t_s, len(one.sounds)) for node, one in microphones.take_next()]
    assert heard == [(0, 0, 1), (0, 0.25, 1), (1, 0.75, 1), (1, 1.1, 0)]


@pytest.mark.parametrize(("column", "signatures"), [("pqpq", [1] * 4), ("ppqq", [1, 1, 2, 2])])
def test_an_id_in_a_log_is_a_source_unless_it_only_names_the_node(tmp_path, column, signatures):
    log = "t,node,range,mac\n" + "".join(f"{i},{i % 2},5,{id}\n" for i, id in enumerate(column))
    world = world_with(tmp_path, "targets=[]", field_layout="0 0\n9 9", ranges_path=log)
    assert [one.signature for one in Tracking.of(world).measured] == signatures


def test_ranges_without_a_true_path_run_unscored_and_never_against_a_made_up_one(tmp_path):
    _, keys = measured_walk(tmp_path, 5)
    with pytest.raises(BadInput, match=r"targets=\[\]"):
        run(tmp_path / "a", "field={}", *keys)
    summary = run(tmp_path / "b", "field={}", "targets=[]", "duration_s=6", *keys)
    assert (summary["held"], summary["estimates"] > 10) == (None, True)


@settings(SHARED_FOLDER, max_examples=200)
@given(st.data())
def test_a_damaged_layout_trace_or_log_is_read_or_refused_in_words(tmp_path, data):
    files = {
        "field_layout": "id,x,y\n0,0,0\n1,9.5,0\n2,0,9\n",
        "links_path": K7,
        "ranges_path": "t,node,range\n0.5,0,3\n1,1,7.25\n2,2,4\n",
    }
    victim = data.draw(st.sampled_from(list(files)))
    files[victim] = data.draw(damaged(files[victim]))
    try:
        world = world_with(tmp_path, "targets=[]", **files)
    except BadInput as error:
        outcome = str(error)
    else:
        outcome = "read"
        assert all(
            one.value > 0 and one.node < len(world.positions) for one in Tracking.of(world).measured
        )
    assert outcome == "read" or str(tmp_path) in outcome
