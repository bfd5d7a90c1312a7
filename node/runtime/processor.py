"""A node's processor: it pays for cycles, and holds back the frames that wait for them."""

from collections import deque
from collections.abc import Callable
from functools import partial

from motefield.network.mac.link import Link
from motefield.network.vocabulary.effects import Broadcast, Route, Send, Tune
from motefield.network.vocabulary.frames import SINK, kind_of
from motefield.network.vocabulary.raw import Transmit
from motefield.network.vocabulary.requests import Deliver, Reply
from motefield.node.interface.scheme import Outgoing
from motefield.node.runtime.meter import PROCESSOR_J
from motefield.node.runtime.power import BatteryPower
from motefield.sink.estimates import Publish
from motefield.sink.reports import Report

MOST_WAITING = 1024

Sender = Callable[[float, Outgoing], None]


class Processor:
    def __init__(self, link: Link, power: BatteryPower) -> None:
        self._link, self._platform = link, link.platform
        self._power = power
        self._free_s = 0.0
        self._waiting: deque[tuple[float, Outgoing]] | None = None

    def compute(self, now_s: float, cycles: float) -> float | None:
        """Returns when they are done, or None if the battery is empty."""
        energy = self._power.energy
        if not self._power.pay(now_s, PROCESSOR_J, cycles * energy.cycle_j):
            return None
        self._free_s = max(now_s, self._free_s) + cycles / energy.cpu_hz
        return self._free_s

    def hold(self, now_s: float, ready_s: float, effect: Outgoing, send: Sender) -> None:
        if self._waiting is None:
            self._waiting = deque()
        if len(self._waiting) >= MOST_WAITING:
            if isinstance(effect, Send):
                self._link.refuse(now_s, effect.to, effect.message, "cpu")
            elif isinstance(effect, Transmit | Tune | Reply | Deliver):
                send(now_s, effect)
            else:
                kind, dst = _kind_and_receiver(effect)
                self._platform.note(now_s, "unsent", type=kind, dst=dst, cause="cpu")
            return
        self._waiting.append((ready_s, effect))
        if len(self._waiting) == 1:
            self._platform.timers.set(self, ready_s, partial(self._release, send))

    def _release(self, send: Sender, now_s: float) -> None:
        waiting = self._waiting
        while waiting and waiting[0][0] <= now_s:
            send(now_s, waiting.popleft()[1])
        if waiting:
            self._platform.timers.set(self, waiting[0][0], partial(self._release, send))


def _kind_and_receiver(effect: Broadcast | Route | Publish) -> tuple[str, int | None]:
    """The message's type and its receiver, which is None for a broadcast."""
    if isinstance(effect, Publish):
        return Report.__name__, SINK
    return kind_of(effect.message), effect.to if isinstance(effect, Route) else None
