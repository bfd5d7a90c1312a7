"""Which nodes move, from where, and along which legs."""

import math

import numpy as np
import pytest

from motefield.node.interface.leg import Leg
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.faults.idle import idle_faults
from motefield.orchestrator.scenario.load import load_scenario
from motefield.orchestrator.world.build import build_world
from motefield.orchestrator.world.paths.legs import TOLERANCE_M, legs_along
from motefield.orchestrator.world.paths.trajectory import Trajectory

TEN = ("field.nodes=10", "field.width_m=100", "field.height_m=100", "duration_s=30")
NS2 = """\
$node_(0) set X_ 5
$node_(0) set Y_ 5
$node_(1) set X_ 50
$node_(1) set Y_ 5
$ns_ at 2 "$node_(0) setdest 25 5 10"
$ns_ at 1 "$node_(1) setdest 50 25 5"
"""
FCD = """<fcd-export>
<timestep time="0"><vehicle id="z" x="5" y="5"/></timestep>
<timestep time="1"><vehicle id="z" x="5" y="5"/><vehicle id="y" x="50" y="5"/></timestep>
<timestep time="2"><vehicle id="z" x="5" y="5"/><vehicle id="y" x="50" y="10"/></timestep>
<timestep time="4"><vehicle id="z" x="25" y="5"/><vehicle id="y" x="50" y="20"/></timestep>
<timestep time="5"><vehicle id="y" x="50" y="25"/></timestep>
</fcd-export>"""
EAST, NORTH = [Leg(2, (5, 5), (25, 5), 10)], [Leg(1, (50, 5), (50, 25), 5)]


def world_of(moves, *overrides, field=TEN):
    return build_world(
        load_scenario("thesis", (*field, "targets=[]", f"moves=[{moves}]", *overrides))
    )


def file(folder, text, name="paths.csv"):
    (folder / name).write_text(text)
    return folder / name


def at(legs, t_s):
    return max((leg for leg in legs if leg.start_s <= t_s), default=legs[0]).position(t_s)


@pytest.mark.parametrize("path", ["bounce", "gauss-markov", "zigzag", "circle"])
def test_a_generated_path_starts_at_the_nodes_own_place_and_has_no_jump(path):
    world = world_of(f'{{path="{path}", start_s=3, end_s=20, margin_m=30}}')
    assert (world.positions == world_of("").positions).all()
    assert len({legs[-1].goal for legs in world.paths.values()}) == 10
    for node, legs in world.paths.items():
        assert (legs[0].start_s, legs[0].origin) == (3, world.points[node])
        assert [leg.origin for leg in legs[1:]] == [leg.goal for leg in legs[:-1]]
        assert at(legs, 19.9) != legs[-1].goal == pytest.approx(at(legs, 20))
        assert all(30 <= value <= 70 for value in legs[-1].goal)


def test_a_node_is_put_where_its_waypoints_start():
    world = world_of('{who=4, path="waypoints", waypoints_m=[[0, 0], [10, 0], [20, 0], [20, 30]]}')
    assert world.points[4] == (0, 0)
    assert world.paths == {4: [Leg(0, (0, 0), (20, 0), 10), Leg(2, (20, 0), (20, 30), 10)]}


def test_with_no_speed_a_node_stays_at_its_place():
    world = world_of("{speed_mps=0, margin_m=40}")
    assert world.paths == {node: [] for node in range(10)}
    assert (world.positions == world_of("").positions).all()


def test_shares_are_drawn_from_the_nodes_that_no_other_moves_name():
    world = world_of('{who="50%", start_s=1}, {who=[0, 1, 2], start_s=2}, {who="20%", start_s=3}')
    starts_s = [world.paths[node][0].start_s for node in range(10)]
    assert starts_s[:3] == [2] * 3
    assert sorted(starts_s[3:]) == [1] * 5 + [3] * 2


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.tcl", NS2),
        ("a.movements", "0 5 5 2 5 5 4 25 5\n0 50 5 1 50 5 5 50 25\n"),
        ("a.xml", FCD),
        ("a.csv", "id,t,x,y\n1,1,50,5\n1,5,50,25\n0,0,5,5\n0,2,5,5\n0,4,25,5\n"),
    ],
)
def test_tracks_go_to_the_nodes_in_order(tmp_path, name, text):
    world = world_of(f'{{who=[7, 3], path="{file(tmp_path, text, name)}"}}')
    assert world.paths == {7: EAST, 3: NORTH}
    assert (world.points[7], world.points[3]) == ((5, 5), (50, 5))


def test_a_mote_of_a_cooja_trace_rests_between_its_rows(tmp_path):
    trace = file(tmp_path, "0 0 5 5\n1 0 50 5\n0 20 25 5\n1 25 50 25\n", "positions.dat")
    paths = world_of(f'{{who=[0, 1], path="{trace}", format="cooja"}}').paths
    assert [at(paths[0], t_s) for t_s in (15, 21)] == [(5, 5), (25, 5)]


def test_tracks_go_by_name_unless_they_are_listed(tmp_path):
    nodes = file(tmp_path, "id,x,y\ny,0,0\nz,9,0\n", "nodes.csv")
    layout = (f"field.layout={nodes}",)
    path = f'path="{file(tmp_path, FCD, "a.xml")}"'
    assert world_of(f"{{{path}}}", field=layout).paths == {0: NORTH, 1: EAST}
    assert world_of(f'{{{path}, tracks=["z", "y"]}}', field=layout).paths == {0: EAST, 1: NORTH}
    assert world_of(f'{{{path}, tracks="z", who="y"}}', field=layout).paths == {0: EAST}
    file(tmp_path, "id,x,y\ny,0,0\nw,9,0\n", "nodes.csv")
    with pytest.raises(BadInput, match='"y" has a node\'s name, but none has the name "w"'):
        world_of(f"{{{path}}}", field=layout)


def test_the_field_and_the_duration_are_fitted_to_a_file(tmp_path):
    scenario = file(tmp_path, '[field]\nnodes = 2\n[[moves]]\npath = "a.tcl"\n', "s.toml")
    file(tmp_path, NS2, "a.tcl")
    world = build_world(load_scenario(str(scenario), ("targets=[]",)))
    assert (world.duration_s, world.field) == (5, (-5, -5, 60, 35))


def test_a_node_waits_through_a_gap_and_then_jumps(tmp_path):
    rows = "t,x,y\n0,0,0\n1,1,0\n2,2,0\n10,8,0\n11,8,0\n12,9,0\n"
    legs = world_of(f'{{who=0, path="{file(tmp_path, rows)}", max_gap_s=5}}').paths[0]
    assert [at(legs, t_s)[0] for t_s in (2, 9.9, 10, 11, 12)] == [2, 2, 8, 8, 9]


def test_needless_points_are_left_out_within_the_tolerance():
    times_s = np.arange(0, 100, 0.01)
    xs = np.where(times_s < 50, times_s, 50 + 20 * np.sin(times_s / 20 - 2.5)).round(2)
    points = np.column_stack((times_s, xs, times_s / 3))
    legs = list(legs_along([Trajectory(points)]))
    assert len(legs) < 60
    assert max(math.dist(at(legs, t_s), xy) for t_s, *xy in points[::7]) <= TOLERANCE_M


@pytest.mark.parametrize(
    ("moves", "more", "said"),
    [
        ("{count=2}", (), "moves.0.count is not a key"),
        ("{importance=2}", (), "moves.0.importance is not a key"),
        ("{corner_m=2}", (), 'a "bounce" path takes no corner_m'),
        ('{path="FILE", start_m=[1, 1]}', (), "a file takes no start_m"),
        ('{path="gone.csv"}', (), "moves.0.path: there is no file"),
        ("{who=[]}", (), "who needs a node"),
        ('{who="sink"}', (), "The sink stays"),
        ('{who="120%"}', (), "a share up to"),
        ("{who=10}", (), "numbered from 0 to 9"),
        ("{who=10}", ("tracker={scheme='hybrid'}",), "a scheme steers the nodes of"),
        ("{who=1}, {who=[2, 1]}", (), "node 1 has a path from moves.0"),
        ("{who=1}, {}", (), "the other moves leave 9"),
        ('{path="FILE"}', (), "has 2 tracks to play, and who = '100%' is 10 nodes"),
        ("{start_m=[500, 0]}", (), "moves.0.start_m is outside the field"),
        ("{}", ("links.path=LINKS",), "cannot follow nodes that move"),
    ],
)
def test_what_makes_no_sense_is_refused(tmp_path, moves, more, said):
    links = file(tmp_path, "src,dst,pdr\n0,1,1\n1,0,1\n", "links.csv")
    with pytest.raises(BadInput, match=said):
        world_of(
            moves.replace("FILE", str(file(tmp_path, NS2, "a.tcl"))),
            *(one.replace("LINKS", str(links)) for one in more),
        )


def test_moves_that_move_nothing_are_warned_of():
    assert world_of('{who="1%"}, {who=2, start_s=40}').notes == [
        "moves.0 moves no node: 1% of the nodes rounds to none.",
        "moves.1 moves no node: it starts at 40 s, and the run ends at 30 s.",
    ]


def test_a_fault_that_a_path_leads_through_is_not_idle():
    jams = ", ".join(f'{{action="jam", circle_m=[200, {y_m}, 5]}}' for y_m in (4, 6))
    world = world_of(
        '{who=0, path="waypoints", waypoints_m=[[0, 0], [290, 0]]}',
        f'faults=[{jams}, {{action="partition", x_m=250}}]',
    )
    assert [said.split(",")[0] for said in idle_faults(world)] == ["faults.1"]


@pytest.mark.parametrize("position_m", [0, 3])
def test_the_ground_finds_just_the_stations_that_are_near_now(tmp_path, position_m):
    jumps = file(
        tmp_path,
        f'{NS2}$ns_ at 9 "$node_(0) set X_ 95"\n$ns_ at 12 "$node_(0) setdest 0 90 9"\n',
        "a.tcl",
    )
    world = world_of(
        f'{{who="70%", speed_mps=5}}, {{who=[0, 1], path="{jumps}"}}',
        "field.nodes=60",
        f"errors.position_m={position_m}",
    )
    inputs = world.inputs()
    for step in range(300):
        while inputs.next_s <= step / 10:
            inputs.take_next()
        station, t_s = step % 61 - 1, step / 10 - 0.2 * (step % 7 == 6)  # a frame may be older
        places = {one: world.true_position(one, t_s) for one in world.points}
        centre = places.pop(station)
        near = {one: m for one, there in places.items() if (m := math.dist(centre, there)) <= 30}
        assert dict(zip(*world.ground.around(station, t_s, 30), strict=True)) == pytest.approx(near)
