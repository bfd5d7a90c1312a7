"""Refuses a file of a format that is recognised but not read, and says how to convert it."""

import re
from pathlib import Path

from orchestrator.common.errors import BadInput

_AS_CSV = "Export its times and positions as CSV."
_UNPACK = "Unpack it, and name the file inside."
_BY_GDAL = "Convert it with: ogr2ogr -f GeoJSON -t_srs EPSG:4326 out.geojson FILE"
_BY_PANDAS = "Load it with pandas or numpy, and save its columns as CSV."
_BY_EVO = "Convert it with: evo_traj {} FILE TOPIC --save_as_tum"
_BY_FFMPEG = "Convert it with: ffmpeg -i FILE out.wav"
_BY_SPREADSHEET = "Save it as .xlsx or CSV."
_BY_SUMO = "Run it with: sumo -c CONFIG --fcd-output fcd.xml, and name fcd.xml."


def _by_gpsbabel(kind: str) -> str:
    return f"Convert it with: gpsbabel -i {kind} -f FILE -o gpx -F out.gpx"


# How a file begins, what it is, and what to do.
_BINARY = (
    (rb"[\x0c\x0e].{7}\.FIT", "a Garmin FIT file", _by_gpsbabel("garmin_fit")),
    (rb"MsRcf\0", "a Garmin GDB file", _by_gpsbabel("gdb")),
    (rb"\0\0\x27\x0a", "an ESRI shapefile", _BY_GDAL),
    (rb"SQLite format 3\0.{52}GP", "a GeoPackage", _BY_GDAL),
    (rb"SQLite format 3\0", "an SQLite database", _AS_CSV),
    (rb"PAR1\x15", "a Parquet file", _BY_PANDAS),
    (rb"ARROW1\0", "an Arrow file", _BY_PANDAS),
    (rb"\x93NUMPY", "a NumPy array", _BY_PANDAS),
    (rb"\x80[\x02-\x05]", "a Python pickle", _BY_PANDAS),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "Save it as CSV with writetable."),
    (rb"\x89HDF\r\n|CDF[\x01\x02\x05]", "an HDF5 or netCDF file", _AS_CSV),
    (rb"#ROSBAG V", "a ROS bag", _BY_EVO.format("bag")),
    (rb"\x89MCAP", "an MCAP file", _BY_EVO.format("mcap")),
    (rb"ULog\x01\x12\x35", "a PX4 ULog file", "Convert it with: ulog2csv FILE"),
    (rb"\xa3\x95\x80", "an ArduPilot log", "Export a GPX file of it from Mission Planner."),
    (rb"\xb5\x62[\x01-\x29]", "a u-blox UBX log", "Convert it to NMEA with gpsdecode or u-center."),
    (rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n.{4}\x4d\x3c", "a packet capture", _AS_CSV),
    (rb"\xd0\xcf\x11\xe0", "an old Excel workbook (.xls), or one with a password", _BY_SPREADSHEET),
    (rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis", "an OpenDocument file", _BY_SPREADSHEET),
    (rb"PK\x03\x04", "a zip archive", _UNPACK),
    (rb"BZh[1-9]1AY", "packed with bzip2", _UNPACK),
    (rb"\xfd7zXZ", "packed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "packed with zstd", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]", "an archive of files", _UNPACK),
    (rb"%PDF-\d", "a PDF document", "Name the file that its data came from."),
    (rb"ID3[\x02-\x04]|\xff[\xfb\xf3\xf2]", "an MP3 sound", _BY_FFMPEG),
    (rb"OggS\0", "an Ogg sound", _BY_FFMPEG),
    (rb"fLaC[\0\x80]", "a FLAC sound", _BY_FFMPEG),
    (rb"FORM.{4}AIF[FC]", "an AIFF sound", _BY_FFMPEG),
    (rb"\0\0..ftyp", "an MP4 or M4A file", _BY_FFMPEG),
    (rb"RIFF.{4}WAVE", "a WAV sound", "Give it to targets.0.sound."),
    (
        rb"version https://git-lfs",
        "a Git LFS pointer, and not the file itself",
        "Fetch the file with: git lfs pull",
    ),
)
_TEXT = (
    (r"(?m)^B\d{13}[NS]\d{8}[EW]", "an IGC flight log", _by_gpsbabel("igc")),
    (
        r"!A[IB]VD[MO],\d",
        "a log of raw AIS messages",
        "Decode it with pyais or gpsdecode, and save each ship's id, time and position as CSV.",
    ),
    (
        r"RINEX VERSION / TYPE",
        "a RINEX file, which has no positions yet",
        "Solve for them with RTKLIB's rnx2rtkp, and have it write NMEA.",
    ),
    (
        r"\A\s*\$P[A-Z]{3,},",
        "a log of a maker's own NMEA sentences",
        "Convert it to GPX with gpsbabel.",
    ),
    (r"(?i)\A\s*(SRID=\d+;)?(MULTI)?LINESTRING\s*Z?M?\s*\(", "WKT geometry", _AS_CSV),
    (r"\AOziExplorer (Waypoint|Route) File", "an OziExplorer list of places", _by_gpsbabel("ozi")),
)
_JSON = (
    (
        r'"latitudeE7"|"semanticSegments"|"timelineObjects"',
        "Google's location history",
        "Save the time, latitude and longitude of its entries as CSV.",
    ),
    (r'"type"\s*:\s*"Topology"', "TopoJSON", _BY_GDAL),
)
_XML = {
    "osm": ("an OpenStreetMap file, which is a map", _BY_GDAL + " lines"),
    "routes": ("a SUMO route file, which has no positions", _BY_SUMO),
    "net": ("a SUMO road network", _BY_SUMO),
    "configuration": ("a SUMO configuration", _BY_SUMO),
    "sumoConfiguration": ("a SUMO configuration", _BY_SUMO),
    "netstate": ("SUMO's netstate dump, which has no x and y", _BY_SUMO),
    "tripinfos": ("SUMO's trip information, which has no x and y", _BY_SUMO),
    "emission-export": ("SUMO's emission output", _BY_SUMO),
    "full-export": ("SUMO's full output", _BY_SUMO),
    "Workbook": ("an Excel 2003 XML workbook", _BY_SPREADSHEET),
    "FeatureCollection": ("a GML file", _BY_GDAL),
    "wiseml": ("a WiseML trace", "Name the .movements file that it was made from."),
    "anim": ("a NetAnim trace", "Have ns-3 write each node's positions as CSV."),
    "html": ("a web page", "If it was a download, fetch the raw file instead."),
}


def refuse_binary(file: Path, data: bytes) -> None:
    for start, name, advice in _BINARY:
        if re.match(start, data[:300], re.DOTALL):
            raise _refusal(file, name, advice)


def refuse_text(file: Path, text: str) -> None:
    for mark, name, advice in _TEXT:
        if re.search(mark, text[:100_000]):
            raise _refusal(file, name, advice)


def json_refusal(file: Path, text: str) -> BadInput:
    known = (rest for mark, *rest in _JSON if re.search(mark, text[:100_000]))
    return _refusal(file, *next(known, ("JSON, but not GeoJSON", _AS_CSV)))


def xml_refusal(file: Path, root: str) -> BadInput:
    unknown = (f"XML of a kind that is not read here, <{root[:40]}>", _AS_CSV)
    return _refusal(file, *_XML.get(root, _XML.get(root.lower(), unknown)))


def _refusal(file: Path, name: str, advice: str) -> BadInput:
    return BadInput(f"{file} is {name}. {advice}")
