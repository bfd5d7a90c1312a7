"""A node's battery: pays for the radio, meters each state, and ends the node once it is empty."""

import math

from motefield.network.mac.link import Link
from motefield.network.phy.ieee802154 import CHECK_S
from motefield.network.phy.thesis import BITS_PER_S
from motefield.network.platform.platform import Platform
from motefield.network.platform.power import Power
from motefield.network.vocabulary.frames import Frame, Status
from motefield.node.interface.energy import Battery, Energy
from motefield.node.runtime.meter import (
    LISTEN_J,
    PROCESSOR_J,
    RADIO_ON_S,
    RECEIVE_J,
    SLEEP_J,
    TRANSMIT_J,
    UP_S,
    Meter,
)

# Battery announcements are spread over this long, as every node may have one to make at the start.
ANNOUNCE_WITHIN_S = 1.0
# Under this share of a full battery, another announcement would tell the neighbours nothing new.
NEARLY_EMPTY = 0.01


class BatteryPower(Power):
    meter: Meter
    link: Link  # which is built on this, and so is set later

    def __init__(self, platform: Platform, energy: Energy, charge_j: float) -> None:
        self._platform = platform
        self.meter = Meter.new()
        self._counts = self.meter.offsets
        self.energy = energy
        self.battery = Battery(charge_j)
        announces = not platform.place.radio.is_raw
        self._announce_under_j = announces * energy.battery_j * (1 - energy.announce_drop)
        # A node that listens for nothing finds its battery empty only when it next does something.
        self.pays_to_listen = energy.listen_w is not None

    @property
    def battery_j(self) -> float:
        return self.battery.left_j

    def start(self, now_s: float) -> None:
        self.meter.set_rate(now_s, UP_S, 1.0)
        self.drain(now_s, SLEEP_J, self.energy.sleep_w)

    def lose_charge(self, now_s: float) -> None:
        """The lost charge does not count as spent."""
        self.battery.left_j = 0.0
        self.draw(now_s)

    def listen(self, now_s: float, check_hz: float | None) -> None:
        """Before each check the crystal must start, and the processor serves both."""
        is_on, check_hz = check_hz == 0, check_hz or 0.0
        energy, share = self.energy, 1.0 if is_on else check_hz * CHECK_S
        starting = check_hz * energy.crystal_ms / 1000
        if self._platform.alive:
            serving = starting + check_hz * CHECK_S
            self.meter.set_rate(now_s, RADIO_ON_S, share)
            self.meter.set_rate(now_s, PROCESSOR_J, serving * energy.serve_w)
            listen_w = share * (energy.listen_w or 0.0) + starting * energy.crystal_w
            self.drain(now_s, LISTEN_J, listen_w)

    def start_crystal(self, now_s: float) -> float:
        start_s = self.energy.crystal_ms / 1000
        self.pay(now_s, LISTEN_J, start_s * self.energy.crystal_w)
        self.pay(now_s, PROCESSOR_J, start_s * self.energy.serve_w)
        return now_s + start_s

    def drain(self, now_s: float, state: int, watts: float) -> None:
        """The state draws this much, from now on."""
        if self._platform.alive:
            self.meter.set_rate(now_s, state, watts)
            self.battery.drain_at(now_s, self.meter.drain_w)
            self._await_empty()

    def pay_to_send(self, now_s: float, frame: Frame, bits: int) -> bool:
        place = self._platform.place
        power_dbm = (frame.tuning or place.radio).power_dbm
        self._use_radio(now_s, frame.kind, bits)
        cost_j = self.energy.transmit_j(
            bits, self._amplified_m(frame, power_dbm), BITS_PER_S, power_dbm
        )
        return self._pay_for(now_s, TRANSMIT_J, frame.kind, cost_j)

    def _amplified_m(self, frame: Frame, power_dbm: float) -> float:
        """The thesis's radio pays only for its farthest receiver, if it is sure how far that is."""
        place, farthest_m = self._platform.place, 0.0
        if place.tuning or place.links != "exact":
            return place.radio.reach_at(power_dbm)
        for node in frame.receivers:
            if not (there := place.neighbours.looked_up.get(node)):
                if not place.knows(node):  # it is mobile, or has been tuned to reach farther
                    return place.radio.reach_m
                there = place.position_of(node)
            if (apart_m := math.dist(place.position, there)) > farthest_m:
                farthest_m = apart_m
        return farthest_m

    def pay_to_receive(self, now_s: float, kind: str, bits: int) -> bool:
        energy = self.energy
        listened_j = self._use_radio(now_s, kind, bits)
        cost_j = listened_j if self.pays_to_listen else energy.receive_j(bits)
        if energy.free_frames or energy.itemise:
            return self._pay_for(now_s, RECEIVE_J, kind, cost_j)
        return self.pay(now_s, RECEIVE_J, cost_j)

    def _use_radio(self, now_s: float, kind: str, bits: int) -> float:
        """A frame on the thesis's radio switches it on, or else takes the place of listening.

        Returns the cost of that listening, which is given back. Frames that overlap cannot take
        the place of more listening than there has been.
        """
        if not self.pays_to_listen:
            self._counts[RADIO_ON_S] += self._platform.alive * bits / BITS_PER_S
        elif self._platform.alive and kind not in self.energy.free_frames:
            so_far_j = self._counts[LISTEN_J] + self.meter.rates[LISTEN_J] * now_s
            listened_j = min(self.energy.receive_j(bits), max(0.0, so_far_j))
            self._counts[LISTEN_J] -= listened_j
            self.battery.credit(listened_j)
            return listened_j
        return 0.0

    def _pay_for(self, now_s: float, state: int, kind: str, cost_j: float) -> bool:
        if kind in self.energy.free_frames:
            return self._platform.alive
        if self.energy.itemise and self._platform.alive:
            self._platform.note(now_s, "tally", name=f"{kind}_j", value=float(cost_j))
        return self.pay(now_s, state, cost_j)

    def draw(self, now_s: float, cost_j: float = 0.0) -> bool:
        return self.pay(now_s, None, cost_j)

    def pay(self, now_s: float, state: int | None, cost_j: float) -> bool:
        if not self._platform.alive:
            return False
        if state is not None:
            self._counts[state] += cost_j
        if not self.battery.pay(now_s, cost_j):
            self._die(now_s)
            return False
        if self.battery.left_j < self._announce_under_j:
            self._announce_under_j = 0.0
            at_s = now_s + self._platform.random.uniform() * ANNOUNCE_WITHIN_S
            self._platform.timers.set("announce", at_s, self._announce)
        if self.pays_to_listen:
            self._await_empty()
        return True

    def _await_empty(self) -> None:
        if self.pays_to_listen and (empty_s := self.battery.empty_s) < math.inf:
            self._platform.timers.set("empty", empty_s, self._die)
        else:
            self._platform.timers.cancel("empty")

    def _die(self, now_s: float) -> None:
        self._platform.alive, self.battery.left_j = False, 0.0
        self._platform.timers.clear()
        self.meter.stop(now_s)
        self._platform.note(now_s, "died")

    def _announce(self, now_s: float) -> None:
        """§3.6: neighbours are told of a battery that has fallen markedly."""
        self.link.broadcast(now_s, self._platform.place.neighbours.ids.tolist(), Status())
        if self.battery_j > NEARLY_EMPTY * self.energy.battery_j:
            self._announce_under_j = self.battery_j * (1 - self.energy.announce_drop)


class RechargedPower(BatteryPower):
    """A mobile node recharges as it goes, so it pays no costs. A fault can still empty it."""

    def __init__(self, platform: Platform, energy: Energy, charge_j: float) -> None:
        cpu_hz = energy.cpu_hz if energy.is_real_mote else Energy.cpu_hz
        free = Energy(battery_j=energy.battery_j, cpu_hz=cpu_hz, sample_j=0.0)
        super().__init__(platform, free, charge_j)

    def pay(self, now_s: float, state: int | None, cost_j: float) -> bool:
        return super().pay(now_s, None, 0.0)
