"""Recognises a table's columns and their units from the names in its header."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

_LENGTHS = {
    "m": 1.0,
    "metres": 1.0,
    "meters": 1.0,
    "cm": 0.01,
    "mm": 0.001,
    "km": 1e3,
    "ft": 0.3048,
}
_TIMES = dict.fromkeys(("s", "sec", "secs", "seconds", "utc", "gmt", "local", "iso"), 1.0)
_TIMES |= {"ms": 1e-3, "millis": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9, "min": 60.0}
_DECIBELS = dict.fromkeys(("db", "dbm", "dba", "dbfs", "dbspl"), 1.0)
_ANGLES = dict.fromkeys(("deg", "degrees", "dd", "wgs84"), 1.0) | {"e7": 1e-7}


class Spelling(NamedTuple):
    names: tuple[str, ...]
    units: Mapping[str, float] = {}  # that may follow a name, with their size

    def scale(self, plain: str) -> float | None:
        """The size of the header's unit, or None if `plain` is not a name for this column."""
        if plain in self.names:
            return 1.0
        rests = (plain.removeprefix(name) for name in self.names if plain.startswith(name))
        return next((self.units[rest] for rest in rests if rest in self.units), None)


def _axis(letter: str, *more: str) -> Spelling:
    forms = ("{}", "pos{}", "{}pos", "position{}", "{}position", "{}coord", "{}coordinate")
    return Spelling((*(form.format(letter) for form in forms), *more), _LENGTHS)


SPELLINGS = {
    "t": Spelling(
        ("t", "time", "times", "timestamp", "datetime", "seconds", "elapsed", "epoch", "unixtime"),
        _TIMES,
    ),
    "date": Spelling(("date", "day"), _TIMES),
    "frame": Spelling(("frame", "frameid", "framenumber", "frameno")),
    "x": _axis("x", "easting", "east"),
    "y": _axis("y", "northing", "north"),
    "lat": Spelling(("lat", "latitude", "locationlat", "gpslat"), _ANGLES),
    "lon": Spelling(("lon", "lng", "long", "longitude", "locationlong", "gpslon"), _ANGLES),
    "node": Spelling(
        tuple(name + end for name in ("node", "anchor", "beacon", "sensor") for end in ("", "id"))
    ),
    "level": Spelling(("level", "rssi", "rss", "spl", "signalstrength", "db", "dbm"), _DECIBELS),
    "range": Spelling(("range", "distance", "dist"), _LENGTHS),
    "src": Spelling(("src", "source")),
    "dst": Spelling(("dst", "destination")),
    "channel": Spelling(("channel",)),
    "channels": Spelling(("channels",)),
    "pdr": Spelling(("pdr",)),
}
# These count only in a table that has none of the names above for the column. They are
# those of TUM, SUMO, EuRoC, ROS and some loggers.
RARER_SPELLINGS = {
    "x": Spelling(
        ("tx", "vehiclex", "prsrx", "fieldposeposepositionx", "fieldposepositionx"), _LENGTHS
    ),
    "y": Spelling(
        ("ty", "vehicley", "prsry", "fieldposeposepositiony", "fieldposepositiony"), _LENGTHS
    ),
    "lat": Spelling(
        (
            "latitudens",
            "latituden",
            "latitudes",
            "positionlat",
            "gpslatitude",
            "locationlatitude",
            "fieldlatitude",
        ),
        _ANGLES,
    ),
    "lon": Spelling(
        (
            "longitudeew",
            "longitudee",
            "longitudew",
            "positionlong",
            "gpslongitude",
            "locationlongitude",
            "fieldlongitude",
        ),
        _ANGLES,
    ),
}
_RARER_LENGTHS = dict.fromkeys(("in", "inch", "inches"), 0.0254)
_RARER_LENGTHS |= {"feet": 0.3048, "yd": 0.9144, "mi": 1609.344, "dm": 0.1}
_RARER_ANGLES = dict.fromkeys(("rad", "radians"), 180 / math.pi) | {"semicircles": 180 / 2**31}
_RARER_UNITS = {
    **dict.fromkeys(("x", "y", "range"), _RARER_LENGTHS),
    **dict.fromkeys(("lat", "lon"), _RARER_ANGLES),
    "t": {"h": 3600.0, "hours": 3600.0, "minutes": 60.0, "milliseconds": 1e-3},
    "pdr": {"%": 0.01, "percent": 0.01},
}
_IDS = (
    *("target", "track", "trip", "vehicle", "tag", "name", "label", "object", "agent", "person"),
    *("pedestrian", "individual", "device", "node", "mote", "sensor", "anchor", "beacon", "mac"),
)
# Other fields' words for what is tracked. They count only in a table with no other id.
_RARER_IDS = (
    *("mmsi", "icao", "icao24", "callsign", "imei", "ship", "vessel", "boat", "flight", "aircraft"),
    *("drone", "robot", "car", "taxi", "bus", "user", "player", "animal", "bird", "collar"),
    *("craft", "badge", "plate"),
)
_NOT_IDS = ("valid", "invalid", "grid", "centroid", "geoid", "ellipsoid")


def plain_name(cell: str) -> str:
    """`X (m)` and `x_m` are both `xm`."""
    return "".join(filter(str.isalnum, cell.lower()))


def may_be_id(plain: str) -> bool:
    is_id = plain.endswith(("id", "identifier")) and not plain.endswith(_NOT_IDS)
    return is_id or _stem(plain) in _IDS


def is_rarer_id(plain: str) -> bool:
    return _stem(plain) in _RARER_IDS


def _stem(plain: str) -> str:
    return plain.removesuffix("name").removesuffix("no").removesuffix("number") or plain


def may_be_time(plain: str) -> bool:
    """For a table with none of the usual names: `gps_time`, `recorded_at` and the like."""
    return bool(re.search(r"time(?!zone)|date(?!d)|^utc$|edat$", plain))


def is_unit(column: str, cell: str) -> bool:
    units = [*SPELLINGS[column].units, *_RARER_UNITS.get(column, ())] if column in SPELLINGS else ()
    return plain_name(cell) in units


def has_rarer_unit(column: str, header: str) -> bool:
    """Whether a header is a name for the column and then a rarer unit, as `x (in)` is."""
    if not rarer_unit_of(column, header):
        return False
    # A match may begin only where a word does, or a long cell would take its length squared.
    name = re.sub(r"(?<![^\W_])[^\W_]+\W*$", "", header)
    return plain_name(name) in SPELLINGS[column].names


def rarer_unit_of(column: str, header: str) -> float | None:
    """As `unit_of`, for the units that few files have."""
    words = re.findall(r"[^\W_]+|%", header.lower())
    return _RARER_UNITS.get(column, {}).get(words[-1]) if words[1:] else None


def unit_of(column: str, header: str) -> float:
    """The size of the unit that a column's header ends in, as in `x_cm` or `depth (cm)`."""
    if column not in SPELLINGS:
        return 1.0
    words = re.findall(r"[^\W_]+", header.lower())
    last = SPELLINGS[column].units.get(words[-1], 1.0) if words[1:] else 1.0
    return SPELLINGS[column].scale(plain_name(header)) or last
