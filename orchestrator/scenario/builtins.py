"""The scenarios that come with Motefield. Each file's first line describes it.

Those that suit any scheme are in builtin/. The others are in their scheme's scenarios/. A
workload's example is in motefield/examples/, which in a checkout holds links into examples/.
"""

import re
from functools import cache
from pathlib import Path

from motefield.orchestrator.common.packages import PACKAGE

EXAMPLES = PACKAGE / "examples"
_MODULE = f"{PACKAGE.name}.{EXAMPLES.name}."


def builtin_names() -> list[str]:
    return sorted(_files())


def builtin_text(name: str) -> str:
    """It names an example's code as a module, so that a copy runs from any folder, on any host."""
    text = _files()[name].read_text(encoding="utf-8")
    return re.sub(r'"(\w+)\.py:', rf'"{_MODULE}\1:', text)


def example_file(module: str) -> str | None:
    """The file of a module that `builtin_text` names."""
    return f"{EXAMPLES / module.removeprefix(_MODULE)}.py" if module.startswith(_MODULE) else None


@cache
def _files() -> dict[str, Path]:
    general = Path(__file__).with_name("builtin").glob("*.toml")
    of_schemes = PACKAGE.glob("node/schemes/*/scenarios/*.toml")
    return {file.stem: file for file in (*general, *of_schemes, *EXAMPLES.glob("*.toml"))}
