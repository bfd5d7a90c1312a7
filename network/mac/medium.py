"""The medium: the air, and the radio chip of every station. All engines run the same one.

It decides when a frame goes on the air, and who gets it when. It goes by a frame's length and
audience, and never reads its data. A standard extends it with a way of getting the channel, and a
rule for frames that overlap.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from motefield.network.phy.air import Air
from motefield.network.phy.channel import Channel
from motefield.network.phy.channel_faults import ChannelFaults
from motefield.network.phy.placement import Placement
from motefield.network.phy.settings import Radio
from motefield.network.phy.transmissions import Transmission, Transmissions
from motefield.network.vocabulary.clocks import LocalClock
from motefield.network.vocabulary.frames import COMMON_KINDS, Frame, Tuning
from motefield.network.vocabulary.outputs import KeptOn, Overhears
from motefield.network.vocabulary.records import Event, Reception, Sent

Absence = Literal["dead", "paused"]
#: The columns of `Medium.spent`.
SPENT = ("transmit_j", "receive_j", "listen_j", "processor_j", "on_s")


class MediumHost(Protocol):
    """What the medium needs of an engine."""

    at: Callable[..., None]  # is given a time, an action and the action's other arguments

    @property
    def record(self) -> Callable[[Reception], None]: ...

    def record_sent(self, sent: Sent) -> None: ...

    def note(self, event: Event) -> None: ...

    def bill(self, now_s: float, node: int, cost_j: float) -> None:
        """Have a node's battery pay, once the present event is over."""

    def pending(self, action: Callable[..., None]) -> list[tuple[Any, ...]]:
        """The arguments of each call of `action` that is still to come."""

    def ask(self, now_s: float, id: int, turn: str, *arguments: Any) -> Any:
        """Call a method of a `Station`, carry out its outputs, and return its answer."""

    def tell(self, now_s: float, id: int, turn: str, *arguments: Any) -> None:
        """The same, but the turn waits if the station is paused."""

    def ask_all(self, now_s: float, ids: Sequence[int], turn: str, *arguments: Any) -> list[Any]:
        """As `ask`, for several. On a real engine they work at once."""


class Medium(ABC):
    def __init__(self, host: MediumHost, air: Air, faults: ChannelFaults) -> None:
        self.host, self.at, self.air = host, host.at, air
        self.places: dict[int, Placement] = {}
        self.down: dict[int, Absence] = {}
        self.clocks: dict[int, LocalClock] = {}  # those that are not true
        self.transmissions = Transmissions()
        self._faults = faults
        self._channels: dict[int, Channel] = {}
        self._first_channel = air.radio.tuning.number
        self._tuned: dict[int, tuple[int, float]] = {}  # each station's channel, and since when
        self.overhearers: set[int] = set()
        self._side_channels: dict[int, Channel] = {}  # to those, by the sender
        #: For the stations' outputs that set their radios, by type.
        self.handlers: dict[type, Callable[[float, int, Any], object]] = {
            KeptOn: lambda now_s, station, kept: self.keep_on(now_s, station, kept.until_s),
            Tuning: self.tune,
            Overhears: lambda _, station, __: self.overhearers.add(station),
        }

    # For the engine.

    def send(self, now_s: float, frame: Frame) -> None:
        if frame.is_to_all and (frame.tuning or not self.air.is_as_expected):
            reached = self.air.links.footprint(frame.src, now_s, frame.tuning).signals_dbm
            frame = frame._replace(receivers=tuple(reached))
        self.queue(now_s, frame)

    def tune(self, now_s: float, station: int, tuning: Tuning) -> None:
        self.air.links.retuned.add(station)
        if tuning.number != self.channel_at(station):
            self._tuned[station] = tuning.number, now_s

    def channel_at(self, station: int) -> int:
        return self._tuned[station][0] if station in self._tuned else self._first_channel

    def switch_on(self, now_s: float, place: Placement, charge_j: float) -> None:
        self.places[place.id] = place
        for of_last_life in (
            self.down,
            self.clocks,
            self._channels,
            self._side_channels,
            self._tuned,
        ):
            of_last_life.pop(place.id, None)
        self.overhearers.discard(place.id)

    def stop(self, now_s: float, station: int, absence: Absence) -> None:
        """A single frame that it has on the air stays there."""
        self.down[station] = absence

    def resume(self, now_s: float, station: int) -> None:
        del self.down[station]

    def keep_on(self, now_s: float, station: int, until_s: float) -> None:  # noqa: B027
        """For a radio that may sleep."""

    def change_radio(self, radio: Radio) -> None:
        for place in self.places.values():
            place.change_radio(radio)

    def cut_off(self, now_s: float) -> None:
        """The run ends. Each copy that is still here is recorded as dropped."""
        for sent, receivers in self.host.pending(self._arrive):
            for dst in receivers:
                self.drop(now_s, sent.frame, dst, "ended")

    def spent(self, now_s: float) -> NDArray[np.float64] | None:
        """For each fixed node, the costs that it does not meter by itself, if there are any."""
        return None

    def settle(self, now_s: float, node: int) -> float:
        """The sum of a node's `spent` joules, which it will now not be asked for."""
        return 0.0

    # For a standard.

    @abstractmethod
    def queue(self, now_s: float, frame: Frame) -> None:
        """Get the channel for it."""

    def channel_of(self, frame: Frame) -> int:
        return frame.tuning.number if frame.tuning else self._first_channel

    @abstractmethod
    def hand_over(self, now_s: float, sent: Transmission, receivers: Sequence[int]) -> None:
        """These radios have had a whole copy."""

    def begin(self, sent: Transmission) -> None:
        aired_s, tuning = sent.start_s + sent.airtime_s, sent.frame.tuning
        sent.channel = tuning.number if tuning else self._first_channel
        sent.footprint = self.air.links.footprint(sent.src, sent.start_s, tuning)
        clock = self.clocks.get(sent.src)
        sent.stamp_s = clock.local_s(aired_s) if clock else aired_s
        if self.air.radio.collisions and sent.airtime_s:
            self.transmissions.add(sent)

    def carry(
        self, now_s: float, sent: Transmission, receivers: Sequence[int], lost: Mapping[int, str]
    ) -> None:
        """A copy has ended for these. `lost` has the cause for those that could not hear it."""
        frame = sent.frame
        channel = self._channels.get(frame.src) or self._new_channel(frame.src)
        if self._tuned or frame.tuning:
            lost = {
                **lost,
                **{dst: "channel" for dst in receivers if not self._is_tuned(sent, dst)},
            }
        if not lost and (delay_s := channel.sure_delay_s()) is not None:
            self._deliver(now_s, delay_s, sent, receivers)
            return
        together: dict[tuple[float, int], list[int]] = defaultdict(list)
        for dst in receivers:
            # The channel draws first, so that collisions do not alter the configured loss.
            outcome = channel.carry(now_s, sent, dst)
            if isinstance(outcome, str):
                self.drop(now_s, frame, dst, outcome)
            elif dst in lost:
                self.drop(now_s, frame, dst, lost[dst])
            else:
                for repeat, delay_s in enumerate(outcome):
                    together[delay_s, repeat].append(dst)
        for (delay_s, _), some in together.items():
            self._deliver(now_s, delay_s, sent, some)

    def drop(self, now_s: float, frame: Frame, dst: int, cause: str) -> None:
        self.host.record(Reception(now_s, dst, frame.kind, frame.src, frame.seq, cause))

    def bystanders(self, sent: Transmission) -> list[int]:
        """The stations that want frames which are meant for others, and may get this one."""
        frame = sent.frame
        if frame.kind in COMMON_KINDS or frame.is_to_all:
            return []
        wanting, meant = self.overhearers, set(frame.receivers)
        return [one for one in sent.footprint.signals_dbm if one in wanting and one not in meant]

    def is_overheard(self, now_s: float, sent: Transmission, dst: int) -> bool:
        """A copy has ended at a bystander, and has met no other frame. The journal has no line."""
        if not (channel := self._side_channels.get(sent.src)):
            given = self.air, self.places[sent.src], self._faults
            channel = self._side_channels[sent.src] = Channel(*given, "overheard")
        is_listening = (
            dst in self.overhearers and dst not in self.down and self._is_tuned(sent, dst)
        )
        return is_listening and not isinstance(channel.carry(now_s, sent, dst), str)

    def tell_bystanders(self, now_s: float, sent: Transmission, stations: Sequence[int]) -> None:
        if stations := [one for one in stations if one not in self.down]:
            aired_s = sent.start_s + sent.airtime_s
            self.host.ask_all(now_s, stations, "overhear", sent.frame, aired_s, sent.stamp_s, sent)

    def _is_tuned(self, sent: Transmission, dst: int) -> bool:
        """A sender awaits its acknowledgement on its frame's channel, wherever it listens after."""
        channel, since_s = self._tuned.get(dst, (self._first_channel, 0.0))
        was_in_time = since_s <= sent.start_s or sent.is_train
        return sent.frame.kind == "Ack" or (channel == sent.channel and was_in_time)

    def _deliver(
        self, now_s: float, delay_s: float, sent: Transmission, receivers: Sequence[int]
    ) -> None:
        if delay_s or not sent.airtime_s:  # or else answers with no latency would nest
            self.at(now_s + delay_s, self._arrive, sent, receivers)
        else:
            self._arrive(now_s, sent, receivers)

    def _arrive(self, now_s: float, sent: Transmission, receivers: Sequence[int]) -> None:
        if self.down or self._faults.obstacles:
            receivers = [dst for dst in receivers if self._can_arrive(now_s, sent, dst)]
        if receivers:
            self.hand_over(now_s, sent, receivers)

    def _can_arrive(self, now_s: float, sent: Transmission, dst: int) -> bool:
        cause: str | None = self.down.get(dst)
        if self._faults.obstacles:
            channel = self._channels.get(sent.src) or self._new_channel(sent.src)
            cause = channel.blockage(now_s, sent, dst) or cause
        if cause:
            self.drop(now_s, sent.frame, dst, cause)
        return not cause

    def _new_channel(self, station: int) -> Channel:
        channel = self._channels[station] = Channel(self.air, self.places[station], self._faults)
        return channel
