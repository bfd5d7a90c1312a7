"""Trickle (RFC 6206) spreads the newest version of a value, and is nearly silent once all have it.

motefield run examples/trickle.toml --engine virtual
"""

from dataclasses import dataclass
from typing import NamedTuple

import motefield as mf


@dataclass(frozen=True)
class Keys(mf.Settings):
    shortest_s: float = mf.setting(0.1, "The shortest interval (Imin).", gt=0)
    doublings: int = mf.setting(4, "How often the interval may double (Imax).", ge=0, le=30)
    redundancy: int = mf.setting(2, "A node that hears this many stays silent (k).", ge=1)
    updates_s: tuple[float, ...] = mf.setting((1.0, 5.0), "When node 0 makes a new version.")


class Version(NamedTuple):
    number: int


class NeverOlder(mf.Check):
    """Safety: a node never tells of an older version than it has told of before."""

    sometimes = ("restart with a version",)

    def on_start(self, t_s):
        self.told = dict.fromkeys(self.nodes, 0)

    def on_send(self, t_s, node, message):
        was, self.told[node] = self.told[node], message.number
        assert message.number >= was, f"node {node} went from version {was} to {message.number}"

    def on_note(self, t_s, node, event, fields):
        if event == "restart" and self.told.get(node):
            self.reached("restart with a version")


class Spreads(mf.Check):
    """Liveness: after the faults stop, every node has the newest version."""

    def on_start(self, t_s):
        self.versions, self.made_s = dict.fromkeys(self.nodes, 0), {}

    def on_note(self, t_s, node, event, fields):
        if event == "version":
            self.versions[node] = number = fields["number"]
            if number and not fields["restored"]:
                self.tally("spread_s", t_s - self.made_s.setdefault(number, t_s))

    def on_end(self, t_s):
        if self.calm_from_s is not None:
            newest = max(self.versions.values())
            behind = [node for node in sorted(self.up) if self.versions[node] < newest]
            assert not behind, f"nodes {behind} lack version {newest}"


class Trickle(mf.Scheme):
    messages = (Version,)
    settings_type = Keys
    checks = (NeverOlder, Spreads)
    view = mf.View(
        notes={"version": mf.Notice()},  # left out, as the role shows it
        tallies={"spread_s": "time to spread"},
    )

    def on_start(self, now_s):
        self.version = self.site.saved.get("version", 0)
        yield mf.Note("version", {"number": self.version, "restored": True})
        yield mf.Role(f"version {self.version}")
        yield from self.begin(now_s, self.settings.shortest_s)
        for at_s in self.settings.updates_s if self.site.id == 0 else ():
            if at_s > now_s:
                yield mf.SetTimer(("update", at_s), at_s)

    def on_timer(self, now_s, key):
        if key == "speak":
            if self.heard < self.settings.redundancy:
                yield mf.Broadcast(mf.ALL, Version(self.version))
        elif key == "interval":
            longest_s = self.settings.shortest_s * 2**self.settings.doublings
            yield from self.begin(now_s, min(2 * self.interval_s, longest_s))
        else:
            yield from self.adopt(self.version + 1)
            yield from self.hurry(now_s)

    def on_message(self, now_s, sender, message):
        if message.number == self.version:
            self.heard += 1
            return
        if message.number > self.version:
            yield from self.adopt(message.number)
        yield from self.hurry(now_s)

    def adopt(self, version):
        self.version = version
        yield mf.Save("version", version)
        yield mf.Note("version", {"number": version, "restored": False})
        yield mf.Role(f"version {version}")

    def hurry(self, now_s):
        if self.interval_s > self.settings.shortest_s:
            yield from self.begin(now_s, self.settings.shortest_s)

    def begin(self, now_s, interval_s):
        self.interval_s, self.heard = interval_s, 0
        yield mf.SetTimer("speak", now_s + interval_s * (1 + self.site.random()) / 2)
        yield mf.SetTimer("interval", now_s + interval_s)
