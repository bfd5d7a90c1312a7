"""The keys of [[moves]]."""

from dataclasses import dataclass

from motefield.network.vocabulary.settings import changed_keys, setting
from motefield.orchestrator.scenario.faults import share_in
from motefield.orchestrator.scenario.paths import LONGEST_S, PathKeys

_OF_ALL = {"who", "path", "speed_mps", "start_s", "end_s"}
_OF_GENERATED = {
    "bounce": {"start_m", "margin_m", "heading_deg"},
    "gauss-markov": {"start_m", "margin_m", "heading_deg"},
    "zigzag": {"start_m", "margin_m"},
    "circle": {"start_m", "margin_m"},
    "waypoints": {"waypoints_m", "corner_m"},
}


@dataclass(frozen=True)
class Moves(PathKeys):
    who: str | int | tuple[int | str, ...] = setting(
        "100%", 'The nodes that move: by number or name, or a share as "20%".'
    )
    start_m: tuple[float, float] | None = setting(
        None, "Where a generated path starts: at each node's own place."
    )
    waypoints_m: tuple[tuple[float, float], ...] = setting(
        (), 'The corners of a "waypoints" path. A node starts at the first, and waits at the last.'
    )
    start_s: float = setting(0.0, "When the nodes set out.", ge=0, le=LONGEST_S)
    end_s: float | None = setting(None, "When they stop: at their paths' ends.", gt=0, le=LONGEST_S)
    max_gap_s: float = setting(
        60.0, "A node waits through a longer gap in a recording, and then jumps.", gt=0
    )
    rests: bool | None = setting(
        None, "Whether a table is a Cooja trace, whose nodes rest between rows, if that is unclear."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.who == ():
            raise ValueError('who needs a node, or a share such as "20%"')
        given = set(changed_keys(self))
        if self.is_recorded:
            idle = given & set().union(*_OF_GENERATED.values())
        else:
            idle = given - _OF_ALL - _OF_GENERATED[self.path]
        if idle:
            path = "a file" if self.is_recorded else f'a "{self.path}" path'
            raise ValueError(f"{path} takes no {min(idle)}; leave it out")

    @property
    def share(self) -> float | None:
        return share_in(self.who)

    @property
    def named_nodes(self) -> tuple[int | str, ...]:
        if self.share is not None:
            return ()
        return self.who if isinstance(self.who, tuple) else (self.who,)
