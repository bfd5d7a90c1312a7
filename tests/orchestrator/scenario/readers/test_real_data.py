"""Real recordings. The expected values come from awk, and from a script on the standard library
alone, whose great circles differ from the ellipsoid by up to 0.3 %."""

import numpy as np
import pytest

from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.scenario.load import load_scenario
from motefield.orchestrator.workloads.tracking.workload import Tracking
from motefield.orchestrator.world.build import build_world
from tests.inputs import coverage_warnings, ratio_of
from tests.runs import run


def world_of(scenario, *overrides):
    return build_world(load_scenario(str(scenario), overrides))


def plaza(real_data):
    return [
        f"field.layout={real_data}/layouts/plaza1.csv",
        f"ranges={{path='{real_data}/ranges/plaza1.csv', scale=1.07}}",
        "sensing.noise_m=0.55",
    ]


@pytest.mark.parametrize(
    ("name", "targets", "duration_s", "length_m"),
    [
        ("Mojstrovka.gpx", 1, 269.76, 2697.6),
        ("bonnmotion.ns_movements", 1, 1000, 799.068),
        ("cerknicko-jezero.gpx", 11, 7033, 4313.1),
        ("cerknicko-without-times.gpx", 7, 191.24, 4575),
        ("crowds_zara03.txt", 180, 299.2, 1303.6),
        ("korita-zbevnica.gpx", 24, 12433, 14173.7),
        ("liverpool_bus_route14.csv", 20, 8664, 107785.5),
        ("plaza1.csv", 1, 1933.44, 1859),
        ("positions.dat", 1, 4, 40),
        ("scenario.movements", 100, 900, 64728.7),
        ("track-with-empty-segment.gpx", 1, 76, 85.9),
    ],
)
def test_paths(real_data, name, targets, duration_s, length_m):
    world = world_of(
        real_data / "paths" / name, *["targets.0.columns.id=trip_id"] * ("bus" in name)
    )
    legs_m = [
        np.hypot(*np.diff(trajectory.points[:, 1:], axis=0).T).sum()
        for trajectory in Tracking.of(world).targets.paths
    ]
    assert (len(Tracking.of(world).targets.paths), coverage_warnings(world)) == (targets, [])
    tolerance = 3e-3 if world.origin else 1e-4
    assert [world.duration_s, sum(legs_m)] == pytest.approx([duration_s, length_m], rel=tolerance)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("unicode_with_bom.gpx", "only 1 waypoint"),
        ("liverpool_bus_route14.csv", '"vehicle_id" has 8, "trip_id" has 16.*columns.id'),
    ],
)
def test_paths_that_are_refused(real_data, name, message):
    with pytest.raises(BadInput, match=message):
        world_of(real_data / "paths" / name)


@pytest.mark.parametrize(
    ("name", "count", "sums_m", "last"),
    [
        ("mote_locs.txt", 54, [1105.5, 931], "54"),
        ("iotlab_grenoble.csv", 250, [2211.9, 8436.14], "14-15-92-00-12-91-b8-06"),
        ("plaza1.csv", 4, [-31.199, 86.924], "5"),
    ],
)
def test_layouts(real_data, tmp_path, name, count, sums_m, last):
    keys = ("field={}", "faults=[]", "duration_s=3", f"field.layout={real_data}/layouts/{name}")
    world = world_of("demo", *keys)
    assert (len(world.positions), world.names[-1]) == (count, last)
    assert world.positions.sum(axis=0) == pytest.approx(sums_m)
    assert run(tmp_path, *keys, scenario="demo")["status"] == "complete"


@pytest.mark.parametrize(
    ("name", "nodes", "peer", "next_burst_s", "ratios"),
    [("grenoble.k7.gz", 50, 42, 9059, [0.6, 1]), ("strasbourg_1.k7.gz", 5, 1, 849, [0.77, 0.87])],
)
def test_links(real_data, tmp_path, name, nodes, peer, next_burst_s, ratios):
    keys = [
        f"field={{nodes={nodes}, width_m=40, height_m=40}}",
        f"links.path={real_data}/links/{name}",
    ]
    world = world_of("thesis", *keys, "links.channel=11", "duration_s=10000")
    assert [ratio_of(world, 0, peer, next_burst_s + late_s) for late_s in (-1, 0)] == ratios
    assert world.notes == []
    summary = run(tmp_path, *keys, "duration_s=5", report=False)
    assert (summary["status"], summary["held"] > 0.5) == ("complete", True)


def test_ranges(real_data):
    measured = Tracking.of(world_of(real_data / "paths/plaza1.csv", *plaza(real_data))).measured
    assert np.bincount([one.node for one in measured]).tolist() == [902, 893, 886, 848]
    assert sum(one.value for one in measured) == pytest.approx(150272.959 / 1.07)
    assert (measured[0].t_s, measured[-1].t_s) == (1.205, 1933.315)


def test_plaza_over_a_lossy_radio_is_as_good_as_a_central_filter(real_data, tmp_path):
    keys, path = (*plaza(real_data), "radio.loss=0.1"), real_data / "paths/plaza1.csv"
    summary = run(tmp_path, *keys, scenario=path, journal=False, report=False)
    assert (summary["rmse_m"] <= 1.43, summary["held"] >= 0.65) == (True, True), summary


def logged(real_data, out, kind, name, layout):
    keys = (f"{kind}.path={real_data}/{name}.csv", f"field.layout={real_data}/{layout}.csv")
    path = real_data / f"{name}.truth.csv"
    return run(out, *keys, "radio.loss=0.1", scenario=path, journal=False, report=False)


def test_a_walk_is_followed_by_its_levels_better_than_by_a_centroid(real_data, tmp_path):
    summary = logged(real_data, tmp_path, "levels", "levels/straight_02", "levels/receivers")
    assert (summary["rmse_m"] < 3, summary["held"] > 0.9, summary["tracks"]) == (True, True, 1)


@pytest.mark.parametrize(("name", "authors_m"), [("los_a1", 1.04), ("nlos_b3", 0.64)])
def test_uwb_is_followed_as_well_as_by_its_authors(real_data, tmp_path, name, authors_m):
    summary = logged(real_data, tmp_path, "ranges", f"uwb/{name}", f"uwb/{name}.anchors")
    assert (summary["rmse_m"] < authors_m, summary["held"] > 0.98) == (True, True), summary
    assert (summary["tracks"], summary["track_switches"]) == (1, 0)


def test_a_hike_is_followed_through_loss(real_data, tmp_path):
    keys, path = (
        ("targets.0.tracks=longest", "radio.loss=0.2"),
        real_data / "paths/cerknicko-jezero.gpx",
    )
    summary = run(tmp_path, *keys, scenario=path, journal=False, report=False)
    assert (summary["duration_s"], summary["held"] >= 0.98) == (2312, True)
