import re
from pathlib import Path

import pytest

from docs.generate import PAGE, page

ROOT = Path(__file__).parents[1]


def test_the_tables_of_keys_are_current():
    assert PAGE.read_text(encoding="utf-8") == page(), "run: python docs/generate.py"


@pytest.mark.parametrize(
    "file", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda f: f.name
)
def test_links_lead_somewhere(file):
    links = re.findall(r"\]\(([^)#:]+)[)#]", file.read_text(encoding="utf-8"))
    assert [link for link in links if not (file.parent / link).exists()] == []
