"""Checks a scenario's keys and values, and says what is wrong in a user's terms."""

import dataclasses
import difflib
import json
import typing
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from motefield.network.mac.raw.headers import KINDS, RAW
from motefield.network.vocabulary.any_message import AnyMessage
from motefield.network.vocabulary.frames import COMMON_KINDS, declared
from motefield.network.vocabulary.settings import Settings
from motefield.node.interface.scheme import Scheme
from motefield.node.program.settings import ProgramSettings
from motefield.node.schemes.registry import BUILT_IN, NAMED, find_scheme
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.common.hints import did_you_mean
from motefield.orchestrator.common.workload_parts import registry
from motefield.orchestrator.scenario.code import load_checks, load_scheme
from motefield.orchestrator.scenario.presets import with_presets
from motefield.orchestrator.scenario.schema import Scenario

S = TypeVar("S", bound=Settings)
Key = tuple[str | int, ...]


_IN_TOML_TERMS = {
    "Input should be": "it must be",
    "a valid array": "a list",
    "an object": "a table of keys",
    "a valid integer": "a whole number",
    "a valid boolean": "true or false, in lower case",
    "a valid string": "text",
    "a valid ": "a ",
    "Value error, ": "",
    "Field required": "a value is missing",
    "Tuple should have": "it must have",
    " after validation": "",
}


def validate(tree: dict[str, Any]) -> Scenario:
    """The scenario that a TOML document describes, with its scheme's keys filled in."""
    scenario: Scenario = build(registry().WholeScenario, with_presets(tree))
    name = scenario.scheme_name
    scheme = load_scheme(name)
    load_checks(scenario, scheme)
    _check_message_types(scenario, scheme)
    settings_type = scheme.settings_type
    keys = _without_other_schemes_defaults(scenario.scheme_keys, settings_type)
    settings = build(settings_type, keys, ("tracker",))
    return dataclasses.replace(scenario, tracker={"scheme": name, **dataclasses.asdict(settings)})


def tables(settings_type: type[Settings]) -> Iterator[tuple[str, type[Settings], bool]]:
    """The tables within a group of keys: name, type, and whether it is a list of them."""
    for name, hint in typing.get_type_hints(settings_type).items():
        listed = typing.get_origin(hint) is tuple
        inner = typing.get_args(hint)[0] if listed else hint
        if (
            isinstance(inner, type)
            and dataclasses.is_dataclass(inner)
            and issubclass(inner, Settings)
        ):
            yield name, inner, listed


def _names(settings_type: type[Settings]) -> list[str]:
    return [field.name for field in dataclasses.fields(settings_type)]


def _check_message_types(scenario: Scenario, scheme: type[Scheme]) -> None:
    kinds = [*(kind.__name__ for kind in declared(scheme.messages)), *sorted(COMMON_KINDS)]
    is_open, lacking = AnyMessage in scheme.messages, "the scheme has no message"
    if scenario.radio.is_raw:
        kinds, is_open, lacking = [*KINDS, RAW], False, "a raw radio has no type of frame"
    for key, kind in _types_in_faults(scenario):
        if kind not in kinds and not (is_open and kind.isidentifier()):
            raise BadInput(
                f'{key}: {lacking} "{kind}".'
                f"{did_you_mean(kind, kinds)} There are: {', '.join(kinds)}."
            )


def types_never_sent(scenario: Scenario, sent: Collection[str]) -> list[str]:
    """Warnings of faults that had no message to strike. Only a run can show that."""
    return [
        f'{key}: no node sent a message "{kind}".{did_you_mean(kind, sent)}'
        for key, kind in _types_in_faults(scenario)
        if kind not in sent
    ]


def _types_in_faults(scenario: Scenario) -> Iterator[tuple[str, str]]:
    for i, fault in enumerate(scenario.faults):
        act, detail = fault.trigger or ("", None)
        for key, kind in (("type", fault.type), ("after", detail if act == "send" else None)):
            if kind is not None:
                yield f"faults.{i}.{key}", kind


def _without_other_schemes_defaults(keys: dict[str, Any], own: type[Settings]) -> dict[str, Any]:
    """Drop keys that are another scheme's defaults, or a program's.

    A run's saved scenario lists all its scheme's keys, and those must not stop a user from trying
    the scenario with another scheme.
    """
    if keys.keys() <= set(_names(own)):
        return keys
    if keys.keys() >= {"command", "folder"}:  # a file that names a program always has both
        theirs = set(_names(ProgramSettings)) - set(_names(own))
        keys = {key: value for key, value in keys.items() if key not in theirs}
    others = [dataclasses.asdict(find_scheme(name).settings_type()) for name in BUILT_IN]
    saved_by = max(
        others, key=lambda other: sum(key in keys and keys[key] == v for key, v in other.items())
    )
    if len(keys.keys() & saved_by.keys()) <= len(saved_by) / 2:  # so a person gave these
        return keys
    return {key: one for key, one in keys.items() if key not in saved_by or saved_by[key] != one}


_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def build(settings_type: type[S], tree: dict[str, Any], prefix: Key = ()) -> S:
    """One group of keys. For a whole `Scenario`, this neither loads nor checks its scheme."""
    try:
        # Validated as JSON, where strict mode takes tables and lists, yet refuses `true` for 1.
        text = json.dumps(tree, default=str)
        built: S = _adapter(settings_type).validate_json(text, strict=True)
    except ValidationError as error:
        raise BadInput(_explain(settings_type, error, prefix)) from None
    return built


def _explain(settings_type: type[Settings], error: ValidationError, prefix: Key) -> str:
    first = error.errors()[0]
    table, key = settings_type, list(prefix)
    for part in first["loc"]:
        inner = {name: kind for name, kind, _ in tables(table)}
        if isinstance(part, str) and part not in _names(table):
            if first["type"] == "unexpected_keyword_argument":
                return _unknown_key(table, key, part)
            break  # pydantic's name for one branch of a union
        key.append(part)
        table = inner.get(str(part), table)
    where = first["loc"][: len(key) - len(prefix)]
    reasons = [one["msg"] for one in error.errors() if one["loc"][: len(where)] == where]
    reason = ", or ".join(dict.fromkeys(reasons))
    for theirs, ours in _IN_TOML_TERMS.items():
        reason = reason.replace(theirs, ours)
    if first["type"] in ("value_error", "missing"):
        return f"{_dotted(key) or 'The scenario'}: {reason}."
    if first["type"] == "tuple_type" and isinstance(first["input"], dict):
        return f"{_dotted(key)} is a list of tables: write [[{_dotted(key)}]], with two brackets."
    return f"{_dotted(key)} = {json.dumps(first['input'])[:60]} is wrong: {reason}."


def _unknown_key(table: type[Settings], key: list[str | int], name: str) -> str:
    said = f"{_dotted([*key, name])} is not a key"
    if key == ["tracker"] and (owners := _schemes_with(name)):
        return f"{said} of this scheme. It goes with tracker.scheme = {' or '.join(owners)}."
    here = _names(table) + ["scheme"] * (key == ["tracker"])
    homes: list[list[str | int]] = [
        [section, *[0] * listed]
        for section, kind, listed in tables(registry().WholeScenario)
        if name in _names(kind)
    ]
    if f"{name}s" in here:
        return f"{said}. Did you mean {_dotted([*key, name])}s?"
    if key and not homes and name in _names(registry().WholeScenario):
        return f"{said}. Did you mean {name}? In a file, it goes above the first [table]."
    if not homes and (name == "scheme" or _schemes_with(name)):
        homes = [["tracker"]]
    meant = [[*home, name] for home in [home for home in homes if 0 not in home] or homes]
    meant = meant or [[*key, near] for near in difflib.get_close_matches(name, here, 1)]
    if meant:
        return f"{said}. Did you mean {' or '.join(map(_dotted, meant))}?"
    return f"{said}. These are: {', '.join(_dotted([*key, known]) for known in here)}."


def _schemes_with(key: str) -> list[str]:
    return [f'"{name}"' for name in NAMED if key in _names(find_scheme(name).settings_type)]


def _dotted(key: Iterable[str | int]) -> str:
    return ".".join(map(str, key))
