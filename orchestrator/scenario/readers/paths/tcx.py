"""Reads the activities and courses of a Garmin TCX file."""

import numpy as np

from orchestrator.common.errors import BadInput
from orchestrator.common.text import check_rows
from orchestrator.scenario.readers.paths.moments import moments_s
from orchestrator.scenario.readers.paths.tracks import Recording, in_degrees
from orchestrator.scenario.readers.positions import number_or_nan
from orchestrator.scenario.readers.source import Source
from orchestrator.scenario.readers.xml_files import elements, words_of


def read_tcx(source: Source) -> Recording:
    file, text = source.file, source.text.content
    check_rows(file, text.count("Trackpoint>") // 2, "points")
    named, times, places = [], list[str](), list[list[float]]()
    for element, _ in elements(file, text, ("Trackpoint", "Activity", "Course", "Run")):
        if element.tag == "Trackpoint":
            times.append(words_of(element.find("Time")))
            axes = (
                element.findtext(f"Position/{axis}Degrees") for axis in ("Longitude", "Latitude")
            )
            places.append(list(map(number_or_nan, axes)))
        elif times:
            name = words_of(element.find("Name")) or words_of(element.find("Id"))
            named.append((name, np.column_stack((moments_s(source, times), places))))
            times, places = [], []
    if not named:
        raise BadInput(f"{file} has no track point. Export a recorded activity or a course.")
    return in_degrees(source, named)
