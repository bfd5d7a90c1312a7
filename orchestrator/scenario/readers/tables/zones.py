"""The names of time zones that loggers write, and their offsets."""

import re

_HOURS_EAST = {
    -10.0: "HST",
    -9.0: "AKST HDT",
    -8.0: "PST AKDT",
    -7.0: "MST PDT",
    -6.0: "CST MDT",
    -5.0: "EST CDT",
    -4.0: "AST EDT CLT",
    -3.5: "NST",
    -3.0: "ADT BRT ART CLST",
    -2.5: "NDT",
    -2.0: "BRST",
    0.0: "UTC UT GMT Z WET",
    1.0: "CET MET MEZ WEST BST WAT",
    2.0: "CEST MEST MESZ EET SAST CAT",
    3.0: "EEST MSK EAT IDT",
    7.0: "ICT WIB",
    8.0: "AWST HKT SGT",
    9.0: "JST KST",
    9.5: "ACST",
    10.0: "AEST",
    10.5: "ACDT",
    11.0: "AEDT",
    12.0: "NZST",
    13.0: "NZDT",
}
OFFSETS_S = {name: round(3600 * h) for h, names in _HOURS_EAST.items() for name in names.split()}
# dateutil reads GMT+2 as POSIX does, two hours west. Loggers and browsers mean east.
_BEFORE_OFFSET = re.compile(r"\s*\b(?:UTC|GMT)\s?(?=[+-]\d)")
_AFTER_OFFSET = re.compile(r"(?<=\d)\s*(?:\([A-Za-z ]+\)|\[[\w/+-]+\])$")


class UnknownZone(Exception):
    """The times are in several zones, and this one's offset is not known."""


class Zones:
    """dateutil's `tzinfos` for one column.

    One unknown name throughout does no harm, as only differences matter. IST, for one, is not
    listed, since it names three zones.
    """

    def __init__(self) -> None:
        self.are_given = False
        self._names: set[str] = set()

    def plain(self, text: str) -> str:
        """The text with an offset in digits left to stand alone."""
        text = _BEFORE_OFFSET.sub(" ", text)
        return _AFTER_OFFSET.sub("", text) if re.search(r":\d\d\s*[+-]\d", text) else text

    def __call__(self, name: str | None, offset_s: int | None) -> int:
        self.are_given |= name is not None or offset_s is not None
        self._names.add(name if name and offset_s is None else "UTC")
        if len(self._names) > 1 and (unknown := self._names - OFFSETS_S.keys()):
            raise UnknownZone(min(unknown))
        return OFFSETS_S.get(name or "", 0) if offset_s is None else offset_s
