"""The true links of a run, by its model of propagation. No station can see them."""

from collections.abc import Iterator

from motefield.network.phy.propagation.model import Footprint, Ground, Propagation
from motefield.network.phy.settings import Radio
from motefield.network.util.bounded_dict import remember
from motefield.network.vocabulary.frames import SINK, Tuning

MOST_KEPT = 4096  # footprints
LONG_HAUL_DBM = -40.0


class Links:
    def __init__(
        self, radio: Radio, model: Propagation, ground: Ground, mobiles: tuple[int, ...] = ()
    ) -> None:
        """The `mobiles` reach each other and the sink from anywhere, as if by telephone."""
        self.model, self._tuning = model, radio.tuning
        self.are_lasting = model.is_lasting and ground.is_still
        self.long_haul = frozenset((SINK, *mobiles) if mobiles else ())
        self.retuned: set[int] = set()  # the stations that have had a tuning of their own
        self._kept: dict[int | tuple[int, Tuning], Footprint] = {}

    def footprint(self, src: int, t_s: float, tuning: Tuning | None = None) -> Footprint:
        """With no `tuning`, that with which every radio starts."""
        if footprint := self._kept.get(key := (src, tuning) if tuning else src):
            return footprint
        footprint = self.model.footprint(src, t_s, tuning or self._tuning)
        if src in self.long_haul:
            signals_dbm = {**footprint.signals_dbm}
            signals_dbm |= dict.fromkeys(sorted(self.long_haul - {src}), LONG_HAUL_DBM)
            sensed = {one for one in signals_dbm if one in footprint.sensed} | self.long_haul
            footprint = Footprint(signals_dbm, sensed)
        if self.are_lasting:
            remember(self._kept, key, footprint, MOST_KEPT)
        return footprint

    def away_from(self, src: int, t_s: float) -> Iterator[tuple[int, float, float]]:
        """Each link's other end, its mean signal in dBm, and its delivery ratio."""
        footprint = self.footprint(src, t_s)
        for dst, signal_dbm in footprint.signals_dbm.items():
            yield dst, signal_dbm, self.model.ratio(footprint, dst)
