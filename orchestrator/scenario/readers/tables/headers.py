"""Recognises a table's columns and their units from the names in its header."""

import math
import re
from enum import IntEnum
from functools import cache, lru_cache

_LENGTHS = dict.fromkeys(("m", "metres", "meters"), 1.0) | {"dm": 0.1, "cm": 0.01, "mm": 0.001}
_LENGTHS |= dict.fromkeys(("in", "inch", "inches"), 0.0254) | {"ft": 0.3048, "feet": 0.3048}
_LENGTHS |= {"km": 1e3, "yd": 0.9144, "mi": 1609.344}
TIME_UNITS = dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0) | {"ns": 1e-9, "days": 86_400.0}
TIME_UNITS |= dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3)
TIME_UNITS |= dict.fromkeys(("us", "µs", "μs", "usec", "micros", "microseconds"), 1e-6)
TIME_UNITS |= {"min": 60.0, "minutes": 60.0, "h": 3600.0, "hours": 3600.0}
_ANGLES = dict.fromkeys(("deg", "degrees", "dd"), 1.0) | {"e7": 1e-7, "semicircles": 180 / 2**31}
_ANGLES |= dict.fromkeys(("rad", "radians"), 180 / math.pi)
_DECIBELS = dict.fromkeys(("db", "dbm", "dba", "dbfs", "dbspl"), 1.0)
_OF_ZONE = "(utc|gmt|local|iso)?"
_WHOLE_WORDS = {"h", "in", "mi"}  # so that "th" is not a time in hours

# The names of each column, as a pattern for `plain_name`, and the units that may follow them.
COLUMNS: dict[str, tuple[str, dict[str, float]]] = {
    "t": (
        f"(ts?|times?|timestamps?|datetime|seconds|elapsed|epoch|unixtime){_OF_ZONE}",
        TIME_UNITS,
    ),
    "date": (f"(date|day){_OF_ZONE}", {}),
    "frame": ("frame(id|number|no)?", {}),
    "x": ("x|east(ing)?", _LENGTHS),
    "y": ("y|north(ing)?", _LENGTHS),
    "lat": ("lat(itude)?(ns|n|s)?", _ANGLES),
    "lon": ("(long?|lng|longitude)(ew|e|w)?", _ANGLES),
    "node": ("(node|anchor|beacon|sensor|receiver|gateway)(id)?", {}),
    "level": ("level|rssi?|spl|signalstrength|dbm?", _DECIBELS),
    "range": ("range|dist(ance)?", _LENGTHS),
    "src": ("src|source", {}),
    "dst": ("dst|destination", {}),
    "channel": ("channels?", {}),
    "rssi": ("(mean|avg|average)?rssi(mean|avg)?", {"dbm": 1.0}),
    "pdr": ("pdr", {"%": 0.01, "percent": 0.01}),
}
# Words that say nothing of what a column is. The last are those of ROS, SUMO, EuRoC and TUM.
_AROUND = (
    "(pos|position|loc|location|coord|coordinate|gps|gnss|wgs84|measured|value|id|node"
    "|field|pose|vehicle|prsr|^t(?=[xy]m?$)){0,4}"
)
HEIGHT = re.compile(r"(pos)?z(pos|c?m|mm)?|(height|alt|ele|floor|storey|level)\w*")
_ANY_TIME = re.compile(r"time(?!zone)|date(?!d)|^day$|^utc$|edat$|^sec(ond|s)?$")


class Id(IntEnum):
    """How surely a header names what tells tracks or nodes apart. The surest is first."""

    SERIAL = 0
    USUAL = 1
    UNSURE = 2


_IDS = {
    Id.SERIAL: "mmsi|icao(24)?|imei",
    Id.USUAL: "|target|track|trip|vehicle|object|agent|person|pedestrian|individual(local)?|device"
    "|node|mote|sensor|anchor|beacon|mac|tag(?=.)|callsign|ship|vessel|boat|flight|aircraft|drone"
    "|robot|car|taxi|bus|user|player|animal|bird|collar|craft|badge|plate",
    Id.UNSURE: r"tag|label|(?!(in)?valid|grid|centroid|geoid|ellipsoid)\w+id(entifier)?",
}
_SERIES = re.compile("(packet|pkt|msg|message|seq|sequence|frame|event|row|record|sample|point)id")


@lru_cache(maxsize=256)  # each cell of a header is tried as every column
def plain_name(cell: str) -> str:
    """`X (m)` and `x_m` are both `xm`."""
    return "".join(filter(str.isalnum, cell.lower()))


def is_named(column: str, header: str, is_loose: bool = False) -> bool:
    """A loose name may have other words around it, as `x_location` and `gps_lat` do."""
    match = column in COLUMNS and _pattern(column, is_loose).fullmatch(plain_name(header))
    return bool(match and match["unit"] not in _WHOLE_WORDS - {_last_word(header)})


def unit_of(column: str, header: str) -> float | None:
    """The size of the unit that a header ends in, as `x_cm`, `timeMs` and `depth (cm)` do."""
    if column not in COLUMNS:
        return None
    units, match = COLUMNS[column][1], _pattern(column, True).fullmatch(plain_name(header))
    return units.get(_last_word(header)) or units.get(match["unit"] if match else "")


def may_be_time(header: str) -> bool:
    """Whether a header is such as `time`, `date`, `gps_time` or `recorded_at`."""
    return is_named("t", header) or bool(_ANY_TIME.search(plain_name(header)))


def id_kind(header: str) -> Id | None:
    if not (plain := plain_name(header)) or _SERIES.fullmatch(plain):
        return None
    ending = "(id|identifier|name|no|number)?"
    return next((k for k, names in _IDS.items() if re.fullmatch(f"({names}){ending}", plain)), None)


@cache
def _pattern(column: str, is_loose: bool) -> re.Pattern[str]:
    (names, units), around = COLUMNS[column], _AROUND * is_loose
    return re.compile(f"{around}({names}){around}(?P<unit>{'|'.join(units)})?")


def _last_word(header: str) -> str:
    return "".join(re.findall(r"[^\W_]+|%", header.lower())[-1:])
