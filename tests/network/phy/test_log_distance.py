"""Links that last: their statistics, and what a node sees of them."""

import math
from collections import defaultdict
from statistics import mean, stdev

import numpy as np
import pytest

from motefield.orchestrator.scenario.load import load_scenario
from motefield.orchestrator.world.build import build_world
from tests.own import play
from tests.runs import journal

LASTING = "radio.shadowing_db=4", "radio.asymmetry_db=1"
# Node 0 broadcasts 20 times a second, and the others note what they measure.
BEACONS = """
class Mine(mf.Scheme):
    messages = (Ping,)
    def on_start(self, now_s):
        if self.site.id == 0: yield mf.SetTimer("next", 0.05)
    def on_timer(self, now_s, key):
        yield mf.Broadcast(mf.ALL, Ping(0))
        yield mf.SetTimer("next", now_s + 0.05)
    def on_message(self, now_s, sender, message):
        yield mf.Note("heard", self.site.last_frame._asdict())
"""
WIDE = "field={nodes=60, width_m=250, height_m=250}"


def world_of(*keys):
    return build_world(load_scenario("thesis", ["targets=[]", *keys]))


def gains_db(world, within_m):
    """Of the links that are so short that none is too weak to be listed."""
    points, gains = world.true_points, {}
    for src in points:
        for dst, rssi_dbm, _ in world.links.away_from(src, 0.0):
            if 1 < (apart_m := math.dist(points[src], points[dst])) < within_m:
                gains[src, dst] = rssi_dbm - (-87.3 + 30 * math.log10(100 / apart_m))
    return gains


def test_shadowing_and_asymmetry_have_their_deviations_about_the_true_distance():
    gains = gains_db(world_of(*LASTING, "errors.position_m=10"), 40)
    pairs = np.array([(gain, gains[b, a]) for (a, b), gain in gains.items() if a < b])
    assert (pairs.mean(), pairs.mean(axis=1).std()) == pytest.approx((0, 4), abs=0.15)
    assert np.diff(pairs).std() == pytest.approx(1, abs=0.04)


def test_a_links_luck_goes_by_the_layouts_seed():
    first, same, other = (
        gains_db(world_of("field.nodes=50", "field.layout=grid", *LASTING, *seeds), 60)
        for seeds in (["seed=1"], ["seed=2", "field.seed=1"], ["seed=2"])
    )
    assert first == same != other


def test_the_sink_has_the_links_of_its_node():
    world = world_of("field.nodes=50", *LASTING, "sink.node=7")
    own, sinks = ({dst: dbm for dst, dbm, _ in world.links.away_from(one, 0)} for one in (7, -1))
    assert own.pop(-1) == sinks.pop(7) == pytest.approx(-27.3)
    assert own == sinks


def test_a_sparse_field_has_links_in_proportion_to_its_nodes():
    def links_each(nodes):
        keys = f"field={{nodes={nodes}, width_m={100 * nodes**0.5}, height_m={100 * nodes**0.5}}}"
        world = world_of(keys, *LASTING)
        return mean(len(world.ground.around(node, 0.0, 450)[0]) for node in range(100))

    assert links_each(6400) < 1.3 * links_each(1600)


@pytest.mark.parametrize("radio", ["thesis", "802.15.4"])
def test_frames_arrive_as_each_link_says_and_some_beyond_the_range(tmp_path, radio):
    keys = WIDE, *LASTING, "radio.fading_db=2", f"radio.standard={radio}", "duration_s=20.04"
    summary = play(tmp_path, BEACONS, *keys, "calm_s=0")
    world, heard = world_of(*keys), defaultdict(list)
    for line in journal(tmp_path / "run", "heard"):
        heard[line["node"]].append(line["rssi_dbm"])
    links = {dst: rest for dst, *rest in world.links.away_from(0, 0.0) if dst >= 0}
    assert (summary["violations"], heard.keys() <= links.keys()) == ([], True)
    for node, (rssi_dbm, ratio) in links.items():
        assert len(heard[node]) / 400 == pytest.approx(ratio, abs=0.09)
        if ratio > 0.9999:
            assert (mean(heard[node]), stdev(heard[node])) == pytest.approx((rssi_dbm, 2), abs=0.35)
    beyond = set(links) - set(world.neighbours_of(0)[0].tolist())
    assert max(len(heard[node]) for node in beyond) > 200


def test_the_calm_phase_stops_the_fading_and_leaves_the_shadowing(tmp_path):
    keys = WIDE, *LASTING, "radio.fading_db=3"
    play(tmp_path, BEACONS, *keys, "calm_s=1")
    calm = [line for line in journal(tmp_path / "run", "heard") if line["t_s"] > 1]
    links = world_of(*keys).links.away_from(0, 0.0)
    expected = {(dst, round(dbm, 2)) for dst, dbm, ratio in links if ratio >= 0.5 and dst >= 0}
    assert {(line["node"], line["rssi_dbm"]) for line in calm} == expected
