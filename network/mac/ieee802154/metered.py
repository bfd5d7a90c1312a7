"""What all media of 802.15.4 radios share: interference, and the accounts of their time."""

from abc import abstractmethod

from motefield.network.mac.ieee802154.costs import Costs
from motefield.network.mac.ieee802154.overhearing import Array
from motefield.network.mac.medium import Absence, Medium, MediumHost
from motefield.network.phy.air import Air
from motefield.network.phy.channel_faults import ChannelFaults
from motefield.network.phy.interference import Interference
from motefield.network.phy.placement import Placement
from motefield.network.vocabulary.frames import Tuning


class MeteredMedium(Medium):
    def __init__(self, host: MediumHost, air: Air, faults: ChannelFaults) -> None:
        super().__init__(host, air, faults)
        self._costs = Costs(host, air)
        self._interference = Interference(air)

    def switch_on(self, now_s: float, place: Placement, charge_j: float) -> None:
        super().switch_on(now_s, place, charge_j)
        self._costs.overhearing.on_life(place.id, is_up=True)
        self._costs.overhearing.on_tuned(place.id, self.channel_at(place.id))

    def stop(self, now_s: float, station: int, absence: Absence) -> None:
        super().stop(now_s, station, absence)
        self._stop_chip(now_s, station, absence)
        if absence == "dead":
            self._costs.overhearing.on_life(station, is_up=False)

    def tune(self, now_s: float, station: int, tuning: Tuning) -> None:
        super().tune(now_s, station, tuning)
        self._costs.overhearing.on_tuned(station, tuning.number)

    def spent(self, now_s: float) -> Array:
        return self._costs.spent(now_s)

    def settle(self, now_s: float, node: int) -> float:
        return self._costs.settle(now_s, node)

    @abstractmethod
    def _stop_chip(self, now_s: float, station: int, absence: Absence) -> None:
        """Before the accounts of a dead station close."""
