"""The channel: drops, delays or duplicates a frame on one hop. No scheme can see it."""

from motefield.network.phy.air import Air
from motefield.network.phy.bursts import level_of
from motefield.network.phy.channel_faults import ChannelFaults
from motefield.network.phy.placement import Placement
from motefield.network.phy.transmissions import Transmission
from motefield.network.util.randomness import Stream


class Channel:
    """The links that lead away from one station. Each `purpose` has random draws of its own."""

    def __init__(
        self, air: Air, place: Placement, channel_faults: ChannelFaults, purpose: str = "link"
    ) -> None:
        self._air, self._model, self._place, self._purpose = air, air.links.model, place, purpose
        self.channel_faults = channel_faults
        self._streams: dict[int, Stream] = {}
        self._retuned = air.links.retuned  # any of them may reach, and be answered, out of range
        self._is_exact = air.is_as_expected and not self._model.loses

    def sure_delay_s(self) -> float | None:
        """The delay of every copy of a frame, if nothing can lose one or vary it."""
        radio, faults = self._place.radio, self.channel_faults
        if radio.loss or faults.message_faults or faults.obstacles or self._retuned:
            return None
        return radio.latency_ms / 1000 if self._is_exact and radio.is_steady else None

    def carry(self, now_s: float, sent: Transmission, dst: int) -> str | tuple[float, ...]:
        """The delay of each copy of a frame that ends now, or the cause of its loss."""
        radio, channel_faults = self._place.radio, self.channel_faults
        is_calm = now_s >= channel_faults.calm_s
        if (self._retuned or not self._is_exact) and (cause := self._fade(sent, dst, is_calm)):
            return cause
        if radio.loss and not is_calm:
            when = radio.memory_s and now_s / radio.memory_s
            level = (
                level_of(self._air.seed, sent.src, dst, when) if radio.memory_s else self._draw(dst)
            )
            if level < radio.loss:
                return "loss"
        delays_s: tuple[float, ...] = (self._delay_s(dst),)
        if radio.duplicate and self._draw(dst) < radio.duplicate:
            delays_s += (self._delay_s(dst),)
        if channel_faults.message_faults:
            if (hold_s := self._hold_s(now_s, dst, sent.frame.kind)) is None:
                return "fault"
            delays_s = tuple([delay_s + hold_s for delay_s in delays_s])
        if channel_faults.obstacles and not {sent.src, dst} <= self._air.links.long_haul:
            src_end, dst_end = ((one, self._air.position(one, now_s)) for one in (sent.src, dst))
            times_s = [now_s + delay_s for delay_s in (0, *delays_s)]
            return channel_faults.blockage(src_end, dst_end, sent.channel, *times_s) or delays_s
        return delays_s

    def _fade(self, sent: Transmission, dst: int, is_calm: bool) -> str | None:
        if dst not in sent.footprint.signals_dbm:
            return "range"
        if not self._model.loses:
            return None
        signal_dbm = self._model.arrival_dbm(sent.footprint, dst, self._stream, is_calm)
        if signal_dbm is None:
            return self._model.cause
        sent.faded_dbm[dst] = signal_dbm
        return None

    def _hold_s(self, now_s: float, dst: int, kind: str) -> float | None:
        """None if a fault drops the frame. A heal or the calm phase releases a held frame."""
        longest_s = 0.0
        for fault in self.channel_faults.message_faults:
            if fault.applies(now_s, self._place.id, kind) and (
                fault.chance == 1 or self._draw(dst) < fault.chance
            ):
                if fault.hold_s is None:
                    return None
                longest_s = max(longest_s, min(fault.hold_s, fault.schedule.until_s - now_s))
        return longest_s

    def _delay_s(self, dst: int) -> float:
        radio = self._place.radio
        delay_ms = radio.latency_ms
        if radio.jitter_ms:
            delay_ms += radio.jitter_ms * self._draw(dst)
        if radio.reorder and self._draw(dst) < radio.reorder:
            delay_ms += radio.reorder_ms * self._draw(dst)
        return delay_ms / 1000

    def _draw(self, dst: int) -> float:
        return (self._streams.get(dst) or self._stream(dst)).uniform()

    def _stream(self, dst: int) -> Stream:
        if dst not in self._streams:
            place = self._place
            self._streams[dst] = Stream(place.seed, self._purpose, place.id, dst, place.life)
        return self._streams[dst]
