"""Reads the times in the formats that are not tables."""

import math
from collections.abc import Sequence

import numpy as np

from estimation.motion import Array
from orchestrator.common.errors import BadInput
from orchestrator.scenario.readers.source import Source
from orchestrator.scenario.readers.tables import dates


def moments_s(source: Source, texts: Sequence[str]) -> Array:
    """Seconds for each date and time, and NaN for each empty text."""
    times_s = np.full(len(texts), math.nan)
    given = [text for text in texts if text]
    try:
        found = dates.to_seconds(given, source.keys.day_first)
    except dates.BadDate as bad:
        advice = f"Set {source.key}.day_first." if bad.is_ambiguous else "Export it afresh."
        raise BadInput(
            f'{source.file} has the time "{given[bad.row][:40]}", which is not such as '
            f"2024-05-31T14:00:05Z. {advice}"
        ) from None
    times_s[[bool(text) for text in texts]] = found.times_s
    return times_s
