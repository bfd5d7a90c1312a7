"""The thesis's radios on the medium: CSMA/CA, and no frame survives another."""

from collections.abc import Sequence

from motefield.network.mac.medium import Absence, Medium, MediumHost
from motefield.network.mac.thesis.csma import Csma
from motefield.network.phy.air import Air
from motefield.network.phy.channel_faults import ChannelFaults
from motefield.network.phy.transmissions import Transmission
from motefield.network.vocabulary.frames import Frame


class ThesisMedium(Medium):
    def __init__(self, host: MediumHost, air: Air, faults: ChannelFaults) -> None:
        super().__init__(host, air, faults)
        self._csma = Csma(self, air.seed, air.radio.frame_bits, air.radio.tuning.number)
        self._held: dict[int, list[Frame]] = {}  # what each paused station had queued

    def queue(self, now_s: float, frame: Frame) -> None:
        if self.air.radio.collisions:
            self._csma.send(now_s, frame)
        elif sent := self.put_on_air(now_s, frame, 0.0):
            self.end(now_s, sent)

    def stop(self, now_s: float, station: int, absence: Absence) -> None:
        super().stop(now_s, station, absence)
        queued = self._csma.withdraw(station)
        self._held[station] = queued if absence == "paused" else []

    def resume(self, now_s: float, station: int) -> None:
        super().resume(now_s, station)
        for frame in self._held.pop(station):
            self.queue(now_s, frame)

    def cut_off(self, now_s: float) -> None:
        super().cut_off(now_s)
        for frame in self._csma.on_air():
            for dst in frame.receivers:
                self.drop(now_s, frame, dst, "ended")

    def hand_over(self, now_s: float, sent: Transmission, receivers: Sequence[int]) -> None:
        self.host.ask_all(now_s, receivers, "receive", sent.frame, sent.end_s, sent.stamp_s, sent)

    # For `Csma`.

    def put_on_air(self, now_s: float, frame: Frame, airtime_s: float) -> Transmission | None:
        """None if its station no longer wants to send it."""
        if frame.src in self.down or not self.host.ask(
            now_s, frame.src, "on_air", frame, airtime_s
        ):
            return None
        self.begin(sent := Transmission(frame, now_s, airtime_s, now_s + airtime_s))
        return sent

    def end(self, now_s: float, sent: Transmission, cause: str | None = None) -> None:
        receivers = sent.frame.receivers
        lost = dict.fromkeys(receivers, cause) if cause else {}
        for other in sent.overlaps:
            lost |= {dst: "collision" for dst in receivers if other.disturbs(dst, sent.channel)}
        if self.overhearers and not cause:
            heard = [
                dst
                for dst in self.bystanders(sent)
                if not any(other.disturbs(dst, sent.channel) for other in sent.overlaps)
                and self.is_overheard(now_s, sent, dst)
            ]
            self.at(
                now_s + self.places[sent.src].radio.latency_ms / 1000,
                self.tell_bystanders,
                sent,
                heard,
            )
        self.carry(now_s, sent, receivers, lost)
