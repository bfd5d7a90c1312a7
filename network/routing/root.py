"""The sink's part in routing: it starts each flood of routes."""

from motefield.network.mac.link import Link
from motefield.network.vocabulary.effects import ALL
from motefield.network.vocabulary.frames import Advert


class Root:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._number = -1  # of its newest advert

    def on_advert(self, now_s: float, sender: int, advert: Advert) -> None:
        """Nothing is flooded until a node asks, so a scheme that never routes pays nothing."""
        routing = self._link.place.radio.routing
        if advert.hops is not None or routing == "gpsr":
            return
        if routing == "dsdv":
            if self._number < 0:
                self._renew(now_s)
        elif advert.number > self._number:
            self._advertise(now_s, advert.number + 1)
        else:
            self._link.broadcast(now_s, [sender], Advert(self._number, 0, to_all=False), merge=True)

    def _renew(self, now_s: float) -> None:
        self._advertise(now_s, 0)
        self._link.timers.set(self, now_s + self._link.place.radio.advert_s, self._renew)

    def _advertise(self, now_s: float, least_number: int) -> None:
        # Numbered by the clock, so that a restarted sink's routes are the newest.
        self._number = max(2 * round(now_s * 1000), least_number)
        place = self._link.place
        audience = place.neighbours.ids.tolist() if place.links == "exact" else ALL
        self._link.broadcast(now_s, audience, Advert(self._number, 0, to_all=True))
