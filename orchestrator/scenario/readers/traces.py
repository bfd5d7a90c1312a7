"""Reads the file that `links.path` names, and finds the nodes that its ids mean."""

import re
from functools import partial
from typing import NamedTuple

from motefield.network.vocabulary.frames import MOST_NODES
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.scenario.readers.csc import read_edges
from motefield.orchestrator.scenario.readers.formats import format_of
from motefield.orchestrator.scenario.readers.k7 import read_k7
from motefield.orchestrator.scenario.readers.link_rows import ByChannel, Link, Log, steps_of
from motefield.orchestrator.scenario.readers.source import Files, Source
from motefield.orchestrator.scenario.readers.tables.cells import loose_id, name_finder
from motefield.orchestrator.scenario.schema import FROM_LINKS, Scenario

THE_SINK = "the  sink"  # no node has this id, since a name's spaces are tidied


class Trace(NamedTuple):
    source: Source
    links: dict[Link, ByChannel]
    names: list[str]  # of its nodes, in their natural order
    logged: set[Link]  # those that have a row, if only of 0
    span_s: float


def read_trace(
    scenario: Scenario, names: list[str] | None, duration_s: float, files: Files
) -> Trace:
    """`names` are the layout's. The trace's ids become those, or else the nodes' numbers."""
    keys, is_alone = scenario.links, scenario.field.layout == FROM_LINKS
    source = files.open(keys.path, "links", keys)
    renaming = partial(_renamed, names or [], is_alone)
    if format_of(source) == "csc":
        log = read_edges(source)
        ids = renaming(log.ids, False)
        rows = [row._replace(link=(ids[row.link[0]], ids[row.link[1]])) for row in log.rows]
        log = Log(rows, set(ids.values()))
    else:
        log = read_k7(source, keys.from_s, renaming)
    _check_channel(source, log, scenario)
    if not (links := steps_of(source, log, duration_s)):
        raise source.error("has no link that delivers anything during the run.")
    own = sorted(log.ids - {THE_SINK}, key=_naturally)
    if is_alone and len(own) > MOST_NODES:
        raise source.error(f"has {len(own):,} nodes, over the limit of {MOST_NODES:,}.")
    span_s = log.rows[-1].t_s + keys.from_s
    return Trace(source, links, own, {row.link for row in log.rows}, span_s)


def _renamed(names: list[str], is_alone: bool, ids: set[str], is_a_runs: bool) -> dict[str, str]:
    """A run's links.csv has numbers, even if the layout has names that look like numbers."""
    sinks = {one: THE_SINK for one in ids if loose_id(one) == "sink"}
    numbered = {str(node): name for node, name in enumerate(names)} | sinks
    if is_a_runs and ids <= numbered.keys() and (sinks or not ids <= set(names)):
        return {one: numbered[one] for one in ids}
    name_of = name_finder(set(names))
    own = {one: one if names or is_alone else loose_id(one) for one in ids} | sinks
    return {one: name_of(one) or own[one] for one in ids}


def _check_channel(source: Source, log: Log, scenario: Scenario) -> None:
    picked, tuned = scenario.links.channel, scenario.radio.channel
    if None not in (picked, tuned) and picked != tuned:
        raise BadInput(
            f"links.channel = {picked} keeps that channel alone, so radio.channel = {tuned} has no "
            "links. Leave out one of them."
        )
    listed = {row.channels for row in log.rows}
    measured = sorted({channel for some in listed for channel in some}, key=_naturally)
    for key, channel in (("links.channel", picked), ("radio.channel", tuned)):
        if channel is not None and () not in listed and str(channel) not in measured:
            raise source.error(
                f"has no link on {key} = {channel}. Its channels are: {', '.join(measured)}."
            )


def _naturally(name: str) -> tuple[str, str]:
    """So that m3-9 comes before m3-10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(40), name), name
