"""Carries out the saboteur's faults on real processes."""

import signal
from collections.abc import Callable

from network.frames import SINK
from network.outputs import Event, Watch
from orchestrator.engines.stations import Roll
from orchestrator.engines.switchboard import Switchboard
from orchestrator.world.sound import Soundscape


class RealHands:
    def __init__(
        self,
        roll: Roll,
        board: Switchboard,
        microphones: Soundscape,
        spent_j: list[float],
        note: Callable[[Event], None],
    ) -> None:
        self._roll = roll
        self._board = board
        self._microphones = microphones
        self._spent_j = spent_j
        self._note = note

    def now_s(self) -> float:
        return self._roll.now_s()

    def note(self, event: Event) -> None:
        self._note(event)

    def kill(self, station: int) -> None:
        victim = self._roll.stations[station]
        self._roll.signal(station, signal.SIGKILL)
        victim.done, victim.playing, victim.pid = True, False, None
        victim.killed_s = self.now_s()
        victim.deferred.clear()
        victim.leave(self.now_s(), "dead")
        self._microphones.request(self.now_s(), station, Watch(0.0))

    def restart(self, station: int) -> None:
        self._roll.restart(station, 0.0 if station == SINK else self._spent_j[station])

    def pause(self, station: int) -> None:
        victim = self._roll.stations[station]
        victim.once_playing(lambda: self._roll.signal(station, signal.SIGSTOP))
        victim.once_playing(lambda: victim.leave(self.now_s(), "paused"))

    def resume(self, station: int) -> None:
        victim = self._roll.stations[station]
        victim.once_playing(lambda: self._roll.signal(station, signal.SIGCONT))
        victim.once_playing(lambda: victim.come_back(self.now_s()))

    def retune(self) -> None:
        """Each process does that itself, by the weather that it was given."""

    def tamper(self, node: int, what: str, amount: float) -> None:
        self._roll.stations[node].once_playing(
            lambda: self._board.tell(node, "tamper", what, amount)
        )
