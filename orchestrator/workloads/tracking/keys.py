"""The keys of tracking: targets, steers, sensing, logs, scoring and the limits on scores."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self, cast

from motefield.network.vocabulary.settings import Settings, setting
from motefield.node.interface.check import Check
from motefield.node.interface.scheme import Scheme
from motefield.node.interface.site import Sensing
from motefield.node.schemes.common.tracking_checks import TRACKING_CHECKS
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.scenario.faults import FAR_M, Change
from motefield.orchestrator.scenario.inputs import Tabular
from motefield.orchestrator.scenario.paths import GENERATED_PATHS, LONGEST_S, PathKeys
from motefield.orchestrator.scenario.schema import FileKey, Scenario
from motefield.orchestrator.workloads.common.keys import WorkloadLimits, WorkloadScenario

GENERATED_SOUND = "generated"


@dataclass(frozen=True)
class Target(PathKeys):
    count: int = setting(1, "Above 1: so many such paths, each from a random start.", ge=1, le=1000)
    importance: float = setting(1.0, "Its class of importance (Z).", gt=0, le=1e6)
    sound: str | tuple[str, ...] = setting(
        GENERATED_SOUND, 'In mixed sensing: "generated", a WAV file, or a list to deal out in turn.'
    )
    playback: Literal["decimated", "slowed"] = setting(
        "decimated", "A file keeps its pace and loses samples, or keeps them all and is slowed."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.count > 1 and (self.is_recorded or self.waypoints_m or self.start_m):
            raise ValueError("count goes with a generated path, and no start_m or waypoints_m")
        if not self.sounds:
            raise ValueError('sound must be "generated", a WAV file, or a list of them')

    @property
    def sounds(self) -> tuple[str, ...]:
        return (self.sound,) if isinstance(self.sound, str) else self.sound


@dataclass(frozen=True)
class Steer(Change):
    at_s: float = setting(10.0, "When the target leaves its path.", ge=0)
    target: int = setting(0, "Its number, as in truth.csv.", ge=0)
    to_m: tuple[float, float] = setting((0.0, 0.0), "It goes straight there, and waits.")
    speed_mps: float = setting(10.0, "How fast it goes.", ge=0.001, le=1e4)

    def __post_init__(self) -> None:
        if max(map(abs, self.to_m)) > FAR_M:
            raise ValueError(f"to_m must be within {FAR_M:g} m of the origin")

    def as_note(self) -> tuple[str, dict[str, Any]]:
        return "steer", {"target": self.target, "to_m": self.to_m}


@dataclass(frozen=True)
class Logged(Tabular):
    not_heard: float | tuple[float, ...] | None = setting(
        None, "The values that the log has for no reading, if that is unclear. `[]` is none."
    )


@dataclass(frozen=True)
class Ranges(Logged):
    column = "range"

    path: str | None = setting(None, "A log of `t,node,range`, to replay in place of sound.")
    scale: float = setting(
        1.0, "A known error: 1.07 if ranges read 7 % long. They are divided by it.", ge=1e-6, le=1e6
    )


@dataclass(frozen=True)
class Levels(Logged):
    column = "level"

    path: str | None = setting(
        None, "A log of `t,node,rssi` or `t,node,level`, in decibels, to replay in place of sound."
    )


@dataclass(frozen=True)
class Scoring(Settings):
    gate_m: float = setting(5.0, "An estimate is good within this distance of a target.", gt=0)
    max_age_s: float = setting(
        1.5, "An estimate holds its target for this long.", gt=0, le=LONGEST_S
    )
    measured_only: bool = setting(False, "Score only estimates with fresh readings behind them.")


@dataclass(frozen=True)
class TrackingLimits(WorkloadLimits):
    min_held: float | None = setting(None, "The least `held`.", ge=0, le=1)
    max_surplus: float | None = setting(None, "The most `surplus`.", ge=0)
    max_rmse_m: float | None = setting(None, "The most `rmse_m`.", ge=0)
    max_median_error_m: float | None = setting(None, "The most `median_error_m`.", ge=0)
    min_inside_95: float | None = setting(None, "The least `inside_95`.", ge=0, le=1)
    max_inside_95: float | None = setting(None, "The most `inside_95`.", ge=0, le=1)
    max_longest_gap_s: float | None = setting(None, "The most `longest_gap_s`.", ge=0)
    max_track_switches: int | None = setting(None, "The most `track_switches`.", ge=0)
    max_gospa_m: float | None = setting(None, "The most `gospa_m`.", ge=0)

    def _value(self, number: str, summary: dict[str, Any]) -> Any:
        """With no target these two are 0, which would meet any limit."""
        is_vacuous = number in ("longest_gap_s", "track_switches") and not summary["targets"]
        return None if is_vacuous else super()._value(number, summary)


@dataclass(frozen=True)
class TrackingScenario(WorkloadScenario):
    file_keys: ClassVar[tuple[FileKey, ...]] = (
        FileKey("targets", "sound", (GENERATED_SOUND,)),
        FileKey("targets", "path", GENERATED_PATHS),
        FileKey("ranges", "path", ("",)),
        FileKey("levels", "path", ("",)),
    )

    sensing: Sensing = Sensing()
    ranges: Ranges = Ranges()
    levels: Levels = Levels()
    score: Scoring = Scoring()
    targets: tuple[Target, ...] = (Target(),)
    steers: tuple[Steer, ...] = ()

    @property
    def log(self) -> Ranges | Levels | None:
        """The keys of the log that is replayed in place of sound, if there is one."""
        return next((keys for keys in (self.ranges, self.levels) if keys.path), None)

    @property
    def reach_m(self) -> float:
        """The distance from a target within which nodes hear both the target and each other."""
        return min(self.sensing.range_m, self.radio.reach_m / 2)

    def checks_for(self, scheme: type[Scheme]) -> tuple[type[Check], ...]:
        return (*super().checks_for(scheme), *(TRACKING_CHECKS if scheme.converges else ()))

    def settled(self, scheme: type[Scheme]) -> Self:
        keys = super().settled(scheme)._with_its_log()
        records, mode = scheme.records, keys.sensing.mode
        kind = keys.workload.kind or ("jobs" if scheme.job else "tracking")
        if (keys.log or kind != "tracking") and keys.targets == (Target(),):
            keys = replace(keys, targets=())  # the default is not meant
        if keys.workload.kind == "tracking" and not (keys.targets or keys.log):
            raise BadInput('workload.kind = "tracking" needs targets, or a log of readings.')
        if records and keys.log:
            logged = keys.sensing.logged
            raise BadInput(f"{keys.scheme_name} works on sound, and cannot use a log of {logged}.")
        if mode == "mixed" and not (records or records is None):
            raise BadInput(
                f'{keys.scheme_name} works on ranges, and sensing.mode = "mixed" gives none. '
                "Set tracker.scheme=bss, or another mode."
            )
        if keys.log and keys.mobile.nodes and scheme.has_mobiles:
            raise BadInput("A log of readings has no mobile nodes. Set mobile.nodes=0.")
        if keys.log and keys.moves:
            raise BadInput("A log has the readings of nodes that stay in place. Set moves=[].")
        return replace(keys, sensing=replace(keys.sensing, mode="mixed")) if records else keys

    def _with_its_log(self) -> Self:
        if self.ranges.path and self.levels.path:
            raise BadInput("A run replays one log. Leave out either ranges.path or levels.path.")
        if not (log := self.log):
            if self.sensing.mode == "logged" or self.sensing.logged:
                key = "logged" if self.sensing.logged else 'mode = "logged"'
                raise BadInput(f"sensing.{key} needs a log. Set ranges.path or levels.path.")
            return self
        kind: Literal["ranges", "levels"] = "ranges" if self.ranges.path else "levels"
        if self.sensing.logged not in (None, kind):
            raise BadInput(
                f"sensing.logged does not agree with {kind}.path. Leave sensing.logged out."
            )
        given = () if self.targets == (Target(),) else self.targets
        if not all(target.is_recorded for target in given) or self.steers:
            raise BadInput(
                f"A log of {log.column}s cannot follow a made-up path. Give targets.0.path the "
                "file of the true path, or set targets=[] to run without scores."
            )
        return replace(self, sensing=replace(self.sensing, mode="logged", logged=kind))


def keys_of(scenario: Scenario) -> TrackingScenario:
    """Every scenario has every workload's keys."""
    return cast(TrackingScenario, scenario)
