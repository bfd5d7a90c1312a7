"""Checks of Thread's election. Each partition has a leader, so several may lead at once."""

from typing import Any

import motefield as mf


class OneLeaderEach(mf.Check):
    """Safety: no two nodes ever lead the same partition."""

    name = "one-leader-each"

    def on_start(self, t_s: float) -> None:
        self.leaders: dict[str, int | None] = {}

    def on_note(self, t_s: float, node: int | None, event: str, fields: dict[str, Any]) -> None:
        if event == "role" and fields["name"] == "leader":
            first = self.leaders.setdefault(fields["detail"], node)
            assert first == node, f"nodes {first} and {node} both lead {fields['detail']}"


class OneNetwork(mf.Check):
    """Liveness: after the calm phase, all running nodes are in one partition, which has a leader.

    It tallies when that first held, as `formed_s`, and how long each later break lasted.
    """

    name = "one-network"
    sometimes = ("a new leader", "partitions merge")

    def on_start(self, t_s: float) -> None:
        self.roles: dict[int, tuple[str, str]] = {}  # each with its partition
        self.broken_s: float | None = t_s
        self.leader: int | None = None  # of the whole network, when it last was one

    def on_note(self, t_s: float, node: int | None, event: str, fields: dict[str, Any]) -> None:
        if node is None or event not in ("role", "fault", "died", "restart", "resume"):
            return
        if event == "role":
            was, self.roles[node] = self.roles.get(node), (fields["name"], fields["detail"])
            if self.leader is not None and was and was[0] == "leader" != fields["name"]:
                self.reached("partitions merge")
        elif event == "restart":
            self.roles.pop(node, None)
        if (leader := self.only_leader()) is None:
            self.broken_s = t_s if self.broken_s is None else self.broken_s
        elif self.broken_s is not None:
            self.tally("formed_s" if self.leader is None else "broken_s", t_s - self.broken_s)
            if self.leader not in (None, leader):
                self.reached("a new leader")
            self.broken_s, self.leader = None, leader

    def on_end(self, t_s: float) -> None:
        if self.calm_from_s is not None and self.broken_s is not None:
            parts = [f"{name}: {nodes}" for name, nodes in self.partitions().items()]
            self.fail(
                f"not one network with a leader since {self.broken_s:.0f} s. {'; '.join(parts)}"
            )

    def partitions(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for node in sorted(self.up):
            found.setdefault(self.roles.get(node, ("", ""))[1] or "detached", []).append(node)
        return found

    def only_leader(self) -> int | None:
        partitions = self.partitions()
        if len(partitions) != 1 or "detached" in partitions:
            return None
        return next((node for node in self.up if self.roles[node][0] == "leader"), None)
