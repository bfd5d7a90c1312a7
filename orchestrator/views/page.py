"""Assembles a self-contained page from the files in static/."""

import base64
import hashlib
import html
from pathlib import Path
from string import Template

STATIC = Path(__file__).with_name("static")
SHARED_SCRIPTS = (
    "common",
    "marks",
    "model",
    "timeline",
    "field",
    "legend",
    "charts",
    "measures",
    "node_panel",
    "stage",
    "player",
)


def fill(name: str, /, **markup: str) -> str:
    """Fill in a template from static/. The caller must escape any plain text."""
    return Template(_read(name)).substitute(markup)


def page(title: str, body: str, scripts: tuple[str, ...], connect: str = "'none'") -> str:
    """A page with no scripts of its own gets none of the shared ones."""
    style, names = _read("style.css"), SHARED_SCRIPTS + scripts if scripts else ()
    script = '"use strict";\n' + "\n".join(_read(f"{name}.js") for name in names)
    # Should a user's text ever get into the page as markup, it still could not run or fetch.
    # 'unsafe-eval' is for browser automation. Our own script evaluates nothing.
    policy = (
        f"default-src 'none'; img-src data:; base-uri 'none'; connect-src {connect}; "
        f"style-src {_hash(style)}; script-src {_hash(script)} 'unsafe-eval'"
    )
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<link rel="icon" href="data:,">\n<title>{html.escape(title)}</title>\n'
        f"<style>{style}</style>\n</head>\n{body}<script>{script}</script>\n</body>\n</html>\n"
    )


def table(rows: list[list[str]]) -> str:
    """Its first row is the heading. The cells are plain text."""
    heading, *others = ([html.escape(cell) for cell in row] for row in rows)
    lines = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in others)
    return f"<table><thead><tr><th>{'</th><th>'.join(heading)}</th></tr></thead>{lines}</table>"


def _read(name: str) -> str:
    return (STATIC / name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
