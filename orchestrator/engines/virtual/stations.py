"""Stations that are objects of this process."""

from collections.abc import Iterable, Sequence
from typing import Any

from motefield.network.phy.placement import Placement
from motefield.network.vocabulary.frames import SINK
from motefield.network.vocabulary.outputs import Keep
from motefield.node.runtime.deployment import Deployment, Hardware
from motefield.node.runtime.mote import build_mote
from motefield.node.runtime.sink_side import build_sink
from motefield.orchestrator.engines.hooks import RunContext
from motefield.orchestrator.engines.stations import Stations
from motefield.sink.store import Store


class VirtualStations(Stations):
    store: Store  # the engine sets it

    def __init__(self, context: RunContext) -> None:
        super().__init__(context)
        self._deployment = Deployment.from_constants(context.world.constants)
        self.handlers[Keep] = self._keep

    def build(self, stations: Iterable[tuple[Placement, Hardware]]) -> None:
        for place, hardware in stations:
            build = build_sink if place.id == SINK else build_mote
            station = self.by_id[place.id] = build(place, self._deployment, hardware)
            self.accounts.on_meter(place.id, station.power.meter)

    def ask(self, now_s: float, id: int, turn: str, *arguments: Any) -> Any:
        self.acting = id
        try:
            answer = getattr(self.by_id[id], turn)(now_s, *arguments)
        except BaseException:
            if turn == "end":  # what it has printed may explain the error
                self.carry_out(now_s, id)
            raise
        self.carry_out(now_s, id)
        return answer

    def ask_all(self, now_s: float, ids: Sequence[int], turn: str, *arguments: Any) -> list[Any]:
        if len(ids) == 1:  # as most are
            return [self.ask(now_s, ids[0], turn, *arguments)]
        return [self.ask(now_s, id, turn, *arguments) for id in ids]

    def _keep(self, now_s: float, id: int, keep: Keep) -> None:
        if event := self.store.keep(keep):
            self.on_event(event)
