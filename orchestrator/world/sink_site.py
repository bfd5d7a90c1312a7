"""Settles where the sink is, and whose links it has."""

import math
from typing import NamedTuple

from motefield.estimation.motion import Array
from motefield.network.vocabulary.frames import SINK, Point
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.common.hints import did_you_mean
from motefield.orchestrator.scenario.readers.source import Files
from motefield.orchestrator.scenario.readers.tables.cells import name_finder
from motefield.orchestrator.scenario.readers.traces import Trace
from motefield.orchestrator.scenario.schema import Scenario
from motefield.orchestrator.world.layout import numbers_by_name
from motefield.orchestrator.world.link_trace import (
    LinkTrace,
    Table,
    described,
    numbered_links,
    with_sink_at,
)


class Site(NamedTuple):
    point: Point
    node: int | str | None = None  # as `sink.node`
    number: int = SINK  # of that node


def place_sink(
    scenario: Scenario,
    planned: Point,
    positions: Array,
    names: list[str] | None,
    trace: Trace | None,
    files: Files,
) -> tuple[Site, LinkTrace | None]:
    """The node whose place the sink takes goes on running, beside it."""
    keys, numbers = scenario.sink, numbers_by_name(names, len(positions))
    node, link_trace = keys.node, None
    host = None if node is None else number_of(node, numbers, bool(names))
    if trace:
        links, one_way = numbered_links(trace, numbers, scenario.links.mirror)
        has_own, said = SINK in links or any(SINK in some for some in links.values()), ""
        if host is None and not has_own:
            is_placed = (keys.x_m, keys.y_m) != (None, None)
            near = planned if is_placed or scenario.field.is_given else None
            host = _default_host(links, positions, near)
            node = None if is_placed else host
        if host is not None:
            if has_own and links.get(SINK, {}).keys() != {host, *links.get(host, ())} - {SINK}:
                trace.source.note("its rows for the sink are not used, since sink.node is set.")
            if not links.get(host) and not any(host in some for some in links.values()):
                trace.source.note("sink.node has no link in it, so no other node reaches the sink.")
            name = f' ("{names[host][:40]}")' if names and names[host] != str(host) else ""
            links, said = (
                with_sink_at(host, links),
                f". The sink has the links of node {host}{name}",
            )
        trace.source.say_read(described(trace) + said)
        link_trace = LinkTrace(links, one_way)
    if node is None or host is None:
        return Site(planned), link_trace
    x_m, y_m = positions[host].tolist()
    if keys.x_m not in (None, x_m) or keys.y_m not in (None, y_m):
        files.notes.append("sink.node gives the sink its place, so sink.x_m and y_m are not used.")
    return Site((x_m, y_m), node, host), link_trace


def number_of(node: int | str, numbers: dict[str, int], has_names: bool) -> int:
    if isinstance(node, int) and 0 <= node < len(numbers):
        return node
    if isinstance(node, str) and (name := name_finder(numbers)(node)) is not None:
        return numbers[name]
    named = f", or named in quotes, as in '\"{next(iter(numbers))[:40]}\"'" * has_names
    hint = did_you_mean(node, numbers) if isinstance(node, str) else ""
    raise BadInput(
        f"sink.node: there is no node {str(node)[:40]}.{hint} Nodes are numbered from 0 to "
        f"{len(numbers) - 1}{named}."
    )


def _default_host(links: Table, positions: Array, near: Point | None) -> int:
    """The nearest node that has links. Where places are made up, the first with a two-way link."""
    if near:
        return min(links, key=lambda node: (math.dist(positions[node], near), node))
    return min(links, key=lambda a: (not any(a in links.get(b, ()) for b in links[a]), a))
