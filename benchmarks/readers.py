"""Times the reader of each format on a usual file, and on one of ten times as many points.

The time is CPU time, and includes the checks on the track. Growth is the second time over the
first, so 10 is linear. Memory is Python's peak.
"""

import argparse
import json
import math
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import reduce
from operator import xor
from pathlib import Path
from typing import NamedTuple

import openpyxl

from motefield.orchestrator.scenario.readers.layouts import read_layout
from motefield.orchestrator.scenario.readers.source import Files
from motefield.orchestrator.scenario.schema import Field, Scenario
from motefield.orchestrator.workloads.tracking.keys import Target
from motefield.orchestrator.world.paths.recorded import recorded_trajectories

START = datetime(2024, 5, 1, tzinfo=UTC)


class Fix(NamedTuple):
    i: int
    at: datetime
    iso: str
    lat: float
    lon: float


def laps(count: int) -> list[Fix]:
    """A fix a second, on a spiral a few hundred metres across."""
    fixes = []
    for i in range(count):
        size, at = 0.002 + 0.001 * i / count, START + timedelta(seconds=i)
        lat, lon = (round(size * turn(i / 100), 7) for turn in (math.sin, math.cos))
        fixes.append(Fix(i, at, f"{at:%FT%T}Z", round(48.5 + lat, 7), round(11.5 + lon, 7)))
    return fixes


def text(top: str, row: str, bottom: str = "") -> Callable[[Path, list[Fix]], object]:
    def write(file: Path, fixes: list[Fix]) -> None:
        rows = (
            row.format(**one._asdict(), days=45413 + one.i / 86400, ship=one.i % 2) for one in fixes
        )
        file.write_text("\n".join([top, *rows, bottom]))

    return write


def nmea(file: Path, fixes: list[Fix]) -> None:
    bodies = (
        f"GPRMC,{at:%H%M%S},A,48{lat % 1 * 60:08.5f},N,011{lon % 1 * 60:08.5f},E,,,{at:%d%m%y},,"
        for _, at, _, lat, lon in fixes
    )
    file.write_text("".join(f"${body}*{reduce(xor, body.encode()):02X}\n" for body in bodies))


def geojson(file: Path, fixes: list[Fix]) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"time": one.iso},
            "geometry": {"type": "Point", "coordinates": [one.lon, one.lat]},
        }
        for one in fixes
    ]
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def xlsx(file: Path, fixes: list[Fix]) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["time", "lat", "lon"])
    for one in fixes:
        sheet.append([one.at.replace(tzinfo=None), one.lat, one.lon])
    book.save(file)


WRITERS = {
    "csv": text("time,lat,lon", "{iso},{lat},{lon}"),
    "two.csv": text("time,name,lat,lon", "{iso},k{ship},{lat},1{ship}.5"),
    "gpx": text(
        "<gpx><trk><trkseg>",
        '<trkpt lat="{lat}" lon="{lon}"><time>{iso}</time></trkpt>',
        "</trkseg></trk></gpx>",
    ),
    "kml": text(
        "<kml><Placemark><gx:Track>",
        "<when>{iso}</when><gx:coord>{lon} {lat} 0</gx:coord>",
        "</gx:Track></Placemark></kml>",
    ),
    "tcx": text(
        "<TrainingCenterDatabase><Activity>",
        "<Trackpoint><Time>{iso}</Time><Position><LatitudeDegrees>{lat}</LatitudeDegrees>"
        "<LongitudeDegrees>{lon}</LongitudeDegrees></Position></Trackpoint>",
        "</Activity></TrainingCenterDatabase>",
    ),
    "geojson": geojson,
    "nmea": nmea,
    "fcd.xml": text(
        "<fcd-export>",
        '<timestep time="{i}"><vehicle id="a" x="{i}" y="{lat}" speed="1"/></timestep>',
        "</fcd-export>",
    ),
    "plt": text("Geolife trajectory", "{lat},{lon},0,100,{days:.10f},{at:%F,%T}"),
    "tum": text("# a robot", "{i} {i} {lat} 0 0 0 0 1"),
    "xlsx": xlsx,
    "csc": text(
        "<simconf><simulation>",
        "<mote><interface_config><x>{i}</x><y>{lat}</y></interface_config></mote>",
        "</simulation></simconf>",
    ),
}


def points_read(file: Path) -> int:
    if file.suffix == ".csc":
        return len(read_layout(Scenario(field=Field(layout=str(file))), Files()).positions)
    played = recorded_trajectories(Files().open(str(file), "targets.0", Target(path=str(file))))
    return sum(len(one.points) for one in played.trajectories)


def measure(file: Path, count: int) -> tuple[float, float]:
    """The better of two times in seconds, and the peak of memory in MB."""
    times_s = []
    for _ in range(2):
        began_s = time.process_time()
        if (found := points_read(file)) != count:
            raise SystemExit(f"{file.name}: read {found} of {count} points.")
        times_s.append(time.process_time() - began_s)
    tracemalloc.start()
    points_read(file)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return min(times_s), peak_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=10_000, help="in the usual file")
    parser.add_argument("formats", nargs="*", default=WRITERS, help=", ".join(WRITERS))
    options = parser.parse_args()
    print("| file | CPU time (s) | × the usual file's | memory (MB) | × the usual file's |")
    with tempfile.TemporaryDirectory() as folder:
        for name in options.formats:
            found = []
            for count in (options.points, 10 * options.points):
                WRITERS[name](file := Path(folder, f"{count}.{name}"), laps(count))
                found.append(measure(file, count))
            (usual_s, usual_mb), (time_s, peak_mb) = found
            print(
                f"| {name} | {time_s:.1f} | {time_s / usual_s:.1f} | {peak_mb:.0f} | "
                f"{peak_mb / usual_mb:.1f} |"
            )


if __name__ == "__main__":
    main()
