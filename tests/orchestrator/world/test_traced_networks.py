"""The nodes and the root of a link trace, and a run's own links.csv."""

import math
import random
from itertools import pairwise

import numpy as np
import pytest

from motefield.network.vocabulary.frames import SINK
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.scenario.load import load_scenario
from motefield.orchestrator.world.build import build_world
from tests.inputs import links_of, network_with, write
from tests.runs import SMALL, journal, rows, run


def chain(*ids):
    pairs = (f"{a},{b},0.9\n{b},{a},0.8\n" for a, b in pairwise(ids))
    return "src,dst,pdr\n" + "".join(pairs)


def test_a_trace_alone_gives_the_nodes_in_natural_order(tmp_path):
    world = network_with(tmp_path, links_path=chain("m3-10", "m3-9", "a8-1"))
    assert (world.names, world.notes) == (["a8-1", "m3-9", "m3-10"], [])
    assert links_of(world)[2, 1][1] == 0.9


def test_linked_nodes_are_near_each_other_for_every_seed(tmp_path):
    ids = random.Random(1).sample(range(100), 100)
    one, other = (network_with(tmp_path, f"seed={n}", links_path=chain(*ids)) for n in (1, 2))
    assert one.positions.tolist() == other.positions.tolist()
    assert len(set(one.points.values())) == 100
    hops_m = np.hypot(*np.diff(one.positions[ids], axis=0).T)
    assert hops_m.mean() < np.hypot(*np.diff(one.positions, axis=0).T).mean() / 2


@pytest.mark.parametrize("keys", [[], ["field.nodes=6"]])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_default_root_is_the_first_node_with_a_two_way_link(tmp_path, keys, seed):
    trace = chain(5, 4, 1, 3, 2) + "0,1,0.5"
    world = network_with(tmp_path, f"seed={seed}", *keys, links_path=trace)
    assert (world.scenario.sink.node, world.sink) == (1, world.points[1])
    assert world.read[0].endswith("The sink has the links of node 1.")


@pytest.mark.parametrize("node", ["1", "B"])
def test_the_sink_takes_a_nodes_links_and_the_node_stays(tmp_path, node):
    links = links_of(network_with(tmp_path, f"sink.node={node}", links_path=chain(*"abcd")))
    assert {dst: links[src, dst][1] for src, dst in links if src == SINK} == {0: 0.8, 1: 1, 2: 0.9}
    assert {src: links[src, dst][1] for src, dst in links if dst == SINK} == {0: 0.9, 1: 1, 2: 0.8}
    assert links[0, 1] == links[0, SINK]


def test_without_a_trace_the_node_gives_the_place(tmp_path):
    world = network_with(tmp_path, *SMALL, "sink.node=7")
    assert (world.sink, world.notes) == (world.points[7], [])
    (note,) = network_with(tmp_path, *SMALL, "sink={node=7, x_m=-1}").notes
    assert "sink.x_m and y_m are not used" in note


@pytest.mark.parametrize(
    ("key", "said"),
    [
        ("sink.node=2", "no node 2. Nodes are numbered from 0 to 1, or named"),
        ("sink.node=-1", "no node -1"),
        ("sink.node=gaet", 'Did you mean "gate"'),
        ("field.holes_m=[[0, 0, 9]]", "cannot take nodes out"),
    ],
)
def test_keys_that_do_not_fit_the_trace_are_refused(tmp_path, key, said):
    with pytest.raises(BadInput, match=said):
        network_with(tmp_path, key, links_path=chain("gate", "roof"))


def test_the_layout_of_links_needs_a_trace(tmp_path):
    with pytest.raises(BadInput, match=r"needs a trace in links\.path"):
        network_with(tmp_path, "field.layout=links")


def test_the_folder_repeats_a_run_on_a_trace_alone(tmp_path):
    trace = write(tmp_path, "trace.csv", chain(*"abcdef"))
    run(tmp_path / "a", "field={}", f"links.path={trace}", "duration_s=3", "sensing.range_m=200")
    assert load_scenario(str(tmp_path / "a/scenario.toml")).sink.node == 0
    run(tmp_path / "b", scenario=tmp_path / "a/scenario.toml")
    assert journal(tmp_path / "a") == journal(tmp_path / "b")
    for name in ("nodes.csv", "links.csv"):
        assert rows(tmp_path / "a" / name) == rows(tmp_path / "b" / name)


def test_a_plain_disc_writes_no_links(tmp_path):
    run(tmp_path, *SMALL, "duration_s=1", report=False)
    assert not (tmp_path / "links.csv").exists()


@pytest.mark.parametrize("names", [range(8), range(1, 9), range(7, -1, -1), "abcdefgh"])
@pytest.mark.parametrize("radio", ["shadowing_db=4, asymmetry_db=1", "edge_loss=0.5"])
def test_a_runs_links_are_read_back(tmp_path, names, radio):
    places = (f"{name},{35 * i},{50 * math.sin(i):.0f}\n" for i, name in enumerate(names))
    layout = f"field.layout={write(tmp_path, 'nodes.csv', 'id,x,y' + chr(10) + ''.join(places))}"
    keys = ("field={}", layout, "targets=[]", "duration_s=1", f"radio={{{radio}}}")
    run(tmp_path / "a", *keys, report=False)
    made = links_of(build_world(load_scenario(str(tmp_path / "a/scenario.toml"))))
    assert {row["src"] for row in rows(tmp_path / "a/links.csv")} == {*"01234567", "sink"}
    for given in ([layout], []):
        world = network_with(tmp_path, *given, f"links.path={tmp_path}/a/links.csv")
        assert links_of(world) == {link: pytest.approx(one, 2e-4) for link, one in made.items()}
        assert (world.scenario.sink.node, world.notes) == (None, [])


def test_a_named_root_replaces_a_files_rows_for_the_sink(tmp_path):
    world = network_with(tmp_path, "sink.node=2", links_path=chain("sink", 0, 1, 2))
    assert world.link_trace.peers[SINK] == {1, 2}
    assert "rows for the sink are not used" in world.notes[0]
