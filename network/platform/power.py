"""What a MAC tells its station's supply of power."""

from typing import Any

from motefield.network.vocabulary.frames import Frame


class Power:
    """The mains, on which everything is free. A battery extends this."""

    meter: Any = None  # what it has spent, which an engine passes on to the accounts
    pays_to_listen = False

    @property
    def battery_j(self) -> float:
        return 0.0

    def start(self, now_s: float) -> None:
        """The station is switched on."""

    def listen(self, now_s: float, check_hz: float | None) -> None:
        """From now on the radio checks the channel this often. 0 is always on, and None is off."""

    def start_crystal(self, now_s: float) -> float:
        """Pay for waking a radio that sleeps. Returns when it can be used."""
        return now_s

    # Each of these returns whether any charge is left.

    def draw(self, now_s: float, cost_j: float = 0.0) -> bool:
        """Take from the battery, and meter nothing."""
        return True

    def pay_to_send(self, now_s: float, frame: Frame, bits: int) -> bool:
        """For a radio that is paid for by the frame."""
        return True

    def pay_to_receive(self, now_s: float, kind: str, bits: int) -> bool:
        return True
