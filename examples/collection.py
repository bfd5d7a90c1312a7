"""A collection tree in the manner of CTP, whose nodes pick their parents by measured ETX.

motefield run examples/collection.toml --engine virtual
"""

from collections import deque
from dataclasses import dataclass
from typing import Literal, NamedTuple

import motefield as mf

NO_ROUTE = 100.0  # as a cost. Nodes that are cut off count up to it, and stop.
SHORTEST_S, LONGEST_S = 0.5, 16.0  # between a station's beacons
MOST_QUEUED, MOST_SENDS, MOST_HOPS = 16, 10, 32


@dataclass(frozen=True)
class Keys(mf.Settings):
    metric: Literal["etx", "hops"] = mf.setting("etx", "A link costs its transmissions, or 1.")
    packets: int = mf.setting(20, "How many packets each node makes.", ge=0)
    every_s: float = mf.setting(10.0, "The time between them.", gt=0)


class Beacon(NamedTuple):
    number: int
    cost: float  # of the sender's way to the root


class Packet(NamedTuple):
    origin: int
    made_ms: int  # unlike a count, this is not used again after a restart
    hops: int = 0
    cost: float = 0.0


class Neighbour:
    """Its link's ETX is the transmissions for each success, of which the latest weigh most."""

    def __init__(self, lqi):
        self.transmissions, self.successes = 4 - 3 * lqi / 255, 1.0  # a first guess
        self.number, self.cost, self.heard_s = 0, NO_ROUTE, 0.0

    def count(self, transmissions, successes):
        self.transmissions = 0.9 * self.transmissions + transmissions
        self.successes = 0.9 * self.successes + successes

    def hear(self, now_s, beacon):
        if 0 < self.number < beacon.number:
            # Squared, since an acknowledgement must come back over a link that is as bad.
            self.count((beacon.number - self.number) ** 2, 1)
        self.number, self.cost, self.heard_s = beacon.number, beacon.cost, now_s


class Beacons:
    """They slow down while the tree is sound, as in Trickle."""

    def __init__(self, random):
        self.random, self.interval_s, self.last = random, LONGEST_S, Beacon(0, NO_ROUTE)

    def hurry(self, now_s):
        if self.interval_s > 2 * SHORTEST_S:
            yield self.wait(now_s, SHORTEST_S)

    def send(self, now_s, cost):
        self.last = Beacon(self.last.number + 1, cost)
        yield mf.Broadcast(mf.ALL, self.last)
        yield self.wait(now_s, min(2 * self.interval_s, LONGEST_S))

    def wait(self, now_s, interval_s):
        self.interval_s = interval_s
        return mf.SetTimer("beacon", now_s + interval_s * (1 + self.random()) / 2)


class Root(mf.SinkHalf):
    def on_start(self, now_s):
        self.beacons, self.seen = Beacons(lambda: 0.5), set()
        return self.beacons.hurry(now_s)

    def on_timer(self, now_s, key):
        return self.beacons.send(now_s, 0.0)

    def on_message(self, now_s, sender, message):
        if isinstance(message, Packet) and message[:2] not in self.seen:
            self.seen.add(message[:2])
            yield mf.Tally("arrived")
            yield mf.Tally("hops", message.hops + 1)


class Tree(mf.Scheme):
    messages = (Beacon, Packet)
    settings_type = Keys
    sink_half = Root

    def on_start(self, now_s):
        self.neighbours, self.parent, self.cost = {}, None, NO_ROUTE
        self.queue, self.seen, self.failed, self.is_busy = deque(), deque(maxlen=64), [], False
        self.beacons, self.made = Beacons(self.site.random), 0
        self.is_root = self.site.position == self.site.sink  # the sink stands in for this node
        if not self.is_root:
            yield from self.beacons.hurry(now_s)
            yield mf.SetTimer("make", now_s + self.settings.every_s * (1 + self.site.random()))

    def on_timer(self, now_s, key):
        if key == "beacon":
            yield from self.choose_parent(now_s)
            yield from self.beacons.send(now_s, self.cost)
        elif key == "pause":
            self.is_busy = False
        elif self.made < self.settings.packets:
            self.made += 1
            yield mf.Tally("made")
            yield mf.SetTimer("make", now_s + self.settings.every_s)
            yield from self.enqueue(Packet(self.site.id, round(1000 * now_s)))
        yield from self.forward(now_s)

    def on_message(self, now_s, sender, message):
        if self.is_root:
            return
        if isinstance(message, Beacon):
            known = self.neighbours.get(sender)
            if not known or now_s > known.heard_s + 2 * LONGEST_S:  # what we knew of it is stale
                self.neighbours[sender] = Neighbour(self.site.last_frame.lqi)
            self.neighbours[sender].hear(now_s, message)
        elif message[:3] not in self.seen:  # a packet that comes round a loop has more hops
            self.seen.append(message[:3])
            if sender in self.neighbours:
                self.neighbours[sender].cost = message.cost
            if message.cost <= self.cost:  # the sender has old news of us, and may be in a loop
                yield from self.beacons.hurry(now_s)
            yield from self.enqueue(message._replace(hops=message.hops + 1))
        yield from self.choose_parent(now_s)
        yield from self.forward(now_s)

    def on_delivered(self, now_s, to, message):
        self.neighbours[to].heard_s, self.failed = now_s, []
        self.queue.popleft()
        return self.after_send(now_s, to, successes=1)

    def on_undelivered(self, now_s, to, message):
        self.failed.append(to)
        if len(self.failed) == MOST_SENDS:
            self.queue.popleft()
            self.failed = []
            yield mf.Tally("given_up")
        yield from self.after_send(now_s, to, successes=0)

    def after_send(self, now_s, to, successes):
        self.neighbours[to].count(self.site.last_frame.attempts, successes)
        yield from self.choose_parent(now_s)
        # The pause lets the parent pass the packet on, and parts two senders that have collided.
        yield mf.SetTimer("pause", now_s + 0.01 + 0.03 * self.site.random())

    def enqueue(self, packet):
        if len(self.queue) < MOST_QUEUED and packet.hops < MOST_HOPS:
            self.queue.append(packet)
        else:
            yield mf.Tally("refused")

    def forward(self, now_s):
        if self.queue and self.cost < NO_ROUTE and not self.is_busy:
            costs, to, self.is_busy = self.costs(now_s), self.parent, True
            if to in self.failed:  # try another that is nearer to the root, and so is no child
                nearer = [one for one in costs if self.neighbours[one].cost < self.cost]
                to = min(nearer, key=lambda one: (self.failed.count(one), costs[one]), default=to)
            yield mf.Send(to, self.queue[0]._replace(cost=self.cost))

    def choose_parent(self, now_s):
        costs = self.costs(now_s)
        best = min(costs, key=costs.get, default=None)
        if costs.get(best, NO_ROUTE) + 0.5 < costs.get(self.parent, 2 * NO_ROUTE):
            self.parent = best
        self.cost = min(costs.get(self.parent, NO_ROUTE), NO_ROUTE)
        if abs(self.cost - self.beacons.last.cost) > 2:
            yield from self.beacons.hurry(now_s)

    def costs(self, now_s):
        """Of the way to the root through each neighbour that has been heard of late."""
        by_etx = self.settings.metric == "etx"
        return {
            node: one.cost + (one.transmissions / one.successes if by_etx else 1)
            for node, one in self.neighbours.items()
            if now_s - one.heard_s < 4 * LONGEST_S
        }
