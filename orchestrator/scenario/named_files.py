"""Finds, checks and rewrites the names of the files that a scenario refers to."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.common.hints import RELATIVE, did_you_mean, nearest_file
from motefield.orchestrator.common.workload_parts import registry
from motefield.orchestrator.scenario.builtins import example_file
from motefield.orchestrator.scenario.program_files import (
    anchor_program,
    check_program,
    program_of,
    with_keys,
)
from motefield.orchestrator.scenario.schema import (
    FileKey,
    Scenario,
)


def _file_keys() -> list[FileKey]:
    owners = registry().WholeScenario.__mro__
    return [key for owner in owners for key in vars(owner).get("file_keys", ())]


def map_files(
    scenario: Scenario,
    change: Callable[[str], str],
    change_code: Callable[[str], str] | None = None,
) -> Scenario:
    """The scenario with each file that it names replaced by `change(file)`.

    The files of the scheme and the checks go to `change_code` instead, if that is given.
    """

    def changed(reference: str) -> str:
        file, colon, name = reference.rpartition(":")
        return f"{(change_code or change)(file)}:{name}" if colon else reference

    scenario = _map_keys(scenario, lambda _key, _dotted, file: change(file))
    scheme = {"scheme": changed(scenario.scheme_name)} if ":" in scenario.scheme_name else {}
    checks = tuple(map(changed, scenario.checks))
    return replace(scenario, tracker=(scenario.tracker or {}) | scheme, checks=checks)


def named_from(folder: Path, scenario: Scenario) -> Scenario:
    """For a scenario that is kept in `folder`, and that may be moved along with its files."""
    scenario = map_files(scenario, partial(_relative, folder))
    if not (keys := program_of(scenario)):
        return scenario
    home = Path(keys.folder or ".")

    def word(one: str) -> str:
        return _relative(home, one) if os.path.isabs(one) and os.path.exists(one) else one

    words = {key: tuple(map(word, getattr(keys, key))) for key in ("command", "files")}
    return with_keys(scenario, words | {"folder": _relative(folder, str(home))})


def _relative(folder: Path, name: str) -> str:
    """A file that shares only the root with `folder` would not be moved with it."""
    start, file = folder.resolve(), Path(name).parent.resolve() / Path(name).name
    if os.path.commonpath([start, file]) == os.sep:
        return name
    relative = os.path.relpath(file, start)
    return relative if relative.startswith("..") else f"./{relative}"


def check_files(scenario: Scenario) -> None:
    """Every named file must exist, since the run folder copies even those that are not read."""

    def checked(key: FileKey, dotted: str, file: str) -> str:
        if os.path.isfile(file):
            return file
        hint = nearest_file(file) or did_you_mean(Path(file).name, key.keywords) or RELATIVE
        others = f", or one of: {', '.join(key.keywords)}" if any(key.keywords) else ""
        raise BadInput(f"{dotted}: there is no file {file}.{hint} Name a file{others}.")

    _map_keys(scenario, checked)
    check_program(scenario)


def anchor_files(tree: dict[str, Any], folder: Path) -> None:
    """Make file names absolute. Malformed values are left for validation to explain."""
    for key in _file_keys():
        found = tree.get(key.section)
        for table in found if isinstance(found, list | tuple) else [found]:
            if isinstance(table, dict) and key.name in table:
                table[key.name] = key.changed(table[key.name], partial(_file_name, folder))
    tracker = tree.get("tracker")
    if isinstance(tracker, dict):
        anchor_program(tracker, folder)
    if isinstance(tracker, dict) and ":" in str(tracker.get("scheme")):
        tracker["scheme"] = _reference(folder, str(tracker["scheme"]))
    if isinstance(checks := tree.get("checks"), str):
        checks = [checks]
    if isinstance(checks, list | tuple):
        tree["checks"] = [_reference(folder, one) if ":" in str(one) else one for one in checks]


def _reference(folder: Path, reference: Any) -> Any:
    """FILE.py:CLASS with the file's whole path. A package, or a dotted module, becomes its file."""
    if not isinstance(reference, str):
        return reference
    name, _, attribute = reference.rpartition(":")
    file = _file_name(folder, example_file(name) or name)
    module = _file_name(folder, name.replace(".", "/")) if re.fullmatch(r"\w[\w.]*", name) else file
    choices = (file, f"{file}/__init__.py", f"{module}.py", f"{module}/__init__.py")
    return f"{next(filter(os.path.isfile, choices), file)}:{attribute}"


def _map_keys(scenario: Scenario, change: Callable[[FileKey, str, str], str]) -> Scenario:
    """`change` is given each file's key, that key as a user writes it, and the file."""

    def changed(table: Any, key: FileKey, where: str) -> Any:
        value = key.changed(getattr(table, key.name), partial(change, key, f"{where}.{key.name}"))
        return replace(table, **{key.name: value})

    for key in _file_keys():
        found = getattr(scenario, key.section)
        if isinstance(found, tuple):
            found = tuple(changed(one, key, f"{key.section}.{i}") for i, one in enumerate(found))
        else:
            found = changed(found, key, key.section)
        scenario = replace(scenario, **{key.section: found})
    return scenario


def _file_name(folder: Path, name: str) -> str:
    """The file's path from `folder`. Backslashes from Windows become slashes if need be."""
    if "\0" in name or len(name) > 4000:
        raise BadInput(f"{name[:60]!r} is not a file name.")
    is_literal = os.path.lexists(folder / name)
    file = folder / os.path.expanduser(name if is_literal else name.replace("\\", "/"))
    return str(file.parent.resolve() / file.name if ".." in file.parts else file)
