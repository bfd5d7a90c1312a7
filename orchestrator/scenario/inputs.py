"""The keys that say how a user's table is to be read, and those of links."""

from dataclasses import dataclass
from typing import Literal
from zoneinfo import ZoneInfo

from motefield.network.vocabulary.settings import Settings, setting

TimeUnit = Literal["s", "ms", "us", "ns", "min", "h", "days", "hhmmss", "hhmm", "h:m", "m:s"]


@dataclass(frozen=True)
class Tabular(Settings):
    columns: dict[str, str | int] | None = setting(
        None, 'For a table: a header or a number from 1 for each column, as in {id = "trip"}.'
    )
    day_first: bool | None = setting(None, "Whether 01/02/2024 is in February, if that is unclear.")
    time_unit: TimeUnit | None = setting(
        None,
        'Of the time column, if that is unclear: "s", "ms", "us", "ns", "min", "h" or "days"; '
        '"hhmmss" or "hhmm" for digits run together; "h:m" or "m:s" for a time such as 01:30.',
    )
    time_format: str | None = setting(
        None, 'How the times are written, for strptime, such as "%d.%m.%Y %H:%M:%S".'
    )
    timezone: str | None = setting(
        None, 'Of the times that have no offset, such as "Europe/Berlin" or "UTC".'
    )
    decimal: Literal[".", ","] | None = setting(None, "The decimal mark, if digits are grouped.")
    encoding: str | None = setting(None, 'Such as "cp1251", if it is not UTF-8, UTF-16 or cp1252.')
    sheet: str | int | None = setting(None, "Of a workbook: its name, or its number from 1.")
    rows: str | None = setting(
        None, "If rows are of several kinds: the first word of those to read."
    )

    def __post_init__(self) -> None:
        try:
            b"a".decode(self.encoding or "ascii", "replace")
        except (LookupError, ValueError):
            raise ValueError('encoding must be one that Python knows, such as "cp1251"') from None
        try:
            ZoneInfo("UTC" if self.timezone is None else self.timezone)
        except (LookupError, ValueError, OSError):
            raise ValueError('timezone must be a name such as "Europe/Berlin" or "UTC"') from None
        if self.time_format is not None and (self.time_unit or "%" not in self.time_format):
            raise ValueError('time_format must be such as "%H:%M:%S", and goes with no time_unit')


@dataclass(frozen=True)
class Positional(Tabular):
    units: Literal["metres", "degrees", "degrees-minutes"] | None = setting(
        None,
        'Of the positions, if that is unclear: "metres", "degrees" (x is then the longitude), or '
        '"degrees-minutes" (4807.5 is 48° 7.5′).',
    )


@dataclass(frozen=True)
class Links(Tabular):
    path: str | None = setting(
        None, "A k7 trace, a run's links.csv or Cooja's edges, which then decide who hears whom."
    )
    channel: int | None = setting(
        None, "The only one to read. Left out, `radio.channel` and `Tune` choose.", ge=0
    )
    from_s: float = setting(0.0, "How far into the trace the run begins.", ge=0)
    holds_until: Literal["next-row", "next-burst"] | None = setting(
        None,
        "A ratio holds until its link's \"next-row\", as in a k7 file, or until its sender's "
        '"next-burst". Any other table needs it if the two differ.',
    )
    mirror: bool = setting(False, "A link that is logged one way only is as good the other way.")
