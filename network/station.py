"""A station, as an engine sees it: a node or the sink, put together from its parts.

It is a state machine with no clock or socket. Its engine gives it one turn at a time: it calls one
of these methods with the true time, and then carries out what `drain` returns.
"""

from typing import Any, Protocol

from motefield.network.routing.router import Router
from motefield.network.vocabulary.ending import EndCause
from motefield.network.vocabulary.inputs import Worked
from motefield.network.vocabulary.outputs import Printed, Work


class Host(Protocol):
    """Whatever runs on top of the router."""

    def start(self, now_s: float) -> None: ...

    def on_input(self, now_s: float, given: Any) -> None: ...

    def end(self, now_s: float, cause: EndCause) -> None:
        """The station's life is over. Only the first call counts."""

    def on_standstill(self) -> None:
        """Time has long stood still, and the timers of this station may be why."""


class Station:
    def __init__(self, router: Router, host: Host) -> None:
        self.host = host
        self.router = router
        self.link = link = router.link
        self.mac = link.mac
        self.power = link.power
        self.platform, self.place, self.timers = link.platform, link.place, link.timers
        self.drain = link.platform.drain
        # These are turns too. `pay` is for what the medium has metered.
        self.give, self.pay = host.on_input, link.power.draw
        self.on_air, self.receive, self.on_fate = link.mac.on_air, link.mac.receive, link.on_fate
        self.overhear = link.mac.overhear

    def start(self, now_s: float) -> None:
        for part in (self.power, self.mac, self.host):
            part.start(now_s)

    def wake(self, now_s: float) -> None:
        """To be called at `timers.next_s`."""
        if self.platform.locate:
            self.platform.locate(now_s)
        self.timers.fire_next(now_s)

    def work(self, now_s: float, work: Work) -> None:
        self.host.on_input(now_s, Worked(work.task()))

    def on_standstill(self, now_s: float) -> None:
        self.host.on_standstill()

    def end(self, now_s: float, cause: EndCause) -> None:
        """What it prints is the only output that is left, even if this raises."""
        try:
            self.host.end(now_s, cause)
        finally:
            self.platform.outputs = [one for one in self.drain() if type(one) is Printed]
