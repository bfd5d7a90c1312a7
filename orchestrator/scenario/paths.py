"""The keys of a path across the field: a generated one, or one from a file."""

from dataclasses import dataclass
from typing import Literal

from motefield.network.vocabulary.settings import setting
from motefield.orchestrator.scenario.faults import FAR_M
from motefield.orchestrator.scenario.inputs import Positional

LONGEST_S = 1e7
GENERATED_PATHS = ("bounce", "zigzag", "circle", "gauss-markov", "waypoints")
PathFormat = Literal[
    "table", "pedestrians", "tum", "plt", "gpx", "kml", "tcx", "geojson", "nmea", "fcd", "ns2",
    "bonnmotion", "cooja",
]  # fmt: skip


@dataclass(frozen=True)
class PathKeys(Positional):
    path: str = setting(
        "bounce", '"bounce", "zigzag", "circle", "gauss-markov", "waypoints", or a file.'
    )
    speed_mps: float = setting(10.0, "For generated paths, and files without times.", ge=0, le=1e4)
    start_m: tuple[float, float] | None = setting(
        None, "Where a generated path starts: 10 m in from the south-west corner."
    )
    margin_m: float = setting(0.0, "A generated path keeps this far from the field's edge.", ge=0)
    heading_deg: float | None = setting(
        None, "Its first heading, anticlockwise from east: at random."
    )
    waypoints_m: tuple[tuple[float, float], ...] = setting(
        (), 'The corners of a "waypoints" path. The target leaves at the last.'
    )
    corner_m: float = setting(
        0.0, "It rounds each of those corners, from up to this far before it.", ge=0, le=FAR_M
    )
    start_s: float = setting(0.0, "When the target appears.", ge=0, le=LONGEST_S)
    end_s: float | None = setting(None, "When it leaves: at its path's end.", gt=0, le=LONGEST_S)
    max_gap_s: float = setting(
        60.0, "A longer gap in a recording splits it into two targets.", gt=0
    )
    format: PathFormat | None = setting(None, "The kind of file, if it is not recognised.")
    tracks: str | int | tuple[str | int, ...] | None = setting(
        None, 'The file\'s tracks to play, by name or id, or "longest". Left out: all.'
    )
    from_s: float = setting(0.0, "Play from this long after those tracks' first point.", ge=0)
    until_s: float | None = setting(None, "And until this long after it.", gt=0)
    frames_per_s: float = setting(
        25.0, "For a file with frames in place of times.", ge=1e-6, le=1e9
    )
    max_speed_mps: float | None = setting(
        None,
        "The file's motion is believed up to this speed, however it jumps about. Left out: 343, "
        "and no stray points or hopping.",
        gt=0,
    )
    rests: bool | None = setting(
        None,
        "Whether a node of an ns-2, BonnMotion or Cooja trace is there before its first move and "
        "after its last: true. A trace that SUMO exported needs false.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.is_recorded and (self.format or self.tracks or self.from_s or self.until_s):
            raise ValueError("format, tracks, from_s and until_s go with a file as the path")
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
