"""Writes the faults that strike from outside the run into its scenario, so that they replay."""

from dataclasses import replace

from motefield.network.vocabulary.frames import name_of
from motefield.orchestrator.faults.conditions import Hold
from motefield.orchestrator.scenario.faults import Fault
from motefield.orchestrator.world.world import World

MOST_NAMED = 5
JUST_AFTER_S = 1e-7  # an instant that no other event has


class OutsideFaults:
    def __init__(self, world: World) -> None:
        self.count = 0
        self.is_saved = True  # the run's folder has them as they are now
        self.latest: dict[int, Hold] = {}  # by station
        self._numbers: dict[int, int] = {}  # of those, in the scenario
        self._world = world

    def add(self, fault: Fault, hold: Hold) -> None:
        self.count += 1
        self.latest[hold.station] = hold
        number = self._numbers[hold.station] = len(self._world.scenario.faults)
        self._put(number, fault)

    def end(self, station: int, now_s: float) -> None:
        fault = self._world.scenario.faults[number := self._numbers[station]]
        self._put(number, replace(fault, for_s=max(now_s - fault.at_s, JUST_AFTER_S)))

    def warnings(self) -> list[str]:
        names = list(map(name_of, self.latest))
        listed = ", ".join(names[:MOST_NAMED]) + " and more" * (len(names) > MOST_NAMED)
        said = f"Killed or paused from outside the run: {listed}. scenario.toml has these faults."
        return [said] if names else []

    def _put(self, number: int, fault: Fault) -> None:
        faults = (scenario := self._world.scenario).faults
        faults = *faults[:number], fault, *faults[number + 1 :]
        self._world.scenario, self.is_saved = replace(scenario, faults=faults), False
