"""What a link trace means, and logs whose rows are of several kinds."""

import pytest

from motefield.network.vocabulary.frames import Tuning
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.workloads.tracking.workload import Tracking
from tests.inputs import advised, links_of, ratio_of, world_of, world_with, write
from tests.runs import run

SQUARE = "id,x,y\n1,0,0\n2,20,0\n3,0,20\n4,20,20\n5,10,10\n"


def k7(*rows, top='{"channels": [11, 12]}', column="channel"):
    lines = "".join(f"2024-05-01 10:{row},100\n" for row in rows)
    return f"{top}\ndatetime,src,dst,{column},mean_rssi,pdr,tx_count\n{lines}"


def traced(folder, content, *keys):
    return world_with(folder, "duration_s=900", *keys, field_layout=SQUARE, links_path=content)


def ratio(world, src, dst, t_s=0):
    return round(ratio_of(world, src - 1, dst - 1, t_s), 9)


def test_a_row_with_no_channel_is_for_all_of_them(tmp_path):
    rows = ("00:00,1,2,11,-50,1.0", "00:00,1,2,12,-50,1.0", "00:00,1,3,,,0.0", "00:00,2,1,,-50,0.8")
    world = traced(tmp_path, k7(*rows))
    assert (ratio(world, 1, 2), ratio(world, 2, 1)) == (1, 0.8)
    assert ratio(traced(tmp_path, k7(*rows), "links.channel=12"), 2, 1) == 0.8


def test_a_row_holds_until_the_next_for_its_link_and_channel(tmp_path):
    rows = ["00:00,1,2,,,0.8", "00:00,1,3,,,0.6", "01:00,1,2,11,,0.4", "02:00,1,2,11,,0.2"]
    rows += ["03:00,1,4,12,,1.0", "04:00,1,2,,,0.1"]
    world = traced(tmp_path, k7(*rows))
    # The third row is among the first for its link and channel, and so holds from the start.
    assert [ratio(world, 1, 2, t_s) for t_s in (0, 120, 240)] == [0.6, 0.5, 0.1]
    assert [ratio(world, 1, 3, 800), ratio(world, 1, 4, 179), ratio(world, 1, 4, 180)] == [
        0.6,
        0,
        0.5,
    ]


TWO_CHANNELS = k7("00:00,1,2,11,-60,0.9", "00:00,1,2,12,-80,0.3", "00:00,2,1,12,,0.5")


def test_each_channel_keeps_its_own_signal_and_ratio(tmp_path):
    def link(*keys):
        return links_of(traced(tmp_path, TWO_CHANNELS, *keys))[0, 1]

    assert link() == pytest.approx((-65, 0.6))  # three frames in four arrive on channel 11
    assert link("radio.channel=12") == link("links.channel=12") == (-80, 0.3)
    links = traced(tmp_path, TWO_CHANNELS).links
    heard = [links.footprint(1, 0, Tuning(channel, 0)).ratios.get(0) for channel in (11, 12, 13)]
    assert heard == [None, 0.5, None]


def test_a_row_with_no_channel_holds_on_one_that_no_row_names(tmp_path):
    content = k7("00:00,1,2,,-50,0.8", "00:00,1,2,11,-70,0.4")
    assert links_of(traced(tmp_path, content, "radio.channel=20"))[0, 1] == (-50, 0.8)


def test_a_channel_with_no_links_is_refused(tmp_path):
    with pytest.raises(BadInput, match=r"radio\.channel = 26\. Its channels are: 11, 12"):
        traced(tmp_path, TWO_CHANNELS, "radio.channel=26")
    with pytest.raises(BadInput, match="keeps that channel alone"):
        traced(tmp_path, TWO_CHANNELS, "radio.channel=11", "links.channel=12")


def test_a_signal_that_is_not_in_dbm_is_not_used(tmp_path):
    world = traced(tmp_path, "src,dst,rssi,pdr\n1,2,200,0.5\n2,1,-70,0.5\n1,3,lost,0")
    assert "RSSI of 1 row cannot be in dBm, first at line 2" in world.notes[0]
    assert links_of(world)[0, 1] == (world.scenario.radio.sensitivity_dbm, 0.5)


def test_times_count_from_the_stated_start(tmp_path):
    top = '{"start_date": "2024-05-01 10:00:00"}'
    world = traced(tmp_path, k7("00:45,1,2,,,0.8", "01:00,1,2,,,0.4", top=top))
    assert [ratio(world, 1, 2, t_s) for t_s in (59, 60)] == [0.8, 0.4]


def test_a_list_of_channels_in_a_row(tmp_path):
    content = k7("00:00,1,2,[11;12],,0.9", "00:00,1,2,[13],,0.3", top="{}", column="channels")
    assert ratio(traced(tmp_path, content), 1, 2) == 0.7


def test_a_plain_table_in_which_a_link_has_no_later_row_needs_its_rule(tmp_path):
    content = "t,src,dst,pdr\n0,1,2,0.9\n0,1,3,0.8\n0,2,1,1\n0,3,1,1\n50,1,2,0.5\n"
    with pytest.raises(BadInput, match=r'from "1", but none then for "3"') as refusal:
        traced(tmp_path, content)
    assert ratio(traced(tmp_path, content, advised(refusal.value)), 1, 3, 50) == 0.8
    assert ratio(traced(tmp_path, content, "links.holds_until=next-burst"), 1, 3, 50) == 0
    assert ratio(traced(tmp_path, f"{content}50,1,3,0.7"), 1, 3, 50) == 0.7


def test_a_link_finds_its_nodes_however_their_names_were_typed(tmp_path):
    links = "t,src,dst,pdr\n0,GATE,7,0.9\n5,gate.,007,0.5"
    world = world_with(tmp_path, field_layout="id,x,y\nGate,0,0\n007,9,0", links_path=links)
    assert [ratio(world, 1, 2, t_s) for t_s in (4, 5)] == [0.9, 0.5]


def test_links_whose_times_are_not_found_are_refused(tmp_path):
    content = "when,src,dst,pdr\n0,1,2,0.9\n50,1,2,0.5\n"
    with pytest.raises(BadInput, match=r"line 3.*links\.columns\.t"):
        traced(tmp_path, content)
    world = traced(tmp_path, content, "links.columns.t=when")
    assert [ratio(world, 1, 2, t_s) for t_s in (49, 50)] == [0.9, 0.5]


def test_links_that_are_logged_one_way_can_be_mirrored(tmp_path):
    trace = write(tmp_path, "up.k7", k7(*(f"00:00,{src},5,,-60,0.98" for src in range(1, 5))))
    keys = [f"field.layout={write(tmp_path, 'square.csv', SQUARE)}", f"links.path={trace}"]
    walk = write(tmp_path, "walk.csv", "t,x,y\n0,2,2\n10,18,12")
    (warning,) = run(tmp_path / "a", *keys, scenario=walk)["warnings"]
    assert "logged one way only" in warning
    summary = run(tmp_path / "b", *keys, advised(warning), scenario=walk)
    assert (summary["warnings"], summary["held"] > 0.5) == ([], True)


@pytest.mark.parametrize("other", ["odometry 0 0 0 0 0", "odometry 0 0", "odometry 0 9 1 0"])
@pytest.mark.parametrize("at", [0, 8])
def test_a_log_with_rows_of_two_kinds(tmp_path, other, at):
    lines = [f"range {i} 5.{i} {i % 4 + 1}" for i in range(8)]
    lines.insert(at, other)
    keys = ["targets=[]", "ranges.columns={t=2, range=3, node=4}"]
    files = {"field_layout": SQUARE, "ranges_path": "\n".join(lines)}
    if (other, at) != ("odometry 0 0", 0):  # a narrow first line is a title
        with pytest.raises(BadInput, match=r'two kinds: 8 begin with "range".*ranges\.rows'):
            world_with(tmp_path, *keys, **files)
    world = world_with(tmp_path, *keys, "ranges.rows=range", **files)
    assert [one.value for one in Tracking.of(world).measured] == [5 + i / 10 for i in range(8)]


def test_a_table_of_links_may_have_percentages_and_no_times(tmp_path):
    assert ratio(traced(tmp_path, "src,dst,PDR (%)\n1,2,90\n2,1,80"), 1, 2, 500) == 0.9


def ranged(folder, times, scale=1, *more):
    """Node 1 is 5 m from a target that stands for two seconds, from just before midnight."""
    log = write(
        folder, "log.csv", "t,node,range\n" + "".join(f"{t},1,{5 * scale}\n" for t in times)
    )
    keys = [f"field.layout={write(folder, 'square.csv', SQUARE)}", f"ranges.path={log}"]
    return world_of(folder, "t,x,y\n23:59:59,3,4\n00:00:01,3,4", *keys, *more)


def test_a_log_may_begin_after_the_midnight_that_the_path_begins_before(tmp_path):
    world = ranged(tmp_path, ["00:00:00", "00:00:01"])
    assert ([one.t_s for one in Tracking.of(world).measured], world.notes) == ([1, 2], [])


def test_ranges_in_another_unit_need_their_scale(tmp_path):
    with pytest.raises(BadInput, match="1,000 times the distances") as refusal:
        ranged(tmp_path, ["00:00:00"], 1000)
    (reading,) = Tracking.of(ranged(tmp_path, ["00:00:00"], 1000, advised(refusal.value))).measured
    assert reading.value == 5


def test_rows_of_two_kinds_and_one_width_are_refused(tmp_path):
    log = "".join(f"RNG;{i};5;1\nODO;{i};0,1;2\n" for i in range(3))
    keys = ["targets=[]", "ranges.columns={t=2, range=3, node=4}"]
    files = {"field_layout": SQUARE, "ranges_path": log}
    with pytest.raises(BadInput, match="two kinds") as refusal:
        world_with(tmp_path, *keys, **files)
    world = world_with(tmp_path, *keys, advised(refusal.value), **files)
    assert [one.value for one in Tracking.of(world).measured] == [5] * 3
