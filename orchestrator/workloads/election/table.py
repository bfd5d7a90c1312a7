"""Writes and reads leaders.csv, which has a row for each time that a node led without a break."""

import csv
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from motefield.network.util.own_files import replacing
from motefield.orchestrator.results.folder import escape_formula, unescape_formula
from motefield.orchestrator.views.sentences import one_line

TABLE = "leaders.csv"


class Reign(NamedTuple):
    node: int
    term: str
    from_s: float
    until_s: float


def write_reigns(folder: Path, reigns: Iterable[Reign]) -> None:
    with replacing(folder / TABLE) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(Reign._fields)
        for node, term, from_s, until_s in sorted(reigns, key=lambda one: one.from_s):
            text = escape_formula(one_line(term))
            writer.writerow((node, text, f"{from_s:.6f}", f"{until_s:.6f}"))


def read_reigns(folder: Path) -> Iterator[Reign]:
    """Skips any row that is not one, such as the header."""
    if not (folder / TABLE).is_file():
        return
    with (folder / TABLE).open(encoding="utf-8-sig", errors="replace") as stream:
        for line in stream:
            try:
                node, term, from_s, until_s = next(csv.reader([line]))
                reign = Reign(int(node), unescape_formula(term), float(from_s), float(until_s))
            except (ValueError, csv.Error):
                continue
            if 0 <= reign.from_s <= reign.until_s < math.inf:
                yield reign
