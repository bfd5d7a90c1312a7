"""A replicated register on Raft's log. Every node must be in range of every other.

motefield soak examples/register.toml --runs 1000

Reads go through the log, as writes do. Applied entries leave the log, so it stays short, and a node
that has missed them gets a snapshot. That must fit in one frame, which bounds the keys and nodes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import motefield as mf

KEPT = 3  # applied entries that stay in the log, so that a lost frame costs no snapshot
MOST = 16  # entries in a frame


@dataclass(frozen=True)
class Keys(mf.Settings):
    timeout_s: float = mf.setting(0.3, "A follower waits one to two times this long.", gt=0)
    heartbeat_s: float = mf.setting(0.1, "The longest that the leader is silent.", gt=0)
    retry_s: float = mf.setting(0.25, "A node forwards a request again after this long.", gt=0)
    slot_s: float = mf.setting(0.003, "Answers spread over this long for each neighbour.", ge=0)


class Entry(NamedTuple):
    term: int
    node: int  # that was asked
    request: mf.Request | None  # a leader begins with None, to commit what earlier terms left


class Forward(NamedTuple):
    term: int
    request: mf.Request


class RequestVote(NamedTuple):
    term: int
    last: tuple[int, int]  # an entry's term and index, as are `after` and `at`


class Vote(NamedTuple):
    term: int


class Append(NamedTuple):
    term: int
    after: tuple[int, int]
    entries: tuple[Entry, ...]
    commit: int


class Snapshot(NamedTuple):
    term: int
    at: tuple[int, int]
    values: tuple[tuple[int, int], ...]
    replies: tuple[tuple[int, tuple[int, int | None, bool]], ...]


class Stored(NamedTuple):
    term: int
    matched: int  # up to this index, the follower's log is the leader's
    has_gap: bool


class Register(mf.Scheme):
    messages = (Forward, RequestVote, Vote, Append, Snapshot, Stored)
    settings_type = Keys

    def on_start(self, now_s):
        self.term, self.voted_for = self.site.saved.get("ballot", (0, None))
        # `log` has the entries by index, and its first counts only for its term. `values` and
        # `replies`, which has each node's last, are what the entries up to `commit` have made.
        empty = {0: Entry(0, 0, None)}, 0, {}, {}
        self.log, self.commit, self.values, self.replies = self.site.saved.get("log", empty)
        self.leader, self.matched, self.waiting = None, self.commit, []
        self.majority = (len(self.site.neighbours) + 1) // 2 + 1
        yield self.become("follower")
        yield self.timeout(now_s)

    def on_request(self, now_s, request):
        self.waiting.append(request)
        if len(self.waiting) == 1:
            yield from self.forward(now_s)

    def on_timer(self, now_s, key):
        if key == "answer":
            yield self.answer
        elif key == "retry":
            yield from self.forward(now_s)
        elif self.role == "leader":
            yield from self.beat(now_s)
        else:
            yield from self.stand(now_s)

    def on_message(self, now_s, sender, message):
        if message.term > self.term:
            self.term, self.voted_for = message.term, None
            self.leader, self.matched = None, self.commit
            yield mf.Save("ballot", (self.term, None))
            if self.role == "leader":
                yield self.timeout(now_s)
            yield self.become("follower")
        if message.term < self.term:
            return
        match message:
            case RequestVote(_, last) if self.voted_for in (None, sender) and last >= self.last():
                self.voted_for = sender
                yield mf.Save("ballot", (self.term, sender))
                yield self.soon(now_s, mf.Send(sender, Vote(self.term)))
                yield self.timeout(now_s)
            case Vote() if self.role == "candidate":
                yield from self.count(now_s, sender)
            case Forward(_, request) if self.role == "leader":
                yield from self.propose(now_s, sender, request)
            case Stored(_, matched, has_gap) if self.role == "leader":
                self.stored[sender] = max(matched, self.stored.get(sender, 0))
                if has_gap:
                    yield mf.Send(sender, self.sequel(matched))
                yield from self.advance(now_s)
            case Append(_, after, entries, commit):
                yield from self.follow(now_s, sender, after, entries, commit)
            case Snapshot(_, (term, index) as at, values, replies):
                if not self.has(at):
                    self.log, self.commit = {index: Entry(term, sender, None)}, index
                    self.values, self.replies = dict(values), dict(replies)
                    yield self.save()
                yield from self.follow(now_s, sender, at, (), index)

    # The election

    def stand(self, now_s):
        self.term, self.voted_for = self.term + 1, self.site.id
        self.leader, self.matched, self.votes = None, self.commit, set()
        yield self.become("candidate")
        yield mf.Save("ballot", (self.term, self.site.id))
        yield mf.Broadcast(self.site.neighbours, RequestVote(self.term, self.last()))
        yield self.timeout(now_s)
        yield from self.count(now_s, self.site.id)

    def count(self, now_s, voter):
        self.votes.add(voter)
        if len(self.votes) >= self.majority:
            self.leader, self.stored = self.site.id, {}
            yield self.become("leader")
            yield from self.extend(now_s, Entry(self.term, self.site.id, None))

    def become(self, role):
        self.role = role
        return mf.Role(role, f"term {self.term}")

    def timeout(self, now_s):
        return mf.SetTimer("next", now_s + self.settings.timeout_s * (1 + self.site.random()))

    def soon(self, now_s, answer):
        """Answers to a broadcast would collide if all came at once."""
        self.answer = answer
        slots = len(self.site.neighbours) * self.site.random()
        return mf.SetTimer("answer", now_s + slots * self.settings.slot_s)

    # The leader

    def propose(self, now_s, node, request):
        """A node forwards one request at a time, and their ids rise, so an old id is a retry."""
        ids = [one.request.id for one in self.log.values() if one.node == node and one.request]
        is_new = request.id > max([*ids, self.replies.get(node, (0,))[0]])
        if is_new and len(self.log) <= MOST:
            yield from self.extend(now_s, Entry(self.term, node, request))

    def extend(self, now_s, entry):
        index = self.stored[self.site.id] = max(self.log) + 1
        self.log[index] = entry
        yield self.save()
        if index == self.commit + 1 or not entry.request:  # or else it goes with the next beat
            yield from self.beat(now_s)
        yield from self.advance(now_s)

    def advance(self, now_s):
        index = sorted([*self.stored.values()] + [0] * self.majority)[-self.majority]
        if index > self.commit and self.log[index].term == self.term:
            yield from self.apply(now_s, index)
            yield from self.beat(now_s)

    def beat(self, now_s):
        after = max(min(self.log), max(self.log) - MOST)
        yield mf.Broadcast(self.site.neighbours, self.sequel(after))
        yield mf.SetTimer("next", now_s + self.settings.heartbeat_s)

    def sequel(self, index):
        """The message for a node that has the log up to this index."""
        if index not in self.log:
            state = tuple(self.values.items()), tuple(self.replies.items())
            return Snapshot(self.term, self.place(self.commit), *state)
        entries = tuple(entry for at, entry in self.log.items() if index < at <= index + MOST)
        return Append(self.term, self.place(index), entries, self.commit)

    # Every node

    def follow(self, now_s, leader, after, entries, commit):
        self.leader = leader
        if self.role == "candidate":
            yield self.become("follower")
        yield self.timeout(now_s)
        if fits := self.has(after):
            numbered = enumerate(entries, after[1] + 1)
            if new := {at: entry for at, entry in numbered if not self.has((entry.term, at))}:
                self.log = {at: entry for at, entry in self.log.items() if at < min(new)} | new
                yield self.save()
            self.matched = max(self.matched, after[1] + len(entries))
            yield from self.apply(now_s, min(commit, self.matched))
        if self.matched == commit and fits:  # the leader needs no word of what it has committed
            yield mf.CancelTimer("answer")
        else:
            yield self.soon(
                now_s, mf.Broadcast([leader], Stored(self.term, self.matched, not fits))
            )

    def apply(self, now_s, index):
        while self.commit < index:
            self.commit += 1
            _, node, request = self.log[self.commit]
            if request:
                held = self.values.get(request.key)
                ok = request.op != "cas" or held == request.expected
                if ok and request.op != "read":
                    self.values[request.key] = request.value
                self.replies[node] = request.id, held if request.op == "read" else None, ok
        self.log = {at: entry for at, entry in self.log.items() if at >= self.commit - KEPT}
        reply = self.replies.get(self.site.id)
        if reply and self.waiting and reply[0] == self.waiting[0].id:
            del self.waiting[0]
            yield mf.Reply(*reply)
            yield mf.SetTimer("retry", now_s)  # for the next request

    def forward(self, now_s):
        if self.waiting:
            yield mf.SetTimer("retry", now_s + self.settings.retry_s)
            if self.role == "leader":
                yield from self.propose(now_s, self.site.id, self.waiting[0])
            elif self.leader is not None:
                yield mf.Send(self.leader, Forward(self.term, self.waiting[0]))

    def place(self, index):
        return self.log[index].term, index

    def last(self):
        return self.place(max(self.log))

    def has(self, place):
        index = place[1]
        return index <= self.commit or (index in self.log and self.place(index) == place)

    def save(self):
        return mf.Save("log", (self.log, self.commit, self.values, self.replies))
