"""Packs a run's links.csv for static/links.js, with a bounded size however dense the field."""

import csv
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from motefield.estimation.motion import Array
from motefield.network.vocabulary.frames import SINK
from motefield.orchestrator.world.world import World

MOST_PAIRS = 400_000  # of stations, each with both its directions
ABSENT = -1  # in place of a direction's percentage


def link_table(file: Path, world: World) -> dict[str, Any] | None:
    """None for a plain disc, whose links the page works out from the range."""
    try:
        links = np.fromiter(chain.from_iterable(_rows(file, len(world.positions))), float)
    except FileNotFoundError:
        if world.scenario.is_plain_disc:
            return None
        return {"problem": f"No links are shown: the run has no {file.name}."}
    except (OSError, ValueError, IndexError, csv.Error):
        return {"problem": f"No links are shown: {file.name} is damaged."}
    pairs = _paired(links.reshape(-1, 4))
    pairs = pairs[pairs[:, 3::2].max(axis=1) > 0]
    kept = pairs[np.sort(np.argsort(-_strength(pairs), kind="stable")[:MOST_PAIRS])]
    kept[:, 1] = np.diff(kept[:, 1], prepend=0)  # small steps pack well
    return {"columns": kept.T.astype(int).tolist(), "left_out": len(pairs) - len(kept)}


def _rows(file: Path, nodes: int) -> Iterator[tuple[int, int, float, float]]:
    number = {"sink": SINK} | {str(node): node for node in range(nodes)}
    with file.open(encoding="utf-8-sig", newline="") as stream:
        rows = csv.reader(stream)
        src, dst, rssi, pdr = map(next(rows, []).index, ("src", "dst", "rssi_dbm", "pdr"))
        for row in filter(None, rows):
            rssi_dbm, ratio = float(row[rssi]), float(row[pdr])
            are_known = row[src] in number and row[dst] in number
            if not (are_known and abs(rssi_dbm) < 1e4 and 0 <= ratio <= 1):
                raise ValueError(row)
            yield number[row[src]], number[row[dst]], rssi_dbm, ratio


def _paired(links: Array) -> Array:
    """Each row has two stations, and the whole dBm and percentage of each direction."""
    ends = np.sort(links[:, :2], axis=1)
    keys = ends @ (ends.max(initial=0) + 2, 1)
    _, firsts, rows = np.unique(keys, return_index=True, return_inverse=True)
    pairs = np.hstack((ends[firsts], np.tile((0, ABSENT), (len(firsts), 2))))
    column = np.where(links[:, 0] < links[:, 1], 2, 4)
    pairs[rows, column], pairs[rows, column + 1] = links[:, 2].round(), (100 * links[:, 3]).round()
    return pairs


def _strength(pairs: Array) -> Array:
    strength: Array = np.where(pairs[:, 3::2] == ABSENT, -np.inf, pairs[:, 2::2]).max(axis=1)
    return strength
