"""Reads the motes of a Cooja simulation."""

import math

from orchestrator.common.errors import BadInput
from orchestrator.scenario.readers.positions import Marker, number_or_nan
from orchestrator.scenario.readers.source import Source
from orchestrator.scenario.readers.xml_files import elements, words_of


def read_motes(source: Source) -> list[Marker]:
    """Each mote has <x> and <y>, or since 2022 a <pos>. Its name is its id."""
    motes: list[Marker] = []
    for mote, parent in elements(source.file, source.text.content, ("mote",)):
        if parent.tag not in ("simulation", "motetype"):  # a plugin lists the motes that it shows
            continue
        at = mote.find("*/pos")
        x, y = (
            number_or_nan(mote.findtext(f"*/{axis}") if at is None else at.get(axis))
            for axis in "xy"
        )
        if math.isnan(x + y):
            raise BadInput(
                f"{source.file}: mote {len(motes) + 1} has no position. Save it afresh from Cooja."
            )
        motes.append(Marker(words_of(mote.find("*/id")), x, y))
    return motes
