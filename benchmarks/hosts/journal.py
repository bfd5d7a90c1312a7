"""Follows the journal of a run in containers while the run goes on."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from benchmarks.hosts.waiting import wait_for

T = TypeVar("T")
Line = dict[str, Any]
FAULTS = ("fault", "resume", "restart")
LOOK_EVERY_S = 0.02


class Journal:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.faults: list[Line] = []
        self.containers: dict[int, str] = {}  # by node
        self.roles: dict[int, str] = {}  # of the nodes that have had one since they last started
        self.down: set[int] = set()
        self._read = 0

    @property
    def leader(self) -> int | None:
        """The node that all the nodes that are up follow, if there is one."""
        up = {node: self.roles.get(node) for node in self.containers.keys() - self.down}
        others = [node for node, role in up.items() if role != "follower"]
        return others[0] if len(others) == 1 and up[others[0]] == "leader" else None

    def wait_for(self, what: str, condition: Callable[[], T | None]) -> T:
        def look() -> T | None:
            is_over = (self.folder / "summary.json").exists()
            self.catch_up()
            if not (value := condition()) and is_over:
                raise RuntimeError(f"The run ended before {what}. Its faults: {self.faults}")
            return value

        return wait_for(what, look, LOOK_EVERY_S)

    def settled_leader(self) -> int:
        """Wait until every node is up, and follows one."""
        self.wait_for("all had a leader", lambda: not self.down and self.leader is not None)
        return self.leader

    def catch_up(self) -> None:
        if (file := self.folder / "events.jsonl").exists():
            with file.open("rb") as stream:
                stream.seek(self._read)
                *lines, _ = stream.read().split(b"\n")
            for line in lines:
                self._read += len(line) + 1
                self._take(json.loads(line))

    def _take(self, line: Line) -> None:
        event, node = line["event"], line["node"]
        if event == "register" and node != "sink":
            self.containers[node] = line["container"]
        elif event == "role":
            self.roles[node] = line["name"]
        elif event in FAULTS:
            self.faults.append(line)
            (self.down.add if event == "fault" else self.down.discard)(node)
            if event == "restart":
                self.roles.pop(node, None)
