"""One sensor node: a scheme on top of a link layer, a router, a processor and a battery."""

import math
from collections import deque
from functools import partial

from network.radio.placement import Placement
from network.stack.routing_station import RoutingStation
from network.vocabulary.clocks import LocalClock
from network.vocabulary.effects import Outgoing, Publish, Route, Send, Tally
from network.vocabulary.frames import SINK, Report, Status, kind_of
from network.vocabulary.outputs import Transmit
from network.vocabulary.readings import Ignore, Reading, Sense, Tape, Watch
from node.interface.energy import Battery
from node.interface.scheme import Compute, Effects, Scheme
from node.interface.site import Site
from node.runtime.deployment import Deployment
from node.runtime.local_time import OnLocalTime

# Battery announcements are spread over this long, as every node may have one to make at the start.
ANNOUNCE_WITHIN_S = 1.0
# Under this share of a full battery, another announcement would tell the neighbours nothing new.
NEARLY_EMPTY = 0.01
MOST_AWAITING_CPU = 1024
_NODES_OWN = (Ignore, Sense, Compute, Watch, Tape)  # effects that the sink does not have


class Mote(RoutingStation):
    """Carries out its scheme's effects, pays for each, and dies when its battery is empty."""

    scheme: Scheme

    def __init__(
        self, place: Placement, deployment: Deployment, charge_j: float, clock_rate: float = 1.0
    ) -> None:
        super().__init__(place, deployment.codec)
        self._energy = deployment.energy
        self._battery = Battery(charge_j)
        self._cpu_free_s = 0.0
        self._awaiting_cpu: deque[tuple[float, Outgoing]] | None = None
        self._announce_under_j = self._energy.battery_j * (1 - self._energy.announce_drop)
        self._site = site = Site(
            place,
            deployment.field,
            deployment.sensing,
            self._energy,
            self._battery,
            deployment.mobile,
            [job for job in deployment.jobs if job.asker == place.id],
            self.flash,
        )
        self._adopt(deployment.scheme(site, deployment.settings))
        if clock_rate != 1:
            self._set_clock(LocalClock(clock_rate))

    @property
    def battery_j(self) -> float:
        return self._battery.left_j

    def spent_j(self, now_s: float) -> float:
        self._battery.pay(now_s)
        return self._battery.spent_j

    def start(self, now_s: float) -> None:
        self._battery.drain_at(now_s, self._energy.sleep_w)
        if self.place.life:  # the last life's clock may have been skewed
            self._outputs.append(self.clock)
        if self._pay(now_s, 0.0):
            self._apply(now_s, self.scheme.on_start(now_s))

    def on_reading(self, now_s: float, reading: Reading) -> None:
        # A `Watch` is paid for as a steady drain, since its silent samples do not wake the node.
        samples = (reading.asked_s is not None) + len(reading.samples) // 4
        if self._pay(now_s, samples * self._energy.sample_j):
            self._apply(now_s, self.scheme.on_reading(now_s, reading))

    def apply_fault(self, now_s: float, what: str, amount: float) -> None:
        """A fault: "drain" the battery, or "skew" the clock by `amount` seconds."""
        if what == "drain":
            self._battery.lose_all(now_s)
            self._pay(now_s, 0.0)
            return
        self.place.neighbours.on_clock_jump(amount - self.clock.offset_s)
        self._set_clock(self.clock._replace(offset_s=amount))

    def _set_clock(self, clock: LocalClock) -> None:
        if not isinstance(self.scheme, OnLocalTime):
            self.scheme = OnLocalTime(self._site, self.scheme, clock)
        self.clock = self.scheme.clock = clock
        self._outputs.append(clock)  # a `Watch` and a `Tape` keep time by it

    def _on_report(self, now_s: float, report: Report, came_from: int | None) -> None:
        self._router.on_report(now_s, report, came_from)

    def _carry_out(self, now_s: float, effects: Effects) -> None:
        ready_s = now_s
        for effect in effects or ():
            if not isinstance(effect, _NODES_OWN):
                if not (ready_s > now_s or self.flash.waiting) or not isinstance(effect, Outgoing):
                    self._do(now_s, effect, ready_s - now_s)
                elif self.flash.waiting:
                    self.flash.hold(partial(self._send_saved, ready_s, effect))
                else:
                    self._send_at(now_s, ready_s, effect)
            elif isinstance(effect, Compute):
                if not self._pay(now_s, effect.cycles * self._energy.cycle_j):
                    return
                ready_s = max(now_s, self._cpu_free_s) + effect.cycles / self._energy.cpu_hz
                self._cpu_free_s = ready_s
            else:
                self._outputs.append(effect)
                if isinstance(effect, Watch):
                    self._keep_watch(now_s, effect.every_s)

    def _keep_watch(self, now_s: float, every_s: float) -> None:
        watch_w = every_s and self._energy.sample_j / every_s
        self._battery.drain_at(now_s, self._energy.sleep_w + watch_w)
        self.note(now_s, "listen", every_s=every_s)

    def _send_saved(self, ready_s: float, effect: Outgoing, now_s: float) -> None:
        if ready_s > now_s:
            self._send_at(now_s, ready_s, effect)
        else:
            self._do(now_s, effect)

    def _send_at(self, now_s: float, ready_s: float, effect: Outgoing) -> None:
        if self._awaiting_cpu is None:
            self._awaiting_cpu = deque()
        if len(self._awaiting_cpu) >= MOST_AWAITING_CPU:
            kind, dst = _kind_and_receiver(effect)
            self.note(now_s, "unsent", type=kind, dst=dst, cause="cpu")
            return
        self._awaiting_cpu.append((ready_s, effect))
        if len(self._awaiting_cpu) == 1:
            self.timers.set("cpu", ready_s, self._computed)

    def _computed(self, now_s: float) -> None:
        waiting = self._awaiting_cpu
        while waiting and waiting[0][0] <= now_s:
            self._do(now_s, waiting.popleft()[1])
        if waiting:
            self.timers.set("cpu", waiting[0][0], self._computed)

    def _pay_to_send(self, now_s: float, frame: Transmit) -> bool:
        place = self.place
        farthest_m = 0.0
        for node in frame.receivers:
            if (apart_m := math.dist(place.position, place.position_of(node))) > farthest_m:
                farthest_m = apart_m
        if place.mobiles and not set(place.mobiles).isdisjoint(frame.receivers):
            farthest_m = place.radio.range_m
        return self._pay_for(now_s, frame.kind, self._energy.transmit_j(frame.bits, farthest_m))

    def _pay_to_receive(self, now_s: float, kind: str, bits: int) -> bool:
        energy = self._energy
        if energy.free_frames or energy.itemise:
            return self._pay_for(now_s, kind, energy.receive_j(bits))
        return self._pay(now_s, energy.receive_j(bits))

    def _pay_for(self, now_s: float, kind: str, cost_j: float) -> bool:
        if kind in self._energy.free_frames:
            return self.alive
        if self._energy.itemise and self.alive:
            self._do(now_s, Tally(f"{kind}_j", cost_j))
        return self._pay(now_s, cost_j)

    def _pay(self, now_s: float, cost_j: float) -> bool:
        if not self.alive:
            return False
        if not self._battery.pay(now_s, cost_j):
            self.alive = False
            self.timers.clear()
            self._outputs.append(Watch(0.0))
            self.note(now_s, "died")
        elif self._battery.left_j < self._announce_under_j:
            self._announce_under_j = 0.0
            at_s = now_s + self.random.uniform() * ANNOUNCE_WITHIN_S
            self.timers.set("announce", at_s, self._announce)
        return self.alive

    def _announce(self, now_s: float) -> None:
        """§3.6: neighbours are told of a battery that has fallen markedly."""
        self.broadcast(self.place.neighbours.ids.tolist(), Status())
        if self.battery_j > NEARLY_EMPTY * self._energy.battery_j:
            self._announce_under_j = self.battery_j * (1 - self._energy.announce_drop)


def _kind_and_receiver(effect: Outgoing) -> tuple[str, int | None]:
    """The message's type and its receiver, which is None for a broadcast."""
    if isinstance(effect, Publish):
        return Report.__name__, SINK
    return kind_of(effect.message), effect.to if isinstance(effect, Send | Route) else None
