"""The keys that the schemes of the thesis share (Hamouda, §7.2 and §7.3.1)."""

from dataclasses import dataclass

from network.settings import Settings, setting


def shortest_interval(default_s: float) -> float:
    return setting(default_s, "The shortest sampling interval (T_min).", ge=0.01, le=600)


@dataclass(frozen=True)
class PathSettings(Settings):
    trail_s: float = setting(2.0, "How much of the path shows how straight it is (K_m).", gt=0)
    process_noise: float = setting(50.0, "The filter's process noise (q).", ge=1e-6, le=1e6)


@dataclass(frozen=True)
class SamplingSettings(PathSettings):
    min_interval_s: float = shortest_interval(0.1)
    max_interval_s: float = setting(0.5, "The longest sampling interval (T_max).", ge=0.01, le=600)
    smoothing: float = setting(0.5, "The previous interval's weight in the next (α).", ge=0, le=1)

    def __post_init__(self) -> None:
        if self.min_interval_s > self.max_interval_s:
            raise ValueError("min_interval_s is above max_interval_s; lower it or raise the other")
