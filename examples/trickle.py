"""Trickle (RFC 6206) spreads every item to every node, and is nearly silent once all have them.

motefield run examples/trickle.toml --engine virtual
"""

from dataclasses import dataclass
from typing import NamedTuple

import motefield as mf

ITEMS_IN_A_FRAME = 8


@dataclass(frozen=True)
class Keys(mf.Settings):
    shortest_s: float = mf.setting(0.1, "The shortest interval (Imin).", gt=0)
    doublings: int = mf.setting(4, "How often the interval may double (Imax).", ge=0, le=30)
    redundancy: int = mf.setting(2, "A node that hears this many stays silent (k).", ge=1)


class Item(NamedTuple):
    id: int
    value: int


class Have(NamedTuple):
    bits: bytes  # one for each id, so a frame has room for about 7,000
    items: tuple[Item, ...]  # some that a neighbour may lack


class Trickle(mf.Scheme):
    messages = (Have,)
    settings_type = Keys

    def on_start(self, now_s):
        self.bits, self.owed = 0, set()
        for id in self.site.saved:  # the last life may have ended before it delivered them
            self.bits |= 1 << id
            yield mf.Deliver(id)
        yield from self.begin(now_s, self.settings.shortest_s)

    def on_request(self, now_s, request):
        yield from self.learn(Item(request.id, request.value))
        yield from self.hurry(now_s)

    def on_message(self, now_s, sender, message):
        theirs = int.from_bytes(message.bits, "little")
        if theirs == self.bits:
            self.heard += 1
        else:
            yield from self.hurry(now_s)
        for item in message.items:
            self.owed.discard(item.id)  # a neighbour has just sent it
            yield from self.learn(item)
        if self.bits & ~theirs:
            self.owed.update(id for id in self.site.saved if not theirs >> id & 1)

    def on_timer(self, now_s, key):
        if key == "interval":
            longest_s = self.settings.shortest_s * 2**self.settings.doublings
            yield from self.begin(now_s, min(2 * self.interval_s, longest_s))
        elif self.owed or self.heard < self.settings.redundancy:
            ids = sorted(self.owed)[:ITEMS_IN_A_FRAME]
            self.owed.difference_update(ids)
            bits = self.bits.to_bytes((self.bits.bit_length() + 7) // 8, "little")
            items = tuple(Item(id, self.site.saved[id]) for id in ids)
            yield mf.Broadcast(mf.ALL, Have(bits, items))

    def learn(self, item):
        if item.id not in self.site.saved:
            self.bits |= 1 << item.id
            self.owed.add(item.id)
            yield mf.Save(item.id, item.value)
            yield mf.Deliver(item.id)  # it waits for the write

    def hurry(self, now_s):
        if self.interval_s > self.settings.shortest_s:
            yield from self.begin(now_s, self.settings.shortest_s)

    def begin(self, now_s, interval_s):
        self.interval_s, self.heard = interval_s, 0
        yield mf.SetTimer("speak", now_s + interval_s * (1 + self.site.random()) / 2)
        yield mf.SetTimer("interval", now_s + interval_s)
