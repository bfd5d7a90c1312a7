"""What a dissemination adds to the dashboard and the report."""

from pathlib import Path

from playwright.sync_api import expect

from motefield.network.vocabulary.records import Event
from motefield.network.vocabulary.requests import DELIVERED, REQUESTED
from motefield.orchestrator.scenario.load import load_scenario
from motefield.orchestrator.views.layer import layers_of
from motefield.orchestrator.workloads.dissemination.layer import DisseminationLayer
from motefield.orchestrator.world.build import build_world
from tests.pages import COLOURED_PIXELS, items_of, open_report, serving
from tests.runs import motefield, rows, run

TRICKLE = Path(__file__).parents[4] / "examples/trickle.toml"


def test_one_item_is_followed_until_it_is_everywhere_or_stands_still():
    layer = DisseminationLayer(build_world(load_scenario(str(TRICKLE))), None)

    def shown(t_s, node, event, item):
        return [one[1] for one in layer.on_event(Event(t_s, node, event, {"id": item}), str)]

    assert shown(1, 0, REQUESTED, 1) + shown(1.1, 0, REQUESTED, 2) == ["item"]
    assert [shown(1.2, node, DELIVERED, 1) for node in range(16)] == [["has"]] * 16
    for node, item in ((0, 1), (0, 2), (0, 99), (-1, 2), (1, [])):
        assert shown(1.3, node, DELIVERED, item) == []
    assert layer.scores(1.3) == {"delivered": 17 / 32}
    asked = [shown(t_s, 0, REQUESTED, item) for item, t_s in ((3, 1.4), (4, 3.3), (5, 3.5))]
    assert asked == [["item"], [], ["item"]]


def test_a_run_of_another_kind_has_no_such_layer():
    layers = layers_of(build_world(load_scenario("thesis")))
    assert DisseminationLayer not in map(type, layers)


def test_the_report_replays_an_item_and_maps_the_slowest(page, tmp_path):
    run(tmp_path, scenario=TRICKLE)
    table = rows(tmp_path / "requests.csv")
    slowest = max(table, key=lambda row: float(row["answered_s"]) - float(row["asked_s"]))
    ((_, origin, arrivals),) = items_of(tmp_path, "slowest_item")
    assert (origin, len(arrivals)) == (int(slowest["node"]), 16)
    open_report(page, tmp_path / "report.html")
    expect(page.get_by_text(f"Item {slowest['id']} began")).to_be_visible()
    expect(page.get_by_text("frames for each item")).to_be_visible()
    for canvas in ("slowest-item", "spread-chart"):
        assert page.evaluate(COLOURED_PIXELS, canvas) > 20
    page.evaluate("t_s => replay.seek(t_s)", float(table[0]["answered_s"]) + 0.001)
    page.wait_for_function("replay.timeline.model.item?.holders.size === 16")


def test_a_run_that_was_cut_off_shows_whom_an_item_had_not_reached(tmp_path):
    run(tmp_path, scenario=TRICKLE, report=False)
    text = (tmp_path / "events.jsonl").read_text()
    (tmp_path / "events.jsonl").write_text(text[: text.index(DELIVERED) + 200])
    (tmp_path / "summary.json").unlink()
    assert motefield("report", tmp_path).returncode == 0
    assert "A crossed node never did." in (tmp_path / "report.html").read_text()


def test_the_dashboard_shows_an_item_and_the_share_delivered(page, tmp_path):
    with serving(TRICKLE, tmp_path, "--engine", "virtual", "--speed", "4") as (_, address):
        page.goto(address)
        page.click("#start")
        expect(page.locator("#legend")).to_contain_text("Has the item")
        expect(page.get_by_text("Complete").first).to_be_visible(timeout=60_000)
        expect(page.locator("#delivered")).to_have_text("100 %")
