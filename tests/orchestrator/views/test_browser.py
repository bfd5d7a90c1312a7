"""Both pages in a real headless Chromium."""

import tomllib
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

from tests.pages import COLOURED_PIXELS, MARKUP, feed_says, open_report, point, served, serving
from tests.runs import SMALL, as_options, journal, rows, run, wait_for

RAFT = Path(__file__).parents[3] / "examples/raft.toml"
DRAWN_LEADERS = """[...dashboard.model.parts(dashboard.stage.marks)]
    .filter(([, part]) => part.look.name === "leader").map(([id]) => id)"""
SPY_ON_ROLES = """() => {
    const draw = FieldView.prototype.drawNodes;
    window.drawn = new Set();
    FieldView.prototype.drawNodes = function (role, places, unit) {
        if (places.length) window.drawn.add(role.label);
        draw.call(this, role, places, unit);
    };
}"""
SPY_ON_TRUE_POSITIONS = """() => {
    const { view } = window.replay.stage;
    MARK.truePositions = (pen, pairs) => {
        if (pairs.length > 1) window.pairs = pairs.flat().flatMap(at => view.toWorld(...at));
    };
}"""
FARTHEST_MOVED = """() => {
    const { stage, timeline: { model, scene } } = window.replay;
    const gone = id => Math.hypot(...model.position(id).map((m, i) => m - scene.nodes[id][i]));
    const [node] = [...model.legs.keys()].sort((a, b) => gone(b) - gone(a));
    return [node, stage.view.toScreen(model.position(node))];
}"""
ROWS_OF_INCIDENTS = """() => window.replay.timeline.incidents.map((one) => {
    const lanes = new Set(one.lanes.map(([id]) => id)), { items } = window.replay.timeline;
    const rows = sequenceRows(one.items ?? items, { ...one, lanes, hidden: COMMON_TYPES });
    const fates = (row) => [...(row.copies?.values() ?? [])].map((copy) => [copy.dst, copy.fate]);
    return [one.lanes, rows.map((row) => [row.node, row.type ?? row.words, row.count, fates(row)])];
})"""
CUT_OFF = """() => [...document.querySelectorAll("html, body *:not(#feed, #feed *)")]
.filter((one) => {
    const box = one.getBoundingClientRect(), clips = getComputedStyle(one).overflowY !== "visible";
    const spills = one.scrollHeight > one.clientHeight + 1 || one.scrollWidth > one.clientWidth + 1;
    return box.right > innerWidth + 1 || box.bottom > innerHeight + 1 || (clips && spills);
}).map((one) => one.id || one.className || one.tagName)"""
SMALLEST_TEXT = """() => Math.min(...[...document.querySelectorAll("body *")]
    .filter((one) => one.checkVisibility() && one.textContent.trim())
    .map((one) => parseFloat(getComputedStyle(one).fontSize)))"""


def drag(page, start_m, end_m):
    page.mouse.move(*point(page, *start_m))
    page.mouse.down()
    page.mouse.move(*point(page, *end_m), steps=3)
    page.mouse.up()


def end(page, process):
    page.click("#end")
    expect(page.locator("#phase")).to_have_text("Ended early")
    assert process.wait(120) == 130


def test_killing_the_leader_ends_its_process_and_the_slider_loses_frames(page, tmp_path):
    with served(tmp_path, "--set", "radio.collisions=false") as (process, address):
        page.goto(address)
        page.click("#start")
        feed_says(page, "starts track A")
        nodes = {child.name(): child for child in psutil.Process(process.pid).children(True)}
        page.click("#kill-leader")
        victim = feed_says(page, "Killed the leader").split()[-1].strip(".")
        wait_for(lambda: not nodes[f"mote-{victim}"].is_running())
        page.wait_for_function(
            """victim => [...dashboard.model.casts.values()].some((lead) => lead.node !== victim
                && lead.note === "lead"
                && lead.t > dashboard.model.feed.find((line) => line.tone === "fault").t)""",
            arg=int(victim),
        )
        page.reload()
        feed_says(page, "Killed the leader")
        page.fill("#find-node", victim)
        expect(page.locator("#node-role")).to_have_text("Dead")
        expect(page.locator("#node-place")).to_have_text(f"Process {nodes[f'mote-{victim}'].pid}")
        page.click("#revive")
        expect(page.locator("#node-place")).not_to_contain_text(str(nodes[f"mote-{victim}"].pid))
        expect(page.locator("#lost")).to_have_text("0")
        page.locator("#loss").fill("40")
        feed_says(page, "now loses 40 % of frames")
        page.wait_for_function("dashboard.model.score.lost >= 20")
        assert page.evaluate(COLOURED_PIXELS, "field") > 100
        end(page, process)
    kill, revive, radio = tomllib.loads((tmp_path / "scenario.toml").read_text())["faults"]
    assert (kill["who"], revive["who"], radio["loss"]) == ("leader", int(victim), 0.4)
    lost_s = [drop["t_s"] for drop in journal(tmp_path, "drop") if drop["cause"] == "loss"]
    assert len(lost_s) >= 20
    assert min(lost_s) >= radio["at_s"]


def test_the_page_names_the_leaders_process_and_a_paused_leader_is_none(page, tmp_path):
    with serving(RAFT, tmp_path, *as_options("duration_s=600", "faults=[]")) as (process, address):
        page.goto(address)
        page.click("#start")
        name = page.locator("#leaders code")
        expect(name).to_be_visible()
        page.click("#play")  # which holds the run, so that the leader stays
        expect(page.locator("#phase")).to_have_text("Paused")
        name.click()
        heard_at = page.evaluate("dashboard.heardAt")
        page.wait_for_function("before => dashboard.heardAt > before", arg=heard_at)
        pid = page.evaluate("String(getSelection())")
        leader = psutil.Process(int(pid)).name().removeprefix("mote-")
        expect(page.locator("#leaders")).to_have_text(f"Leader: node {leader} in process {pid}")
        page.fill("#find-node", leader)
        page.click("#pause")
        expect(page.locator("#leaders")).to_have_text("No leader now")
        page.click("#play")
        page.wait_for_function(
            f"paused => {DRAWN_LEADERS}.length === 1 && {DRAWN_LEADERS}[0] !== paused",
            arg=int(leader),
        )
        assert page.evaluate(f"dashboard.model.roles.get({leader}).name") == "leader"
        expect(name).not_to_have_text(pid)
        end(page, process)


def test_the_pointer_picks_cuts_and_jams(page, tmp_path):
    out = tmp_path / MARKUP
    with served(out, "--engine", "virtual") as (process, address):
        page.goto(address.partition("?")[0])
        expect(page.locator("#hint")).to_contain_text("You are watching")
        expect(page.locator("#start")).to_be_hidden()
        page.goto(address)
        expect(page.locator("#about")).to_contain_text(MARKUP)
        page.click("#start")
        feed_says(page, "starts track A")
        page.mouse.click(*point(page, *page.evaluate("dashboard.model.scene.nodes[7]")))
        page.click("#pause")
        feed_says(page, "Paused node 7")
        page.click("#close-node")
        page.check("[value=partition]")
        drag(page, (30, 70), (30, 10))
        feed_says(page, "cut in two along x = ")
        page.check("[value=jam]")
        drag(page, (60, 60), (60, 40))
        feed_says(page, "Jammed")
        page.click("#heal")
        expect(page.locator("#heal")).to_be_disabled()
        end(page, process)
    pause, partition, jam, heal = tomllib.loads((out / "scenario.toml").read_text())["faults"]
    assert (pause["who"], heal["action"]) == (7, "heal")
    assert [partition["x_m"], *jam["circle_m"]] == pytest.approx([30, 60, 60, 20], abs=0.3)


def test_a_report_opens_from_disk(page, tmp_path):
    out = tmp_path / MARKUP
    summary = run(out, scenario="demo")
    page.goto((out / "report.html").as_uri())
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator("details")).to_have_count(summary["elections"] + summary["recoveries"])
    diagram = page.locator("details svg").first
    for words in ("silent leader", "killed", "TRang", "Stand", "elected"):
        expect(diagram).to_contain_text(words)
    for canvas in ("energy-map", "field"):
        assert page.evaluate(COLOURED_PIXELS, canvas) > 20, canvas
    for t_s, words in ((12, "cut in two"), (5.4, "Killed the leader"), (24, "Killed the group")):
        page.locator("#time").fill(str(t_s))
        expect(page.locator("#feed li.fault").first).to_contain_text(words)
    for width, height in ((30, 30), (1280, 720)):  # too small for a chart to have any room
        page.set_viewport_size({"width": width, "height": height})
        page.evaluate("new Promise(requestAnimationFrame)")
    page.get_by_text("Watch it in the replay").first.click()
    feed_says(page, "fell silent")


@pytest.mark.parametrize(
    "overrides", [["tracker.scheme=ms-astt", "radio.loss=0.1"], ["targets=[]"], ["duration_s=0.01"]]
)
def test_a_report_of_another_scheme_or_of_nothing(page, tmp_path, overrides):
    summary = run(tmp_path, *overrides)
    open_report(page, tmp_path / "report.html")
    page.locator("#time").fill(str(summary["duration_s"]).removesuffix(".0"))
    expect(page.locator("#clock")).to_have_text(f"{summary['duration_s']:.2f} s")
    expect(page.locator("details")).to_have_count(summary["recoveries"])


@pytest.mark.parametrize(
    ("scenario", "role"),
    [("ms-amtt", "Leader of all groups"), ("hybrid", "Mobile"), ("bita", "Helper")],
)
def test_a_report_replays_the_roles_of_the_other_schemes(page, tmp_path, scenario, role):
    run(tmp_path, "duration_s=2.4", scenario=scenario)
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("#most-energy")).to_contain_text("J")
    page.evaluate(SPY_ON_ROLES)
    page.locator("#time").fill("2.39")
    page.wait_for_function("role => window.drawn.has(role)", arg=role)


def test_a_mobile_node_is_picked_where_it_is_now(page, tmp_path):
    run(tmp_path, "duration_s=5", scenario="hybrid")
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("#clock")).to_contain_text(" s")
    page.locator("#time").fill("5")
    node, (x, y) = page.evaluate(FARTHEST_MOVED)
    page.locator("#field").click(position={"x": x, "y": y})
    expect(page.locator("#node-name")).to_have_text(f"Node {node}", timeout=10_000)


def test_true_positions_can_be_shown_only_if_they_differ(page, tmp_path):
    for name, keys in (("ideal", ["errors.gain_db=2"]), ("rough", ["errors.position_m=3"])):
        run(tmp_path / name, *SMALL, "duration_s=1", "targets=[]", *keys)
        page.goto((tmp_path / name / "report.html").as_uri())
        expect(page.locator("#clock")).to_contain_text(" s")
        expect(page.get_by_label("Show true positions")).to_be_visible(visible=name == "rough")
    page.evaluate(SPY_ON_TRUE_POSITIONS)
    page.get_by_label("Show true positions").check()
    drawn = page.wait_for_function("window.pairs").json_value()
    columns = ("x_m", "y_m", "true_x_m", "true_y_m")
    stored = [float(row[key]) for row in rows(tmp_path / "rough/nodes.csv") for key in columns]
    assert drawn == pytest.approx(stored, abs=0.01)
    page.locator("#find-node").fill("3")
    expect(page.locator("#node-offset")).to_contain_text("m from where it is believed to be")


def test_the_dashboard_can_show_true_positions(page, tmp_path):
    options = ("--engine", "virtual", *as_options("errors.position_m=3"))
    with served(tmp_path, *options) as (_, address):
        page.goto(address)
        page.get_by_label("Show true positions").check()
        expect(page.locator("#legend")).to_contain_text("True position")
        page.evaluate(SPY_ON_TRUE_POSITIONS.replace("window.replay", "dashboard"))
        page.locator("#start").click()
        assert len(page.wait_for_function("window.pairs").json_value()) == 4 * 30


def test_an_election_is_drawn_between_hand_offs_and_its_candidates_go_with_it(page, tmp_path):
    run(tmp_path, "duration_s=5", "faults=[{at_s=3.2}]")
    open_report(page, tmp_path / "report.html")
    lanes, drawn = page.evaluate(ROWS_OF_INCIDENTS)[0]
    roles = {role: node for node, role in lanes}
    story = [
        (roles["previous leader"], "GTrig"),
        (roles["silent leader"], "killed"),
        (roles["winner"], "Stand"),
        (roles["winner"], "elected"),
        (roles["winner"], "GTrig"),
    ]
    told = [(node, words) for node, words, *_ in drawn]
    assert list(dict.fromkeys(row for row in told if row in story)) == story
    ranges = [row[2:] for row in drawn if row[1] == "TRang"]
    assert ranges == [[1, [[roles["silent leader"], "dead"]]]] * 3
    expect(page.locator("details svg")).to_contain_text("ranges_m=[")
    (elected,) = journal(tmp_path, "elected")
    for after_s, is_over in ((-0.001, False), (0.001, True)):
        page.evaluate(SPY_ON_ROLES)
        page.evaluate("t => window.replay.seek(t)", elected["t_s"] + after_s)
        assert ("fell silent" in page.inner_text("#feed")) == is_over
        assert page.evaluate("window.drawn.has('Candidate')") != is_over


def test_the_copies_of_a_frame_are_one_row_even_after_the_replays_end(page, tmp_path, monkeypatch):
    monkeypatch.setattr("motefield.orchestrator.views.report.replay.MOST_ITEMS", 500)
    run(tmp_path, "duration_s=12", "radio.loss=0.5", "faults=[{at_s=4, every_s=2}]")
    open_report(page, tmp_path / "report.html")
    drawn = [row for _, some in page.evaluate(ROWS_OF_INCIDENTS) for row in some]
    assert page.evaluate("window.replay.timeline.scene.cut_s") < 4
    assert max(row[2] for row in drawn if row[1] == "Stand") >= 3


def test_nothing_is_cut_off_or_small_on_a_projector(page, tmp_path):
    keys = as_options("errors.position_m=1", "radio.loss=0.3")
    with serving("demo", tmp_path, "--engine", "virtual", "--speed", 10, *keys) as (_, address):
        page.goto(address)
        page.click("#start")
        expect(page.locator("#phase")).to_have_text("Complete")
        page.locator("#replays button").first.click()
        expect(page.locator("#caption")).to_be_visible()
        assert page.locator("#legend .key").count() > 20
        for width, height in ((1280, 720), (1920, 1080)):
            page.set_viewport_size({"width": width, "height": height})
            page.evaluate("new Promise(requestAnimationFrame)")
            assert page.evaluate(CUT_OFF) == []
            assert page.evaluate(SMALLEST_TEXT) >= height / 52
