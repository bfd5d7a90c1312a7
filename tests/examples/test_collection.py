"""The collection tree and its tutorial."""

import shutil
from collections import Counter
from pathlib import Path

import pytest

from tests.examples.test_tutorials import blocks
from tests.runs import journal, run

SCENARIO = Path(__file__).parents[2] / "examples/collection.toml"
OF_AN_ENGINE = "begin", "register", "lag"
SHORT = "duration_s=50", "tracker.packets=6", "tracker.every_s=5"


def share(summary):
    return summary["tallies"]["arrived"]["count"] / summary["tallies"]["made"]["count"]


def both(out, *keys, scenario=SCENARIO):
    return (
        run(
            out / metric, *SHORT, *keys, f"tracker.metric={metric}", scenario=scenario, report=False
        )
        for metric in ("etx", "hops")
    )


def test_etx_delivers_on_generated_links_with_fewer_frames_than_hops(tmp_path):
    etx, hops = both(tmp_path)
    assert (etx["warnings"], 0.97 <= share(etx) <= 1) == ([], True)
    assert hops["frames"]["Packet"] > 1.5 * etx["frames"]["Packet"]


def test_the_tree_mends_when_nodes_die_and_counts_no_packet_twice(tmp_path):
    keys = "faults=[{at_s=12, who='20%'}]", "radio.duplicate=0.2", "radio.range_m=45"
    summary = run(tmp_path, *SHORT, *keys, scenario=SCENARIO, report=False)
    assert 0.97 <= share(summary) <= 1


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_nodes_that_were_cut_off_leave_their_loops_and_deliver_again(tmp_path, seed):
    cut = "faults=[{at_s=10, action='partition', x_m=60, for_s=60}]"
    keys = cut, "duration_s=110", "tracker.packets=9", f"seed={seed}"
    run(tmp_path, *keys, scenario=SCENARIO, report=False)
    healed = Counter(one["name"] for one in journal(tmp_path, "tally") if one["t_s"] > 85)
    assert healed["arrived"] >= 0.97 * healed["made"] > 0


def test_real_processes_give_the_same_journal(tmp_path):
    keys = "duration_s=6", "tracker.every_s=1", "field={nodes=9, width_m=60, height_m=60}"
    lines = []
    for engine in ("virtual", "processes"):
        summary = run(tmp_path / engine, *keys, scenario=SCENARIO, engine=engine, report=False)
        played = (one for one in journal(tmp_path / engine) if one["event"] not in OF_AN_ENGINE)
        lines.append(sorted(map(str, played)))
    assert (lines[0] == lines[1], share(summary) > 0.5) == (True, True)


@pytest.mark.parametrize("root", [0, 30])
def test_the_tutorials_testbed_delivers_from_49_nodes_and_hops_do_worse(tmp_path, real_data, root):
    shutil.copy(SCENARIO.with_suffix(".py"), tmp_path)
    (scenario := tmp_path / "testbed.toml").write_text(blocks("collection", "toml")[0])
    keys = ("links.path", str(real_data / "links/grenoble.k7.gz")), f"sink.node={root}"
    etx, hops = both(tmp_path, *keys, scenario=scenario)
    assert (etx["tallies"]["made"]["count"], 0.97 <= share(etx) <= 1) == (49 * 6, True)
    assert hops["frames"]["Packet"] > 1.3 * etx["frames"]["Packet"]


def test_with_the_tutorials_edit_hops_lose_packets_and_without_it_its_test_passes(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    scenario, source = shutil.copy(SCENARIO, tmp_path), SCENARIO.with_suffix(".py").read_text()
    old, new = (line[1:] for line in blocks("collection", "diff")[0].splitlines())
    Path("collection.py").write_text(source.replace(old, new))
    etx, hops = both(tmp_path, scenario=scenario)
    assert share(hops) < share(etx) - 0.1
    Path("collection.py").write_text(source)
    exec(blocks("collection", "python")[0], names := {})
    names["test_it_delivers_when_a_tenth_of_the_nodes_die"](tmp_path)
