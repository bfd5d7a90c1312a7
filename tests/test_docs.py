import re
from pathlib import Path

import pytest

from docs.generate import pages, readme_of
from motefield.node.schemes.registry import BUILT_IN, find_scheme
from motefield.orchestrator.scenario.builtins import builtin_names
from motefield.orchestrator.scenario.load import load_scenario
from motefield.sink.reports import codec_for

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *{*map(readme_of, BUILT_IN)}])
EACH_PAGE = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def prose(page):
    """Without the blocks of code, where a comment looks like a heading."""
    return re.sub(r"^```.*?^```", "", read(page), flags=re.DOTALL | re.MULTILINE)


def links(page):
    """The file and the anchor of each relative link."""
    for name, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", prose(page)):
        yield (page.parent / (name or page.name)).resolve(), anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings}


def listed_messages(page):
    rows = re.findall(r"^\| `(\w+)` \| (.*?) \|", read(page), re.MULTILINE)
    return {(name, *re.findall(r"`(\w+)`", fields)) for name, fields in rows}


def test_the_generated_reference_is_current():
    for page, text in pages().items():
        assert read(page) == text, "run: python docs/generate.py"


@EACH_PAGE
def test_each_link_leads_to_a_file_and_a_heading(page):
    assert [
        (file, anchor)
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ] == []


def test_the_readme_leads_to_each_page_and_the_overview_to_each_scheme():
    assert set(ROOT.glob("docs/*.md")) <= {file for file, _ in links(ROOT / "README.md")}
    assert set(map(readme_of, BUILT_IN)) <= {file for file, _ in links(ROOT / "docs/schemes.md")}


def test_messages_are_listed_with_their_fields():
    def declared(kinds, first=0):
        return {(kind.__name__, *kind._fields[first:]) for kind in kinds}

    signed = [kind for kind in find_scheme("resilient").messages if kind.__name__ != "Kept"]
    assert declared(codec_for().kinds) <= listed_messages("docs/protocol.md")
    assert declared(find_scheme("ms-astt").messages) <= listed_messages(readme_of("ms-astt"))
    assert declared(signed, first=1) <= listed_messages(readme_of("resilient"))


@pytest.mark.parametrize("scheme", BUILT_IN)
def test_a_schemes_readme_names_each_of_its_messages(scheme):
    names = {kind.__name__ for kind in find_scheme(scheme).messages}
    assert names <= set(re.findall(r"`(\w+)`", read(readme_of(scheme))))


@pytest.mark.parametrize("name", builtin_names())
def test_the_table_of_built_in_scenarios_is_current(name):
    one = load_scenario(name)
    begins = f"| `{name}` | `{one.scheme_label}` | {one.field.nodes or 500:,}"
    row = re.escape(begins) + rf"\b.* \| {one.duration_s:g} \|"
    assert re.search(row, read("docs/scenarios.md"))


@EACH_PAGE
def test_each_source_path_that_a_page_names_exists(page):
    packages = "motefield|orchestrator|node|sink|estimation|network|tests|benchmarks|examples"
    paths = re.findall(rf"`(?:python )?((?:{packages})/[\w./-]+)[` ]", read(page))
    named = [path for path in paths if "NAME" not in path and "/tracks/" not in path]
    assert [path for path in named if not (ROOT / path).exists()] == []
