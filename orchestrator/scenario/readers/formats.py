"""Recognises a file's format by its content, or else by its name."""

import re
from typing import Literal

from orchestrator.common.errors import BadInput
from orchestrator.common.text import kind_of
from orchestrator.scenario.readers import archives, foreign
from orchestrator.scenario.readers.paths.bonnmotion import is_bonnmotion
from orchestrator.scenario.readers.paths.geojson import is_geojson
from orchestrator.scenario.readers.paths.nmea import is_nmea
from orchestrator.scenario.readers.paths.ns2 import is_ns2
from orchestrator.scenario.readers.paths.plt import is_plt
from orchestrator.scenario.readers.source import Source
from orchestrator.scenario.readers.xml_files import refuse_entities, root_of
from orchestrator.scenario.schema import PathFormat

Format = PathFormat | Literal["csc"]
NAMES: dict[Format, str] = {
    "gpx": "a GPX file",
    "kml": "a KML file",
    "tcx": "a TCX recording",
    "geojson": "a GeoJSON file",
    "nmea": "an NMEA log",
    "fcd": "SUMO's FCD output",
    "plt": "a .plt track",
    "ns2": "an ns-2 trace",
    "bonnmotion": "a BonnMotion trace",
    "csc": "a Cooja simulation",
}
_ROOTS: dict[str, Format] = {
    "gpx": "gpx",
    **dict.fromkeys(("kml", "Document", "Folder", "Placemark"), "kml"),
    "TrainingCenterDatabase": "tcx",
    "fcd-export": "fcd",
    "simconf": "csc",
}
# The first line of a k7 trace is JSON too, but a table follows it.
_JSON = re.compile(r'[\s\x1e]*(?:\{\s*(?=["}])|\[\s*[\[{"])(?![^\n]*[}\]]\s*\n\s*"?[\w#%])')


def format_of(source: Source) -> Format:
    """Raises BadInput for a format that is recognised and not read."""
    if archives.is_workbook(source):
        return "table"
    if archives.kml_in(source):
        return "kml"
    has_columns = any((source.keys.columns or {}).values())
    if not has_columns and is_nmea(source):
        return "nmea"
    file, text = source.file, source.text.content
    if not text.strip():
        raise BadInput(f"{file} is empty.")
    if root := root_of(text):
        refuse_entities(file, text)
        if root not in _ROOTS:
            raise foreign.xml_refusal(file, root)
        return _ROOTS[root]
    if _JSON.match(text):
        if not is_geojson(text):
            raise foreign.json_refusal(file, text)
        return "geojson"
    foreign.refuse_text(file, text)
    if is_ns2(text):
        return "ns2"
    if has_columns:
        return "table"
    if kind_of(file) == ".gpx" and "<" in text:
        return "gpx"
    if is_plt(text, kind_of(file)):
        return "plt"
    return "bonnmotion" if kind_of(file) == ".movements" or is_bonnmotion(text) else "table"


def require_table(source: Source, found: Format, holding: str) -> None:
    """For a key that takes only a table. `holding` is what the table should hold."""
    if found not in ("table", "bonnmotion", "plt"):
        raise BadInput(f"{source.file} is {NAMES[found]}. {source.key} needs {holding}.")
