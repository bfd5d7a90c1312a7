"""Parses latitudes and longitudes that have hemisphere letters, minutes or seconds."""

import re
from typing import NamedTuple

import numpy as np

from estimation.motion import Array
from orchestrator.scenario.readers.tables.cells import to_float

_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[+\-\N{{MINUS SIGN}}])?(?P<degrees>{_PART})"
    rf"(?:\s*(?:[°º˚d:\s]|deg)\s*(?:(?P<minutes>{_PART})"
    rf"(?:\s*['′’:\s]\s*(?:(?P<seconds>{_PART})\s*(?:[\"″”]|''|′′)?)?)?)?)?"
    r"\s*(?P<after>[NSEW])?",
    re.IGNORECASE,
)


class Angle(NamedTuple):
    value: float  # with the sign that the cell gives it, whatever its hemisphere
    hemisphere: str  # a capital letter, or ""


def parse_angle(cell: str) -> Angle | None:
    if len(cell) > 40 or not (match := _ANGLE.fullmatch(cell)):
        return None
    degrees, minutes, seconds = (
        to_float(match[part] or "0") for part in ("degrees", "minutes", "seconds")
    )
    has_inner_fraction = (match["minutes"] and degrees % 1) or (match["seconds"] and minutes % 1)
    if minutes > 60 or seconds > 60 or has_inner_fraction or (match["before"] and match["after"]):
        return None
    size = degrees + minutes / 60 + seconds / 3600
    letter = (match["before"] or match["after"] or "").upper()
    return Angle(size if match["sign"] in (None, "+") else -size, letter)


def from_degrees_minutes(values: Array) -> Array:
    """From NMEA's form, in which 4807.5 is 48° 7.5′."""
    degrees: Array = np.sign(values) * (abs(values) // 100 + abs(values) % 100 / 60)
    return degrees
