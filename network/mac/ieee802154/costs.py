"""Prices the times that 802.15.4 radios spend in each state, and has the batteries pay.

A station itself pays for what is steady: its checks, or a radio that is kept on.
"""

import math

import numpy as np

from motefield.network.mac.ieee802154.overhearing import Array, Nodes, Overhearing
from motefield.network.mac.ieee802154.transceiver import Transceiver
from motefield.network.mac.medium import MediumHost
from motefield.network.phy.air import Air
from motefield.network.phy.ieee802154 import CHECK_S, COPY_GAP_S
from motefield.network.phy.placement import Placement
from motefield.network.phy.transmissions import Transmission
from motefield.network.vocabulary.records import Event

MOST_LISTED = 1 << 14  # so that the arrays stay in the processor's cache


class Costs:
    def __init__(self, host: MediumHost, air: Air) -> None:
        self._host, self._air, self._draws = host, air, air.draws
        self.overhearing = Overhearing(air)
        self._radios: dict[int, Transceiver] = {}  # of the fixed nodes that have used theirs
        self._billed_j = np.zeros(air.fixed_nodes)
        self._unbilled_s = 0.0  # on the air, in the whole field
        self._transmit_w = air.draws.transmit_w(air.radio.power_dbm)
        most_w = max(self._transmit_w, air.draws.receive_w) + air.draws.serve_w
        self._most_unbilled_s = air.draws.unnoticed_j / 2 / most_w if most_w else math.inf

    def radio_of(self, place: Placement) -> Transceiver:
        """Called once for each station."""
        has_battery = 0 <= place.id < self._air.fixed_nodes
        times_s = self.overhearing.on_and_off_s[place.id] if has_battery else np.zeros(2)
        sleeps = place.radio.is_raw or place.sleeps(place.id)
        radio = Transceiver(sleeps, self._draws.crystal_s, times_s)
        if has_battery:
            self._radios[place.id] = radio
        return radio

    def on_sent(self, now_s: float, radio: Transceiver, sent: Transmission) -> None:
        """`sent` has its final end."""
        kind, sent_s, length_s = sent.frame.kind, sent.airtime_s, sent.end_s - sent.start_s
        if sent.is_train:
            copies, rest_s = divmod(length_s, sent_s + COPY_GAP_S)
            sent_s = copies * sent_s + min(rest_s, sent_s)
        radio.sent_s += sent_s
        radio.served_s += length_s
        if kind in self._draws.free_kinds:
            return
        tuning = sent.frame.tuning
        sent_j = sent_s * (self._draws.transmit_w(tuning.power_dbm) if tuning else self._transmit_w)
        radio.paid_j += sent_j
        if self._draws.is_itemised and sent.src in self._radios:
            tally = {"name": f"{kind}_j", "value": sent_j}
            self._host.note(Event(now_s, sent.src, "tally", tally))
        self.overhearing.add(sent)
        self._unbilled_s += length_s
        if self._unbilled_s > self._most_unbilled_s or self.overhearing.listed > MOST_LISTED:
            self._bill(now_s)

    def spent(self, now_s: float) -> Array:
        """It bills nobody, so that watching a run does not change it."""
        self.overhearing.work_through()
        return self._priced(now_s, np.arange(self._air.fixed_nodes))

    def settle(self, now_s: float, node: int) -> float:
        if node not in self._radios:  # as it is about to begin its first life, or has no battery
            return 0.0
        self.overhearing.work_through()
        self._billed_j[node] = spent_j = self._priced(now_s, np.array([node]))[0, :-1].sum()
        return float(spent_j)

    def _bill(self, now_s: float) -> None:
        nodes, self._unbilled_s = self.overhearing.take_involved(), 0.0
        owed_j = self._priced(now_s, nodes)[:, :-1].sum(axis=1) - self._billed_j[nodes]
        is_due = owed_j > self._draws.unnoticed_j / 2
        self._billed_j[nodes[is_due]] += owed_j[is_due]
        for node, cost_j in zip(nodes[is_due].tolist(), owed_j[is_due].tolist(), strict=True):
            self._host.bill(now_s, node, cost_j)

    def _priced(self, now_s: float, nodes: Nodes) -> Array:
        """A row for each node, in the order of `SPENT`."""
        own_s = np.zeros((len(nodes), 5))
        for row, node in enumerate(nodes.tolist()):
            if radio := self._radios.get(node):
                radio.settle(now_s)
                own_s[row] = (
                    radio.sent_s,
                    radio.paid_j,
                    radio.woken_s,
                    radio.crystal_s,
                    radio.served_s,
                )
        sent_s, paid_j, on_s, crystal_s, served_s = own_s.T
        on_s *= 1 - CHECK_S * self._air.radio.check_hz  # which the station has paid for
        awake_s, woken_s = self.overhearing.awake_s[nodes], self.overhearing.woken_s[nodes]
        draws = self._draws
        costs = (
            paid_j,
            (awake_s + woken_s) * draws.receive_w,
            (on_s - sent_s - awake_s) * draws.listen_w + crystal_s * draws.crystal_w,
            (served_s + woken_s) * draws.serve_w,
            on_s + woken_s,
        )
        return np.stack(costs, axis=1)
