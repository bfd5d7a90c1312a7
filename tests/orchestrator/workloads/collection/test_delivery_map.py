"""What a collection adds to the dashboard and the report."""

from pathlib import Path

import pytest
from playwright.sync_api import expect

from motefield.orchestrator.scenario.load import load_scenario
from motefield.orchestrator.views.layer import layers_of
from motefield.orchestrator.workloads.collection.layer import CollectionLayer
from motefield.orchestrator.world.build import build_world
from tests.pages import COLOURED_PIXELS, open_report, serving
from tests.runs import as_options, run

SCENARIO = Path(__file__).parents[4] / "examples/collection.toml"
#: Each node makes two packets, and node 15 is cut off before its second.
CUT = (
    *("duration_s=9", "calm_s=0", "workload.warm_up_s=4", "workload.rate_hz=10"),
    "faults=[{at_s=6, action='partition', between=[[15]]}]",
)
SHARES = {str(node): 1 for node in range(1, 15)} | {"15": 0.5}


@pytest.mark.parametrize("has_journal", [True, False])
def test_the_report_colours_the_map_and_lists_the_worst_nodes(page, tmp_path, has_journal):
    run(tmp_path, *CUT, scenario=SCENARIO, journal=has_journal)
    open_report(page, tmp_path / "report.html")
    assert page.evaluate(COLOURED_PIXELS, "delivery-map") > 200
    expect(page.locator("#worst-sources tr").nth(1)).to_contain_text("1550.0%")
    page.evaluate("replay.seek(9)")
    page.wait_for_function("replay.timeline.model.collected.get(15) === 0.5")
    assert page.evaluate("Object.fromEntries(replay.timeline.model.collected)") == SHARES


def test_the_dashboard_follows_each_node_and_ends_at_the_runs_score(page, tmp_path):
    options = "--engine", "virtual", "--speed", "5", *as_options(*CUT)
    with serving(SCENARIO, tmp_path, *options) as (_, address):
        page.goto(address)
        page.click("#start")
        page.wait_for_function("dashboard.model.t > 8")
        expect(page.locator("#delivered")).to_have_text("96.7 %")
        expect(page.locator("#legend")).to_contain_text("All delivered")
        assert page.evaluate("Object.fromEntries(dashboard.model.collected)") == SHARES


def test_a_run_of_another_kind_has_no_such_layer():
    layers = layers_of(build_world(load_scenario("thesis")))
    assert not any(isinstance(layer, CollectionLayer) for layer in layers)
