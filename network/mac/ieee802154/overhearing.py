"""Adds up how long each node's 802.15.4 radio has been receiving, whomever the frames were for.

A frame reaches over a hundred nodes. So frames are only listed as they end, and then worked
through many at a time, in arrays with an item for each frame at each node.
"""

import numpy as np
from numpy.typing import NDArray

from motefield.network.phy.air import Air
from motefield.network.phy.ieee802154 import COPY_GAP_S, first_check_s
from motefield.network.phy.transmissions import Transmission
from motefield.network.util.bounded_dict import remember
from motefield.network.vocabulary.frames import Tuning

Array = NDArray[np.float64]
Nodes = NDArray[np.integer]

MOST_SENDERS_KEPT = 4096


class Overhearing:
    def __init__(self, air: Air) -> None:
        self._air, self._may_sleep = air, air.radio.may_sleep
        count, self._interval_s = air.fixed_nodes, air.radio.check_interval_s
        self.awake_s = np.zeros(count)  # receiving, in time for which the radio was on anyway
        self.woken_s = np.zeros(count)  # on, because a check found the channel busy
        #: When each radio last went on, and goes off. Both are infinite while its node is dead.
        self.on_and_off_s = np.full((count, 2), np.inf)
        sleepers = range(count if self._interval_s else 0)
        self.phases_s = np.array([first_check_s(air.seed, n, self._interval_s) for n in sleepers])
        self.listed = 0  # items, since `take_involved`
        self._is_involved = np.zeros(count, dtype=bool)
        self._heard_until_s, self._woken_until_s = np.zeros(count), np.zeros(count)
        self._around: dict[tuple[int, Tuning | None], Nodes] = {}
        self._channels: Nodes | None = None  # by node, once any has left the first
        self._frames: list[float] = []  # five numbers for each
        self._nodes: list[Nodes] = []
        self._states: list[Array] = []  # of those nodes, for each frame, if radios can sleep

    def add(self, sent: Transmission) -> None:
        if (nodes := self._around.get((sent.src, sent.frame.tuning))) is None:
            nodes = self._nodes_around(sent)
        if self._channels is not None:
            nodes = nodes[(self._channels[nodes] == sent.channel) | (nodes == sent.src)]
        self._frames += sent.src, sent.start_s, sent.airtime_s, sent.end_s, sent.frame.kind == "Ack"
        self._nodes.append(nodes)
        if self._may_sleep:
            self._states.append(self.on_and_off_s.take(nodes, 0))
        self.listed += len(nodes) + 1

    def on_life(self, node: int, is_up: bool) -> None:
        if 0 <= node < self._air.fixed_nodes:
            self.work_through()
            self.on_and_off_s[node] = (0.0, 0.0 if self._may_sleep else np.inf) if is_up else np.inf

    def on_tuned(self, node: int, channel: int) -> None:
        if self._channels is None and channel != (first := self._air.radio.tuning.number):
            self._channels = np.full(self._air.fixed_nodes, first)
        if self._channels is not None and 0 <= node < self._air.fixed_nodes:
            self._channels[node] = channel

    def take_involved(self) -> Nodes:
        """The nodes that may have sent or heard since this was last called."""
        self.work_through()
        nodes, self.listed = np.flatnonzero(self._is_involved), 0
        self._is_involved[nodes] = False
        return nodes

    def work_through(self) -> None:
        """Time in which frames overlap counts once."""
        frames, around, states = self._frames, self._nodes, self._states
        self._frames, self._nodes, self._states = [], [], []
        if not any(map(len, around)):
            return
        nodes = np.concatenate(around)
        order = nodes.astype(np.min_scalar_type(len(self.awake_s))).argsort(kind="stable")
        rows = np.arange(len(around)).repeat(list(map(len, around)))[order]
        times_s = np.concatenate(states) if states else self.on_and_off_s.take(nodes, 0)
        nodes, (on_s, off_s) = nodes[order], times_s.take(order, 0).T
        src, start_s, airtime_s, end_s, is_ack = (
            np.fromiter(frames, float).reshape(-1, 5).T.take(rows, 1)
        )
        can_hear = (nodes != src) & (on_s < np.inf)
        # An acknowledgement is listed before the train that it answers, and hides none of that.
        heard_s = _latest_before(nodes, end_s * (1 - is_ack), self._heard_until_s)
        period_s = airtime_s + COPY_GAP_S
        filled = airtime_s / np.minimum(period_s, np.maximum(airtime_s, end_s - start_s))
        awake_s = filled * _overlap_s(np.maximum(heard_s, start_s), end_s, on_s, off_s)
        self.awake_s += np.bincount(nodes, awake_s * can_hear, len(self.awake_s))
        if self._interval_s:
            # A radio whose check meets a copy stays on until it has had a whole one, or none comes.
            check_s = (self.phases_s[nodes] - start_s) % self._interval_s
            until_s = np.minimum(
                start_s + np.ceil(check_s / period_s) * period_s + airtime_s, end_s
            )
            until_s *= can_hear & (until_s > start_s + check_s)
            from_s = _latest_before(nodes, until_s, self._woken_until_s).clip(start_s + check_s)
            woken_s = (until_s - from_s).clip(0) - _overlap_s(from_s, until_s, on_s, off_s)
            self.woken_s += np.bincount(nodes, woken_s, len(self.woken_s))
        self._is_involved[nodes] = True

    def _nodes_around(self, sent: Transmission) -> Nodes:
        """With the sender, which hears nothing while it sends."""
        src = sent.src
        nodes = np.fromiter(iter(sent.footprint.sensed), int)
        nodes = np.append(nodes[nodes != src], src)
        nodes = nodes[(nodes >= 0) & (nodes < self._air.fixed_nodes)]
        if self._air.links.are_lasting:
            remember(self._around, (src, sent.frame.tuning), nodes, MOST_SENDERS_KEPT)
        return nodes


def _latest_before(nodes: Nodes, times_s: Array, latest_s: Array) -> Array:
    """For each item, the latest time of its node's earlier ones. `latest_s` carries those on."""
    # Complex numbers compare by their real parts first, so the maximum starts anew at each node.
    running_s = np.maximum(np.maximum.accumulate(nodes + 1j * times_s).imag, latest_s[nodes])
    is_last = np.append(nodes[1:] != nodes[:-1], True)
    before_s: Array = np.where(np.roll(is_last, 1), latest_s[nodes], np.roll(running_s, 1))
    latest_s[nodes[is_last]] = running_s[is_last]
    return before_s


def _overlap_s(from_s: Array, until_s: Array, on_s: Array, off_s: Array) -> Array:
    overlap_s: Array = (np.minimum(until_s, off_s) - np.maximum(from_s, on_s)).clip(0)
    return overlap_s
