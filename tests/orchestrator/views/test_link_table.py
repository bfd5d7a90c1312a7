"""What the pages are given of links.csv."""

from itertools import accumulate

import pytest

from motefield.orchestrator.scenario.load import load_scenario
from motefield.orchestrator.views import link_table as module
from motefield.orchestrator.views.link_table import link_table
from motefield.orchestrator.world.build import build_world
from tests.runs import SMALL

HEADER = b"src,dst,rssi_dbm,pdr\n"
ROWS = b"3,1,-88.4,0.304\n1,3,-80,1\n2,sink,-70,0.9\n4,5,-95,0.001\n0,29,-90,0.02\n"


def table_of(folder, content, *keys):
    if content is not None:
        (folder / "links.csv").write_bytes(content)
    return link_table(folder / "links.csv", build_world(load_scenario("thesis", (*SMALL, *keys))))


def pairs_in(table):
    firsts, steps, *rest = table["columns"]
    return list(zip(firsts, accumulate(steps), *rest, strict=True))


def test_both_directions_of_a_link_are_one_row(tmp_path):
    assert pairs_in(table_of(tmp_path, HEADER + ROWS)) == [
        (-1, 2, 0, -1, -70, 90),
        (0, 29, -90, 2, 0, -1),
        (1, 3, -80, 100, -88, 30),
    ]
    assert pairs_in(table_of(tmp_path, HEADER)) == []


def test_of_too_many_links_the_strongest_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "MOST_PAIRS", 2)
    table = table_of(tmp_path, HEADER + ROWS)
    assert ([pair[:2] for pair in pairs_in(table)], table["left_out"]) == ([(-1, 2), (1, 3)], 1)


@pytest.mark.parametrize(
    "content",
    [b"", b"\xff\xfe\0", b"src,dst\n1,2\n"]
    + [HEADER + row for row in (b"1,2,-8", b"1,30,-80,1", b"1,2,nan,1", b"1,2,-80,7", b"x,2,0,1")],
)
def test_a_damaged_file_is_named(tmp_path, content):
    assert "links.csv is damaged" in table_of(tmp_path, content)["problem"]


def test_only_a_plain_disc_needs_no_file(tmp_path):
    assert table_of(tmp_path, None) is None
    assert "has no links.csv" in table_of(tmp_path, None, "radio.fading_db=2")["problem"]
