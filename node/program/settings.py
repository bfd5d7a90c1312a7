"""The keys of `scheme = "program"`."""

from dataclasses import dataclass
from typing import Any

from motefield.network.vocabulary.any_message import plain_copy
from motefield.network.vocabulary.settings import Settings, setting

PROGRAM = "program"


@dataclass(frozen=True)
class ProgramSettings(Settings):
    command: tuple[str, ...] = setting(
        (), 'The program and its arguments, such as ["./flood"] or ["perl", "flood.pl"].'
    )
    files: tuple[str, ...] = setting(
        (), "Other files and folders that it needs. A hidden one is taken only if it is named."
    )
    folder: str | None = setting(
        None, "Its working directory, from which those are named: the scenario's folder."
    )
    settings: dict[str, Any] | None = setting(
        None, "A table of your own, which it is given at its start."
    )
    overhear: bool = setting(False, "It gets `overheard` events, for messages to other stations.")
    timeout_s: float = setting(
        10.0, "How long it may take to answer an event, in real time.", ge=0.01, le=86_400
    )

    def __post_init__(self) -> None:
        if any("\0" in word for word in (*self.command, *self.files)):
            raise ValueError("command and files cannot hold a NUL character")
        plain_copy(self.settings)  # JSON has no infinity
