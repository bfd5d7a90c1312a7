"""How a paper's experiment is described."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Measure:
    figure: str  # where the paper shows it
    number: str  # a column of a sweep's results
    paper: tuple[float, ...] = ()  # one for each setting; empty if the paper only draws it
    scale: float = 1.0
    name: str = ""


@dataclass(frozen=True)
class Experiment:
    name: str
    scenario: str
    overrides: tuple[str, ...]
    varied: dict[str, list[str]] = field(default_factory=dict)
    measures: tuple[Measure, ...] = ()
    most_seeds: int = 1_000_000
    #: Named sets of overrides, for settings that differ in more than one key.
    cases: dict[str, tuple[str, ...]] = field(default_factory=dict)
