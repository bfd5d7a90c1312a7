"""Writes a new scheme and its scenario, from the templates in a workload's skeleton/."""

import keyword
import os
import re
import sys
from pathlib import Path
from string import Template

from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.common.hints import did_you_mean
from motefield.orchestrator.common.packages import PACKAGE

TEMPLATES = {
    ".py": "scheme.txt",
    ".toml": "scenario.txt",
}  # by the ending of the file that it gives


def skeletons() -> dict[str, Path]:
    """Each one's folder, by its workload."""
    return {
        one.parent.name: one for one in sorted(PACKAGE.glob("orchestrator/workloads/*/skeleton"))
    }


def write_skeleton(kind: str, name: str) -> list[Path]:
    """Writes both files into the working directory, or neither."""
    if not (folder := skeletons().get(kind)):
        raise BadInput(
            f'There is no skeleton of the kind "{kind}".{did_you_mean(kind, skeletons())} '
            f"The kinds are: {', '.join(skeletons())}."
        )
    templates = {end: (folder / one).read_text(encoding="utf-8") for end, one in TEMPLATES.items()}
    names = {"name": name, "Name": _class_for(name, templates[".py"])}
    texts = {Path(name + end): Template(one).substitute(names) for end, one in templates.items()}
    if taken := [str(file) for file in texts if os.path.lexists(file)]:
        raise BadInput(f"There is already {' and '.join(taken)} here. Choose another name.")
    written: list[Path] = []
    try:
        for file, text in texts.items():
            with file.open("x", encoding="utf-8") as stream:
                written.append(file)
                stream.write(text)
    except OSError:
        for file in written:
            file.unlink()
        raise
    return written


def _class_for(name: str, template: str) -> str:
    if not re.fullmatch(r"[A-Za-z][\w-]{0,63}", name, re.ASCII):
        raise BadInput(
            f'"{name}" cannot name a scheme. Give a letter and up to 63 more letters, digits, _ or '
            "-, as in my_flood, with no folder and no ending."
        )
    if name in sys.stdlib_module_names or name == PACKAGE.name:
        raise BadInput(f"{name}.py would hide the module {name} from Python. Try my_{name}.")
    camel = "".join(word[:1].upper() + word[1:] for word in re.split("[_-]", name))
    if keyword.iskeyword(camel) or re.search(rf"(class|import) {camel}\b", template):
        raise BadInput(f"The class cannot be called {camel}, as that name is taken. Try my_{name}.")
    return camel
