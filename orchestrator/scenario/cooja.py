"""The defaults that a Cooja simulation gives to other keys, when it is the layout."""

import contextlib
import os
from functools import lru_cache
from typing import Any

from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.scenario.inputs import Tabular
from motefield.orchestrator.scenario.readers.csc import DISC, GRAPH, medium_of, read_disc
from motefield.orchestrator.scenario.readers.source import Files
from motefield.orchestrator.scenario.schema import LAYOUTS

_END_THE_DISC = ("shadowing_db", "asymmetry_db", "fading_db")


def cooja_values(tree: dict[str, Any]) -> dict[tuple[str, str], Any]:
    """Keys that choose another kind of links win. A bad file is left for its reader to refuse."""
    field, radio, links = (
        table if isinstance(table := tree.get(name), dict) else {}
        for name in ("field", "radio", "links")
    )
    file = field.get("layout")
    if not isinstance(file, str) or file in LAYOUTS or not os.path.isfile(file):
        return {}
    if links.get("path"):
        return {}
    stat = os.stat(file)
    medium, disc = _medium(file, stat.st_mtime_ns, stat.st_size)
    is_disc = not any(map(radio.get, _END_THE_DISC))
    if medium == GRAPH and is_disc:
        return {("links", "path"): file}
    return {("radio", key): one for key, one in disc.items() if is_disc or key != "edge_loss"}


@lru_cache(maxsize=8)  # a sweep loads its scenario once for each run
def _medium(file: str, *_version: int) -> tuple[str, dict[str, float]]:
    source = Files().open(file, "field", Tabular())
    with contextlib.suppress(BadInput):
        if "<simconf" in source.text.content:
            medium = medium_of(source)
            return medium, read_disc(source) if medium == DISC else {}
    return "", {}
