"""The election on the dashboard and in the report."""

from playwright.sync_api import expect

from motefield.orchestrator.workloads.election.table import Reign, read_reigns
from motefield.orchestrator.workloads.election.timeline import MOST_REIGNS, MOST_ROWS, Timeline
from tests import own
from tests.orchestrator.workloads.election.scripted import KEYS, SOURCE
from tests.pages import MARKUP, open_report, serving
from tests.runs import as_options

SCRIPT = [(0.2, 0, "leader", "term 1"), (1.1, 0, "follower"), (1.35, 3, "leader", MARKUP)]


def test_both_pages_show_who_leads_and_a_term_stays_text(page, tmp_path):
    scheme = f"tracker.scheme={own.write(tmp_path, SOURCE.format(script=SCRIPT))}:Mine"
    keys = as_options(*own.FIVE, *KEYS, scheme, "duration_s=3")
    with serving("thesis", tmp_path / "run", "--engine", "virtual", *keys) as (process, address):
        page.goto(address)
        expect(page.locator("#election-leader")).to_have_text("no node")
        page.click("#start")
        expect(page.locator("#phase")).to_have_text("Complete")
        expect(page.locator("#tiles")).to_contain_text(f"node 3leads {MARKUP[:30]}")
        expect(page.locator("#leaderless")).to_have_text("250 ms")
        expect(page.locator("#elections")).to_have_text("1")
        assert (page.locator("img").count(), process.wait(120)) == (0, 0)
    open_report(page, tmp_path / "run/report.html")
    assert page.locator("#reigns title").all_text_contents() == [
        "no leader: 0.000 to 0.200 s",
        "no leader: 1.100 to 1.350 s",
        "node 0, term 1: 0.200 to 1.100 s",
        f"node 3, {MARKUP}: 1.350 to 3.000 s",
    ]
    expect(page.locator("body")).to_contain_text("0.250 s")
    assert page.locator("img").count() == 0


def test_a_timeline_is_bounded_and_ends_where_its_leaders_do():
    chart = Timeline((Reign(n, "", n, n + 1) for n in range(10**9)), 1e9)
    assert (len(chart.reigns), chart.end_s, chart.is_cut) == (MOST_REIGNS, MOST_REIGNS, True)
    assert (len(chart.labels), chart.row_of(999), [*chart.gaps()]) == (MOST_ROWS, MOST_ROWS - 1, [])


def test_a_damaged_table_loses_only_its_damaged_rows(tmp_path):
    assert [*read_reigns(tmp_path)] == []
    (tmp_path / "leaders.csv").write_text('node,term\n1,"\'=a,b",1,2\n\n2,x,nan,3\n3,y,4')
    assert [*read_reigns(tmp_path)] == [Reign(1, "=a,b", 1, 2)]
