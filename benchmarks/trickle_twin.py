"""The protocol of examples/trickle.c in Python, for programs.py to time beside it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import motefield as mf


@dataclass(frozen=True)
class Keys(mf.Settings):
    shortest_s: float = mf.setting(0.1, "The shortest interval (Imin).", gt=0)
    doublings: int = mf.setting(4, "How often the interval may double (Imax).", ge=0, le=30)
    redundancy: int = mf.setting(2, "A node that hears this many stays silent (k).", ge=1)
    updates_s: tuple[float, ...] = mf.setting((1.0, 5.0), "When node 0 makes a new version.")


class Version(NamedTuple):
    number: int


class Trickle(mf.Scheme):
    messages = (Version,)
    settings_type = Keys

    def on_start(self, now_s: float) -> mf.Effects:
        self.version: int = self.site.saved.get("version", 0)
        yield mf.Note("version", {"number": self.version, "restored": True})
        yield mf.Role(f"version {self.version}")
        yield from self.begin(now_s, self.settings.shortest_s)
        for at_s in self.settings.updates_s if self.site.id == 0 else ():
            if at_s > now_s:
                yield mf.SetTimer(("update", at_s), at_s)

    def on_timer(self, now_s: float, key: Any) -> mf.Effects:
        if key == "speak":
            if self.heard < self.settings.redundancy:
                yield mf.Broadcast(mf.ALL, Version(self.version))
        elif key == "interval":
            longest_s = self.settings.shortest_s * 2**self.settings.doublings
            yield from self.begin(now_s, min(2 * self.interval_s, longest_s))
        else:
            yield from self.adopt(self.version + 1)
            yield from self.hurry(now_s)

    def on_message(self, now_s: float, sender: int, message: Any) -> mf.Effects:
        if message.number == self.version:
            self.heard += 1
            return
        if message.number > self.version:
            yield from self.adopt(message.number)
        yield from self.hurry(now_s)

    def adopt(self, version: int) -> mf.Effects:
        self.version = version
        yield mf.Save("version", version)
        yield mf.Note("version", {"number": version, "restored": False})
        yield mf.Role(f"version {version}")

    def hurry(self, now_s: float) -> mf.Effects:
        if self.interval_s > self.settings.shortest_s:
            yield from self.begin(now_s, self.settings.shortest_s)

    def begin(self, now_s: float, interval_s: float) -> mf.Effects:
        self.interval_s, self.heard = interval_s, 0
        yield mf.SetTimer("speak", now_s + interval_s * (1 + self.site.random()) / 2)
        yield mf.SetTimer("interval", now_s + interval_s)
