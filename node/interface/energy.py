"""Energy costs of the radio, processor and microphone (Hamouda, §3.4, with the values of §7.2)."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Literal

import numpy as np

from motefield.network.phy.settings import LEAST_POWER_DBM, MOST_POWER_DBM
from motefield.network.phy.thesis import BITS_PER_S
from motefield.network.vocabulary.settings import Settings, setting

# §7.3.1: what each computation costs.
LOCALISE_CYCLES = 1e6
PREDICT_CYCLES = 2e6
UPDATE_CYCLES = 2e6
RECOVER_CYCLES = 1e6
PASS_CYCLES = 1e6  # beyond the thesis: a further pass of the filter is about one least-squares fix

# The processor of Eq. 3.12.
CAPACITANCE_F = 0.67e-9
# §7.2 prints 1.96 mA, but the thesis's own output (Fig. 119) follows from this value.
LEAKAGE_A = 1.196e-3
LEAKAGE_SLOPE = 21.26
THERMAL_V = 26e-3
HERTZ_PER_VOLT = 239.28e6
THRESHOLD_V = 0.5


def update_cycles(passes: int) -> float:
    return UPDATE_CYCLES + (passes - 1) * PASS_CYCLES


@lru_cache(maxsize=256)
def _share_at(levels: tuple[tuple[float, float], ...], power_dbm: float) -> float:
    return float(np.interp(power_dbm, [dbm for dbm, _ in levels], [share for _, share in levels]))


@dataclass(frozen=True)
class Energy(Settings):
    mote: Literal["thesis", "telosb", "nrf52840"] = setting(
        "thesis", '"telosb" and "nrf52840" bring [their own radio and defaults](energy.md#motes).'
    )
    battery_j: float = setting(100.0, "A full battery.", gt=0, le=1e9)
    least_charge: float = setting(
        1.0, "Each battery starts at a random share of full, between this and 1.", ge=0, le=1
    )
    electronics_j_per_bit: float = setting(50e-9, "To send or receive a bit (E_elec).", ge=0, le=1)
    receive_j_per_bit: float | None = setting(None, "To receive a bit: the same.", ge=0, le=1)
    free_space_j_per_bit_m2: float = setting(10e-12, "The amplifier, by d² (ε_FS).", ge=0, le=1)
    multipath_j_per_bit_m4: float = setting(
        0.0, "The amplifier, by d⁴ (ε_MP), where that costs more.", ge=0, le=1
    )
    transmit_w: float | None = setting(
        None, "What the radio draws as it sends: by the bit, as above.", ge=0, le=1e3
    )
    transmit_shares: tuple[tuple[float, float], ...] = setting(
        (),
        "Each [dBm, share of `transmit_w`], in rising order. A radio has only these powers' range.",
    )
    listen_w: float | None = setting(
        None, "And as it listens or receives: nothing, and by the bit.", ge=0, le=1e3
    )
    cpu_hz: float = setting(100e6, "The processor's clock. A mote brings its own.", ge=1e3, le=1e10)
    cpu_j_per_cycle: float | None = setting(None, "What a cycle costs: by Eq. 3.12.", ge=0, le=1)
    cpu_w: float | None = setting(None, "What it draws at work, in place of that.", ge=0, le=1e3)
    sleep_w: float = setting(0.0, "What a node draws at all times.", ge=0, le=1e3)
    crystal_ms: float = setting(0.0, "How long a sleeping radio takes to start.", ge=0, le=5)
    crystal_w: float = setting(0.0, "What it draws then, and while it backs off.", ge=0, le=1e3)
    serve_w: float = setting(
        0.0, "What the processor draws while it serves an 802.15.4 radio.", ge=0, le=1e3
    )
    sample_j: float = setting(8e-9, "One reading of the microphone, silent or not.", ge=0, le=1)
    announce_drop: float = setting(
        0.2,
        "A node tells its neighbours each time its battery falls by this share. 1: never.",
        ge=0.01,
        le=1,
    )
    free_announcements: bool = setting(
        False, "Those announcements cost nothing, as in the thesis's accounts."
    )
    free_acks: bool = setting(False, "Acknowledgements cost nothing, for a paper that has none.")
    itemise: bool = setting(False, "Tally the radio's energy by type of frame, as `Report_j`.")

    def __post_init__(self) -> None:
        levels = self.transmit_shares
        if any(a[0] >= b[0] for a, b in pairwise(levels)) or any(share < 0 for _, share in levels):
            raise ValueError("transmit_shares needs rising powers, and no share under 0")

    def check_power(self, power_dbm: float) -> None:
        levels = self.transmit_shares or ((LEAST_POWER_DBM,), (MOST_POWER_DBM,))
        if not levels[0][0] <= power_dbm <= levels[-1][0]:
            raise ValueError(
                f"this radio sends at {levels[0][0]:g} to {levels[-1][0]:g} dBm, "
                f"and not at {power_dbm:g}"
            )

    @property
    def is_real_mote(self) -> bool:
        return self.mote != "thesis"

    @cached_property
    def free_frames(self) -> tuple[str, ...]:
        return ("Status",) * self.free_announcements + ("Ack",) * self.free_acks

    def transmit_j(
        self, bits: float, distance_m: float, bits_per_s: float = BITS_PER_S, power_dbm: float = 0.0
    ) -> float:
        """Eq. 3.10. The two amplifier terms are equal at its threshold d₀."""
        if self.transmit_w is not None:
            levels = self.transmit_shares
            share = _share_at(levels, power_dbm) if levels else 1.0
            return share * self.transmit_w * bits / bits_per_s
        square = distance_m * distance_m
        amplifier = square * max(self.free_space_j_per_bit_m2, self.multipath_j_per_bit_m4 * square)
        return bits * (self.electronics_j_per_bit + amplifier)

    def receive_j(self, bits: float, bits_per_s: float = BITS_PER_S) -> float:
        """Eq. 3.11."""
        if self.listen_w is not None:
            return self.listen_w * bits / bits_per_s
        own = self.receive_j_per_bit
        return bits * (self.electronics_j_per_bit if own is None else own)

    @cached_property
    def cycle_j(self) -> float:
        """Eq. 3.12 for one cycle: switching, and leakage for as long as the cycle lasts."""
        if self.cpu_w is not None:
            return self.cpu_w / self.cpu_hz
        if self.cpu_j_per_cycle is not None:
            return self.cpu_j_per_cycle
        volts = self.cpu_hz / HERTZ_PER_VOLT + THRESHOLD_V
        leakage_w = volts * LEAKAGE_A * math.exp(volts / (LEAKAGE_SLOPE * THERMAL_V))
        return CAPACITANCE_F * volts**2 + leakage_w / self.cpu_hz


class Battery:
    """Pays one-off costs, and a steady drain such as that of a `Watch`."""

    __slots__ = ("_credit_j", "_drain_w", "_settled_s", "left_j")

    def __init__(self, charge_j: float) -> None:
        self.left_j = charge_j
        self._credit_j = 0.0
        self._drain_w = 0.0
        self._settled_s = 0.0

    @property
    def empty_s(self) -> float:
        """When the steady drain alone will have emptied it."""
        if not self._drain_w:
            return math.inf
        return self._settled_s + (self.left_j + self._credit_j) / self._drain_w

    def pay(self, now_s: float, cost_j: float = 0.0) -> bool:
        """Returns whether any charge is left."""
        if now_s > self._settled_s:
            cost_j += self._drain_w * (now_s - self._settled_s)
            self._settled_s = now_s
        if self._credit_j and cost_j > 0:
            cost_j -= self._credit_j
            self._credit_j, cost_j = max(0.0, -cost_j), max(0.0, cost_j)
        if cost_j < self.left_j:
            self.left_j -= cost_j
            return True
        self.left_j = 0.0
        return False

    def credit(self, overpaid_j: float) -> None:
        """It is set against later costs, since a battery's level never rises."""
        self._credit_j += overpaid_j

    def drain_at(self, now_s: float, watts: float) -> None:
        self.pay(now_s)
        self._drain_w = watts
