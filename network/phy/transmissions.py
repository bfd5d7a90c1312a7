"""What is on the air: which frames overlap, and what carrier sense finds."""

from collections import deque

from motefield.network.phy.propagation.model import Footprint
from motefield.network.vocabulary.frames import Frame

SENSED_S = 0.5  # how far back `busy_share` looks
LONGEST_ASSESSMENT_S = 0.001
ROUNDING_S = 1e-9


class Transmission:
    """One frame on the air, or a train of its copies."""

    __slots__ = (
        *("airtime_s", "channel", "end_s", "faded_dbm", "footprint", "frame", "is_train", "locks"),
        *("order", "overlaps", "src", "stamp_s", "start_s"),
    )

    order: int
    channel: int
    footprint: Footprint
    stamp_s: float  # the sender's clock as the first copy ends

    def __init__(self, frame: Frame, start_s: float, airtime_s: float, end_s: float) -> None:
        self.frame, self.src = frame, frame.src
        self.start_s, self.airtime_s = start_s, airtime_s
        self.end_s = end_s  # a train may be cut short
        self.is_train = end_s > start_s + airtime_s
        self.overlaps: list[Transmission] = []  # anywhere in the field
        self.locks: dict[int, bool] = {}  # by receiver, once it is known whether that locked on
        self.faded_dbm: dict[int, float] = {}  # by receiver, where a copy's strength was drawn

    def __call__(self, receiver: int) -> float:
        """The strength of its copy there, in dBm."""
        return self.faded_dbm.get(receiver) or self.footprint.signals_dbm[receiver]

    def disturbs(self, station: int, channel: int) -> bool:
        """Whether it keeps that station from hearing another frame on that channel."""
        return station in self.footprint.sensed if channel == self.channel else station == self.src


class Transmissions:
    def __init__(self) -> None:
        self._latest: list[Transmission] = []  # on the air, or just ended
        self._recent: deque[Transmission] = deque()
        self._count = 0

    def add(self, new: Transmission) -> None:
        start_s, latest, recent = new.start_s, [], self._recent
        new.order = self._count = self._count + 1
        for one in self._latest:
            if one.end_s > start_s - LONGEST_ASSESSMENT_S:
                latest.append(one)
                if one.end_s > start_s + ROUNDING_S:
                    one.overlaps.append(new)
                    new.overlaps.append(one)
        latest.append(new)
        self._latest = latest
        recent.append(new)
        while recent[0].end_s < start_s - SENSED_S:
            recent.popleft().overlaps.clear()  # or a busy channel would chain them all together

    def is_clear(self, station: int, channel: int, since_s: float) -> bool:
        """A train counts as busy throughout, as ContikiMAC assesses often enough to find it."""
        for one in self._latest:
            if one.end_s > since_s and one.disturbs(station, channel):
                return False
        return True

    def busy_share(self, station: int, channel: int, now_s: float) -> float:
        """The share of recent time in which others' frames were in the station's range."""
        from_s = now_s - SENSED_S
        times_s = [
            min(one.end_s, now_s) - max(one.start_s, from_s)
            for one in self._recent
            if one.end_s > from_s and one.src != station and one.disturbs(station, channel)
        ]
        return min(1.0, sum(times_s) / SENSED_S)
