"""The keys that say how a user's table is to be read, and those of [links] and [ranges]."""

from dataclasses import dataclass
from typing import Literal

from network.settings import Settings, setting


@dataclass(frozen=True)
class Tabular(Settings):
    columns: dict[str, str | int] | None = setting(
        None, 'For a table: a header or a number from 1 for each column, as in {id = "trip"}.'
    )
    day_first: bool | None = setting(None, "Whether 01/02/2024 is in February, if that is unclear.")


@dataclass(frozen=True)
class Positional(Tabular):
    units: Literal["metres", "degrees"] | None = setting(
        None, 'Of a table\'s positions, if that is unclear. In "degrees", x is the longitude.'
    )


@dataclass(frozen=True)
class Links(Tabular):
    path: str | None = setting(None, "A k7 trace, which then decides who hears whom.")
    channel: int | None = setting(None, "The one to use. Left out, the mean of them all.", ge=0)
    from_s: float = setting(0.0, "How far into the trace the run begins.", ge=0)


@dataclass(frozen=True)
class Ranges(Tabular):
    path: str | None = setting(None, "A log of `t,node,range`, to replay in place of sound.")
    scale: float = setting(
        1.0, "A known error: 1.07 if ranges read 7 % long. They are divided by it.", ge=1e-6, le=1e6
    )
