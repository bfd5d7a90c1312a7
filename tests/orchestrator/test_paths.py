import numpy as np
import pytest

from orchestrator.errors import BadInput
from orchestrator.scenario.load import load_scenario
from orchestrator.world.build import build_world

POINTS = [[0, -1.5, 2], [1, 3.25, 4], [3, 5, 6.5]]
GPX = """<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>
<trkpt lat="60" lon="179.9995"><time>2024-05-01T10:00:00Z</time></trkpt>
<trkpt lat="60.001" lon="-179.9995"><time>2024-05-01T12:00:20+02:00</time></trkpt>
</trkseg><trkseg/></trk></gpx>"""


def world_of(folder, content, *overrides, name="path.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return build_world(load_scenario(str(folder / name), overrides))


def speeds(route):
    steps = np.diff(route.points, axis=0)
    return np.hypot(steps[:, 1], steps[:, 2]) / steps[:, 0]


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("path", ["bounce", "zigzag", "circle", "gauss-markov"])
def test_generated_paths_stay_in_the_field_at_their_speed(path, seed):
    world = build_world(
        load_scenario("thesis", [f"targets.0.path={path}", f"seed={seed}", "duration_s=900"])
    )
    (route,) = world.routes
    assert (route.start_s, route.end_s) == (0, 900)
    assert min(world.field.depth_m(point) for point in route.points[:, 1:]) >= 0
    assert np.median(speeds(route)) == pytest.approx(
        10, rel=0.1 if path == "gauss-markov" else 1e-4
    )


def test_the_thesis_target_turns_only_at_edges():
    world = build_world(load_scenario("thesis"))
    corners = world.routes[0].points[:, 1:]
    assert corners[0].tolist() == [10, 10]
    assert {world.field.depth_m(point) for point in corners[1:-1]} == {0}


def test_a_grid_fills_the_field_with_any_count():
    positions = build_world(
        load_scenario("thesis", ["field.layout=grid", "field.nodes=7"])
    ).positions
    assert len(np.unique(positions, axis=0)) == 7
    assert positions.mean(axis=0)[0] == pytest.approx(150)


@pytest.mark.parametrize(
    "content",
    [
        "t,x,y\n0,-1.5,2\n1,3.25,4\n3,5,6.5\n",
        "\ufeffWalk 1\r\n\r\n Time (s) ; X ; Y\r\n10;-1,5;2\r\n;;\r\n13;5;6,5\r\n11;3,25;4\r\n",
        "y_m\tx_m\tt_s\tnote\n2\t-1.5\t0\tÄ\n4\t3.25\t1\n6.5\t5\t3\t\n".encode("utf-16"),
        't,x,y\n2024-05-01 10:00:00,"-1,5",2\n2024-05-01T10:00:01Z,"3,25",4\n'
        '2024-05-01 10:00:03,5,"6,5"',
    ],
)
def test_csv_as_people_save_it(tmp_path, content):
    world = world_of(tmp_path, content)
    assert world.routes[0].points.tolist() == POINTS
    assert (world.duration_s, world.field, len(world.positions)) == (3, (-12, -8, 15, 17), 50)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header"),
        ("t,x,y\n", "no row"),
        ("t,x,y\n0,1,2\n1,nan,2", 'line 3: x is "nan"'),
        ("t,x,y\n0,1,2\n1,1,5,2,5", "line 3: there are more cells"),
        ('t,x,y\n0,1.5,2\n1,"1,234",2', 'line 3: x is "1,234"'),
        ("t,x,y\n0,1,2", "no track with two points"),
        ("t,x,y\n0,1,2\n0,9,9\n1,1,3\n1,9,8", "several positions for the same time"),
        (b"\x1f\x8b\x08\x00\x00", "not a text file"),
    ],
)
def test_bad_csv_names_the_cause(tmp_path, content, message):
    with pytest.raises(BadInput, match=message):
        world_of(tmp_path, content)


def test_gaps_and_ids_make_separate_targets_and_skipped_rows_are_counted(tmp_path):
    world = world_of(
        tmp_path,
        "t,x,y,id\n0,0,0,a\n1,1,0,a\n99,2,0,a\n100,3,0,a\n5,5,5,b\n6,,5,b\n#N/A,1,1,b\n7,6,5,b",
    )
    assert [(route.start_s, route.end_s) for route in world.routes] == [(0, 1), (5, 7), (99, 100)]
    assert "skipped 2 rows" in world.notes[0]


def test_a_file_without_times_goes_at_the_given_speed(tmp_path):
    assert world_of(tmp_path, "x,y\n0,0\n30,40", "targets.0.speed_mps=5").duration_s == 10


def test_gpx_across_the_date_line_and_time_zones(tmp_path):
    (route,) = world_of(tmp_path, GPX, name="walk.GPX").routes
    # At 60° north a degree is 55,800 m of longitude and 111,412 m of latitude.
    assert route.points[1] == pytest.approx([20, 55.8, 111.412], abs=0.01)


def test_real_recordings(real_data):
    def world(name):
        return build_world(load_scenario(str(real_data / "paths" / name)))

    assert world("plaza1.csv").duration_s == pytest.approx(1933, abs=1)
    (route,) = world("track-with-empty-segment.gpx").routes
    assert (len(route.points), route.end_s) == (9, 76)
    assert np.ptp(route.points[:, 1:], axis=0) == pytest.approx([53, 58], abs=1)
    with pytest.raises(BadInput, match="only 1 waypoint"):
        world("unicode_with_bom.gpx")
