"""Raft's leader election. The election workload checks and scores it.

motefield soak examples/raft.toml --runs 1000
"""

from dataclasses import dataclass
from typing import NamedTuple

import motefield as mf


@dataclass(frozen=True)
class Keys(mf.Settings):
    timeout_s: float = mf.setting(0.3, "A follower waits one to two times this long.", gt=0)
    heartbeat_s: float = mf.setting(0.1, "From one of the leader's heartbeats to the next.", gt=0)


class RequestVote(NamedTuple):
    term: int


class Vote(NamedTuple):
    term: int


class Heartbeat(NamedTuple):
    term: int


class HardCases(mf.Check):
    """A soak must reach the situations in which Raft's votes matter."""

    sometimes = ("two candidates in a term", "restart of a voter")

    def on_start(self, t_s):
        self.candidates, self.voters = {}, set()

    def on_send(self, t_s, node, message):
        match message:
            case RequestVote(term) if self.candidates.setdefault(term, node) != node:
                self.reached("two candidates in a term")
            case Vote():
                self.voters.add(node)

    def on_note(self, t_s, node, event, fields):
        if event == "restart" and node in self.voters:
            self.reached("restart of a voter")


class Raft(mf.Scheme):
    """Every node must be in range of every other."""

    messages = (RequestVote, Vote, Heartbeat)
    settings_type = Keys
    checks = (HardCases,)
    view = mf.View(  # optional: the pages have defaults for all of it
        messages={Vote: mf.Mark(says="{node} votes for {to} in term {term}")},
    )

    def on_start(self, now_s):
        self.term, self.voted_for = self.site.saved.get("ballot", (0, None))
        self.votes = set()
        yield from self.follow(now_s)

    def on_timer(self, now_s, key):
        if self.role == "leader":
            yield from self.beat(now_s)
        else:
            yield from self.stand(now_s)

    def on_message(self, now_s, sender, message):
        if message.term > self.term:
            self.term, self.voted_for = message.term, None
            yield from self.follow(now_s)
        match message:
            case RequestVote(term) if term == self.term and self.voted_for in (None, sender):
                self.voted_for = sender
                yield mf.Save("ballot", (self.term, self.voted_for))
                yield mf.Send(sender, Vote(self.term))
                yield self.timeout(now_s)
            case Vote(term) if term == self.term and self.role == "candidate":
                self.votes.add(sender)
                if len(self.votes) > (len(self.site.neighbours) + 1) / 2:
                    yield self.become("leader")
                    yield from self.beat(now_s)
            case Heartbeat(term) if term == self.term and self.role == "candidate":
                yield from self.follow(now_s)
            case Heartbeat(term) if term == self.term and self.role == "follower":
                yield self.timeout(now_s)

    def follow(self, now_s):
        yield self.become("follower")
        yield self.timeout(now_s)

    def stand(self, now_s):
        self.term, self.voted_for = self.term + 1, self.site.id
        self.votes = {self.site.id}
        yield self.become("candidate")
        yield mf.Save("ballot", (self.term, self.site.id))
        yield mf.Broadcast(self.site.neighbours, RequestVote(self.term))
        yield self.timeout(now_s)

    def beat(self, now_s):
        yield mf.Broadcast(self.site.neighbours, Heartbeat(self.term))
        yield mf.SetTimer("next", now_s + self.settings.heartbeat_s)

    def become(self, role):
        self.role = role
        return mf.Role(role, f"term {self.term}")

    def timeout(self, now_s):
        return mf.SetTimer("next", now_s + self.settings.timeout_s * (1 + self.site.random()))
