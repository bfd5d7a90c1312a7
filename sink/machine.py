"""The sink's side of the protocol."""

from network.frames import Advert, Message, Report
from network.outputs import Keep
from network.station import Station


class Sink(Station):
    """Has every estimate stored before it is acknowledged. It is on mains power."""

    def start(self, now_s: float) -> None:
        if self.place.radio.routing == "dsdv":
            self._advertise(now_s)

    def _advertise(self, now_s: float) -> None:
        # Numbered by the clock, so that a restarted sink's routes are the newest.
        advert = Advert(2 * round(now_s * 1000), 0, to_all=True)
        self.broadcast(self.place.neighbours.ids.tolist(), advert)
        self.timers.set("advert", now_s + self.place.radio.advert_s, self._advertise)

    def _on_message(self, now_s: float, src: int, message: Message) -> None:
        if isinstance(message, Report):
            self._outputs.append(Keep(message.estimate, now_s))
