"""Gives each station its links in a trace."""

import math
from collections import defaultdict

import numpy as np

from motefield.network.phy.propagation.trace import Measured, Steps
from motefield.network.util.numbers import plain
from motefield.network.vocabulary.frames import SINK
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.scenario.readers.link_rows import ByChannel
from motefield.orchestrator.scenario.readers.source import counted
from motefield.orchestrator.scenario.readers.traces import THE_SINK, Trace

ALWAYS: ByChannel = {None: Steps((0.0,), (1.0,), (math.nan,))}

Table = dict[int, dict[int, ByChannel]]


class LinkTrace:
    def __init__(self, links: Measured, one_way: str | None = None) -> None:
        self.measured = links
        self.one_way = one_way  # the warning, if half or more of its links are logged one way only
        self.peers: dict[int, set[int]] = defaultdict(set)  # linked in either direction
        for src, some in links.items():
            for dst in some:
                self.peers[src].add(dst)
                self.peers[dst].add(src)

    def carries(self, src: int, dst: int) -> bool:
        return dst in self.measured.get(src, ())

    def reaching_sink(self) -> set[int]:
        """The nodes that reach the sink by two-way links, since a report must be acknowledged."""
        reached, ring = {SINK}, {SINK}
        while ring:
            ring = {
                a for b in ring for a in self.measured.get(b, ()) if self.carries(a, b)
            } - reached
            reached |= ring
        return reached - {SINK}


def numbered_links(trace: Trace, numbers: dict[str, int], mirror: bool) -> tuple[Table, str | None]:
    """The links by the stations' numbers, and any warning that they are logged one way only."""
    file, notes, stations = trace.source.file, trace.source.files.notes, numbers | {THE_SINK: SINK}
    one_way = {link for link in trace.links if link[::-1] not in trace.logged}
    mirrored = {link[::-1]: trace.links[link] for link in one_way if mirror}
    links: Table = defaultdict(dict)
    for (src, dst), steps in sorted((trace.links | mirrored).items(), key=lambda item: item[0]):
        if src in stations and dst in stations:
            links[stations[src]][stations[dst]] = steps
    if not links:
        raise BadInput(
            f"{file} has no link between two of the nodes. Its ids are such as "
            f'"{trace.names[0][:40]}", and the nodes\' such as "{next(iter(numbers))[:40]}". '
            "Give field.layout a file with the trace's ids, or leave out it and field.nodes."
        )
    if strangers := trace.names - numbers.keys():
        notes.append(
            f"{file.name}: left out {len(strangers)} of its nodes, which have no position."
        )
    if unheard := numbers.keys() - trace.names:
        notes.append(f"{len(unheard)} of the nodes are not in {file.name}, and so have no link.")
    advice = None
    if not mirror and 2 * len(one_way) >= len(trace.links):
        advice = (
            f"{file.name}: its links are logged one way only ({len(one_way):,} of "
            f"{len(trace.links):,}), and so cannot carry an acknowledgement. If they are as good "
            "both ways, set links.mirror = true."
        )
        notes.append(advice)
    return dict(links), advice


def with_sink_at(host: int, links: Table) -> Table:
    """The sink gets that node's links in place of its own, and a perfect link to the node."""
    table = {
        src: {dst: steps for dst, steps in some.items() if dst != SINK}
        | ({SINK: some[host]} if host in some else {})
        for src, some in links.items()
        if src != SINK
    }
    own = table.get(host, {})
    return table | {host: own | {SINK: ALWAYS}, SINK: own | {host: ALWAYS}}


def described(trace: Trace) -> str:
    ratio = np.mean([steps[None].ratios[0] for steps in trace.links.values()])
    span = f"over {plain(trace.span_s, 3)} s, " * (trace.span_s > 0)
    return (
        f"{counted(len(trace.links), 'link')} among {counted(len(trace.names), 'node')}, {span}"
        f"with a mean ratio of {ratio:.2f}{' at the start' * bool(span)}"
    )
