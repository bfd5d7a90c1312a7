"""The sink's side of the protocol."""

from network.frames import Message, Report
from network.outputs import Keep
from network.station import Station


class Sink(Station):
    """Has every estimate stored before it is acknowledged. It is on mains power."""

    def start(self, now_s: float) -> None:
        """The sink only answers."""

    def _on_message(self, now_s: float, src: int, message: Message) -> None:
        if isinstance(message, Report):
            self._outputs.append(Keep(message.estimate, now_s))

    def _on_undelivered(self, now_s: float, dst: int, message: Message) -> None:
        """The sink sends nothing that is acknowledged."""
