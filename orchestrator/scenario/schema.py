"""A scenario's keys. Those of the radio, sensing, energy and a scheme live beside their code."""

from dataclasses import dataclass
from typing import Any, Literal

from network.settings import Radio, Settings, setting
from node.energy import Energy
from node.site import MOST_NODES, Sensing
from orchestrator.scenario.faults import FAR_M, Expect, Fault, Steer

LONGEST_S = 1e7
DEFAULT_SCHEME = "resilient"
GENERATED_PATHS = ("bounce", "zigzag", "circle", "gauss-markov", "waypoints")


@dataclass(frozen=True)
class Field(Settings):
    width_m: float | None = setting(None, "300, or fitted around a recorded path.", gt=0, le=FAR_M)
    height_m: float | None = setting(None, "300, or fitted likewise.", gt=0, le=FAR_M)
    x_m: float | None = setting(None, "The west edge: 0, or fitted.", ge=-FAR_M, le=FAR_M)
    y_m: float | None = setting(None, "The south edge: 0, or fitted.", ge=-FAR_M, le=FAR_M)
    nodes: int | None = setting(
        None, "500. A small fitted field gets as few as 50, at that density.", ge=1, le=MOST_NODES
    )
    layout: str = setting("random", '"random" or "grid".')


@dataclass(frozen=True)
class SinkSite(Settings):
    x_m: float | None = setting(None, "The middle of the field.", ge=-FAR_M, le=FAR_M)
    y_m: float | None = setting(None, "The middle of the field.", ge=-FAR_M, le=FAR_M)


@dataclass(frozen=True)
class Target(Settings):
    path: str = setting(
        "bounce", '"bounce", "zigzag", "circle", "gauss-markov", "waypoints", or a CSV or GPX file.'
    )
    speed_mps: float = setting(10.0, "For generated paths, and files without times.", ge=0, le=1e4)
    start_m: tuple[float, float] | None = setting(
        None, "Where a generated path starts: 10 m in from the south-west corner."
    )
    heading_deg: float | None = setting(
        None, "Its first heading, anticlockwise from east: at random."
    )
    waypoints_m: tuple[tuple[float, float], ...] = setting(
        (), 'The corners of a "waypoints" path. The target leaves at the last.'
    )
    start_s: float = setting(0.0, "When the target appears.", ge=0, le=LONGEST_S)
    end_s: float | None = setting(None, "When it leaves: at its path's end.", gt=0, le=LONGEST_S)
    max_gap_s: float = setting(
        60.0, "A longer gap in a recording splits it into two targets.", gt=0
    )
    importance: float = setting(1.0, "Its class of importance (Z).", gt=0, le=1e6)

    def __post_init__(self) -> None:
        if self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError("end_s must be after start_s")
        if self.path == "waypoints" and not self.waypoints_m:
            raise ValueError("this path needs waypoints_m, such as [[0, 50], [100, 50]]")
        if self.path != "waypoints" and self.waypoints_m:
            raise ValueError('waypoints_m goes with path = "waypoints"')
        if any(abs(v) > FAR_M for point in (*self.waypoints_m, self.start_m or ()) for v in point):
            raise ValueError(f"positions must be within {FAR_M:g} m of the origin")

    @property
    def is_recorded(self) -> bool:
        return self.path not in GENERATED_PATHS


@dataclass(frozen=True)
class Scoring(Settings):
    gate_m: float = setting(5.0, "An estimate is good within this distance of a target.", gt=0)
    max_age_s: float = setting(
        1.5, "An estimate holds its target for this long.", gt=0, le=LONGEST_S
    )
    measured_only: bool = setting(False, "Score only estimates with fresh readings behind them.")


@dataclass(frozen=True)
class Scenario(Settings):
    duration_s: float | None = setting(
        None, "60, or the length of the recorded paths.", gt=0, le=LONGEST_S
    )
    until: Literal["duration", "first-death"] = setting(
        "duration", "End early, when the first battery is empty."
    )
    calm_s: float = setting(0.0, "The run ends with this long of no faults and no loss.", ge=0)
    seed: int = setting(1, "Every random stream comes from it.", ge=0, lt=2**63)
    field: Field = Field()
    sink: SinkSite = SinkSite()
    radio: Radio = Radio()
    sensing: Sensing = Sensing()
    energy: Energy = Energy()
    score: Scoring = Scoring()
    #: `scheme` and that scheme's keys, checked and filled in once the scheme is known.
    tracker: dict[str, Any] | None = None
    targets: tuple[Target, ...] = (Target(),)
    faults: tuple[Fault, ...] = ()
    steers: tuple[Steer, ...] = ()
    expect: Expect = Expect()

    @property
    def scheme_name(self) -> str:
        return str((self.tracker or {}).get("scheme", DEFAULT_SCHEME))

    @property
    def lead_lasts_s(self) -> float:
        """A `lead` line that is older than this no longer says who leads."""
        return 3 * float(self.scheme_keys.get("max_interval_s", 0.5))

    @property
    def scheme_keys(self) -> dict[str, Any]:
        return {key: value for key, value in (self.tracker or {}).items() if key != "scheme"}
