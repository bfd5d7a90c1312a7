"""Declares scenario keys, so that each key can be defined beside the code that uses it.

A node process cannot afford pydantic, so a group of keys is a plain frozen dataclass. The
orchestrator validates it, and writes its documentation, from what `setting` records.
"""

from dataclasses import dataclass, field, fields
from typing import ClassVar, TypeVar

T = TypeVar("T")


def setting(default: T, description: str, **bounds: float) -> T:
    """A key with its default. `bounds` are `gt`, `ge`, `lt` and `le`."""
    return field(default=default, metadata={"description": description, **bounds})


@dataclass(frozen=True)
class Settings:
    """A group of keys. `__post_init__` may raise ValueError for keys that contradict each other."""

    __pydantic_config__: ClassVar[dict[str, object]] = {"extra": "forbid", "allow_inf_nan": False}


def changed_keys(keys: Settings) -> list[str]:
    """Those that are not at their defaults, in order."""
    return [key.name for key in fields(keys) if getattr(keys, key.name) != key.default]
