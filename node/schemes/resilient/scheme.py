"""Gives each source that a node has to do with a set of roles, and passes events to them."""

from typing import Any

from network.frames import Message
from network.outputs import Reading, Watch
from node.posts import Keepers, shared_posts
from node.scheme import Effects, Scheme
from node.schemes.resilient.gossip import Gossip
from node.schemes.resilient.handoff import HandOff
from node.schemes.resilient.member import Member
from node.schemes.resilient.memory import Fix, Memory
from node.schemes.resilient.messages import (
    MESSAGES,
    Alive,
    Ask,
    Claim,
    Got,
    GTrig,
    Heard,
    News,
    Stand,
    TLos,
    TRang,
    TRec,
)
from node.schemes.resilient.reserve import Reserve
from node.schemes.resilient.search import Search
from node.schemes.resilient.sentry import Sentry
from node.schemes.resilient.settings import ResilientSettings
from node.site import Site

MOST_SOURCES = 256
# With fewer nodes than this in earshot, the posts' keepers may leave holes, so all are sentries.
SPARSE = 8


class Roles:
    """One node's roles for one source."""

    def __init__(self, memory: Memory, keepers: Keepers, on_post: bool) -> None:
        self.memory = memory
        self.member = Member(memory, self._hand_on)
        self.search = Search(memory, self._hand_on)
        self.hand_off = HandOff(memory, keepers, self.search.recover)
        self.sentry = Sentry(memory, keepers, self.search, on_post)

    def _hand_on(self, now_s: float, fix: Fix) -> Effects:
        return self.hand_off.begin(now_s, fix)

    def on_message(self, now_s: float, sender: int, message: Message) -> Effects:
        timely = self.memory.is_timely
        match message:
            case News() if timely(now_s, message.at_s):
                yield from self._on_news(now_s, message)
            case GTrig() if timely(now_s, message.at_s):
                yield from self._on_news(now_s, News(*message[:3]))
                yield from self.member.on_gtrig(now_s, message)
            case Got():
                yield from self.hand_off.on_got(sender, message)
            case TRang():
                role = self.search if self.search.active else self.member
                yield from role.on_range(now_s, sender, message)
            case Ask():
                yield from self.member.on_ask(sender, message)
            case TLos():
                yield from self.hand_off.on_loss(now_s, message)
            case TRec() if timely(now_s, message.at_s):
                yield from self.search.on_call(now_s, sender, message)
            case Stand():
                yield from self.member.on_stand(now_s, sender, message)
            case Alive():
                yield from self.member.on_alive(message)
            case Claim():
                yield from self.sentry.on_claim(now_s, sender, message)

    def _on_news(self, now_s: float, news: News) -> Effects:
        self.memory.learn(now_s, news)
        yield from self.member.on_news(news)
        yield from self.hand_off.on_news(news)
        yield from self.search.on_news(news)
        yield from self.sentry.on_news()


class Resilient(Scheme):
    messages = MESSAGES
    settings_type = ResilientSettings
    converges = True

    def __init__(self, site: Site, settings: ResilientSettings) -> None:
        super().__init__(site, settings)
        self._keepers = Keepers(
            site, shared_posts(site.field, site.sensing.range_m, edge_only=False)
        )
        self._reserve: Reserve | None = None
        self._sources: dict[int, Roles] = {}
        self._gossips: dict[int, Gossip] = {}

    def on_start(self, now_s: float) -> Effects:
        site = self.site
        if site.sensing.mode == "logged":
            yield Watch(self.settings.watch_s)
            return
        in_earshot = len(site.neighbours.within(site.position, site.sensing.range_m))
        if in_earshot >= SPARSE and not self._keepers.includes_me():
            self._reserve = Reserve(site)
        yield Watch(max(self.settings.watch_s, self._reserve.every_s if self._reserve else 0.0))

    def on_message(self, now_s: float, sender: int, message: Message) -> Effects:
        if type(message) is Heard:
            self._gossip(message.signature).on_heard(message)
            return ()
        return self._roles(message[0]).on_message(now_s, sender, message)

    def on_reading(self, now_s: float, reading: Reading) -> Effects:
        if reading.asked_s is None:
            for sound in reading.sounds:
                range_m = self.site.sensing.acoustics.range_m(sound.power)
                reserve = self._reserve
                if self.site.sensing.mode == "logged":
                    yield from self._gossip(sound.signature).on_range(now_s, reading.t_s, range_m)
                elif not reserve or reserve.finds_slow(sound.signature, reading.t_s, range_m):
                    yield from self._roles(sound.signature).sentry.on_watch(now_s, range_m)
            return
        for sound in reading.sounds:
            if roles := self._sources.get(sound.signature):
                yield from roles.member.on_reading(now_s, reading)
                yield from roles.search.on_reading(now_s, reading)

    def on_timer(self, now_s: float, key: Any) -> Effects:
        """Each timer is named by the method that handles it."""
        effects: Effects = key(now_s)
        return effects

    def on_delivered(self, now_s: float, to: int, message: Message) -> Effects:
        if type(message) is TRang:
            return self._roles(message.signature).member.on_range_delivered(to, message)
        return ()

    def _gossip(self, signature: int) -> Gossip:
        if signature not in self._gossips:
            if len(self._gossips) >= MOST_SOURCES:
                del self._gossips[min(self._gossips, key=lambda s: self._gossips[s].heard_s)]
            self._gossips[signature] = Gossip(self.site, self.settings, signature)
        return self._gossips[signature]

    def _roles(self, signature: int) -> Roles:
        if signature not in self._sources:
            if len(self._sources) >= MOST_SOURCES:
                del self._sources[
                    min(self._sources, key=lambda s: self._sources[s].memory.tracked_s)
                ]
            memory = Memory(self.site, self.settings, signature)
            self._sources[signature] = Roles(memory, self._keepers, not self._reserve)
        return self._sources[signature]
