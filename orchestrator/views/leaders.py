"""Follows who leads and in which container, for the terminal, the live page and /metrics."""

from motefield.network.vocabulary.frames import name_of
from motefield.network.vocabulary.records import Event
from motefield.orchestrator.faults.victims import Victims
from motefield.orchestrator.scenario.faults import Fault
from motefield.orchestrator.views.events import state_after
from motefield.orchestrator.views.sentences import MOST_NAMED, one_line
from motefield.orchestrator.world.world import World

_KILL_THE_LEADER = Fault(at_s=0.0, action="kill", who="leader")


class Leaders:
    """The leaders are those whom a fault aimed at the leader would hit."""

    def __init__(self, world: World) -> None:
        self.down: set[int] = set()
        self.containers: dict[int, str] = {}
        self._victims = Victims(world, self.down.__contains__)

    def on_event(self, event: Event) -> None:
        if (station := event.node) is None:
            return
        self._victims.observe(event.t_s, event)
        if event.event == "register":
            self.containers[station] = one_line(str(event.fields["container"]))
        elif (state := state_after(event)) == "up":
            self.down.discard(station)
        elif state:
            self.down.add(station)
            if state != "paused":
                self._victims.roles.pop(station, None)

    def at(self, now_s: float) -> dict[int, str]:
        """Each leader, with its container if it has one."""
        leaders = self._victims.pick(now_s, _KILL_THE_LEADER) or ()
        return {one: self.containers.get(one, "") for one in sorted(leaders)}


def leaders_line(leaders: dict[int, str]) -> str:
    """No punctuation touches a container's name, so that it is easy to copy."""
    named = [f"{name_of(one)} in container {container}" for one, container in leaders.items()]
    if len(named) > MOST_NAMED:
        named[MOST_NAMED:] = [f"{len(named) - MOST_NAMED:,} more"]
    return f"Leader{'s' * (len(named) > 1)}: {' and '.join(named)}"
