"""A user's file with the keys that say how to read it, and what the user is told about it."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from orchestrator.common.text import Text, read_bytes, text_of
from orchestrator.scenario.inputs import Tabular
from orchestrator.scenario.readers.foreign import refuse_binary

_PADDING = re.compile(rb"(?<!\0)\0++(?=[,\r\n]|\Z)")
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x80-\xff]")


@dataclass
class Source:
    file: Path
    key: str  # of the scenario's table that names the file
    keys: Tabular
    #: `file_rules = 1`: nothing that those rules accepted is corrected or refused.
    by_old_rules: bool = False
    notes: list[str] = field(default_factory=list)

    @cached_property
    def data(self) -> bytes:
        return read_bytes(self.file)

    @cached_property
    def text(self) -> Text:
        refuse_binary(self.file, self.data)
        data = self.data
        # Some loggers pad their cells with NUL. In UTF-16 there is one beside each digit.
        if b"\0" in data and re.search(rb"\d\d", data[:2000]) and not _CONTROL.search(data):
            data = _PADDING.sub(b"", data)
        return text_of(self.file, data, self.keys.encoding)

    def note(self, text: str) -> None:
        self.notes.append(f"{self.file.name}: {text}")


@dataclass
class Files:
    """Opens the files of one scenario, and gathers what their readers have to say."""

    by_old_rules: bool = False
    notes: list[str] = field(default_factory=list)  # warnings
    read: list[str] = field(default_factory=list)  # a line for each file, of what it held

    def open(self, path: str | None, key: str, keys: Tabular) -> Source:
        return Source(Path(path or ""), key, keys, self.by_old_rules, self.notes)

    def say_read(self, source: Source, what: str) -> None:
        self.read.append(f"{source.file.name}: {what}.")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def rounded(value: float) -> str:
    """Three digits, or all those before the decimal point."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
