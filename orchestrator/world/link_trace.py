"""Matches the ids in a link trace to the nodes, and gives each station its links."""

import math
from collections import defaultdict

import numpy as np

from motefield.estimation.motion import Array
from motefield.network.phy.propagation.trace import Measured, Steps
from motefield.network.util.numbers import plain
from motefield.network.vocabulary.frames import SINK, Point
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.scenario.inputs import Links
from motefield.orchestrator.scenario.readers.k7 import Trace, read_k7
from motefield.orchestrator.scenario.readers.source import Files, counted
from motefield.orchestrator.world.layout import name_finder

ALWAYS: dict[int | None, Steps] = {None: Steps((0.0,), (1.0,), (math.nan,))}


class LinkTrace:
    """The sink is in no trace. It gets the links of its nearest node, and a link to that node."""

    def __init__(self, links: Measured, one_way: str | None = None) -> None:
        self.measured = self._links = links
        self.one_way = one_way  # the warning, if half or more of its links are logged one way only
        self.peers: dict[int, set[int]] = defaultdict(set)  # linked in either direction
        for src, some in links.items():
            for dst in some:
                self.peers[src].add(dst)
                self.peers[dst].add(src)

    def carries(self, src: int, dst: int) -> bool:
        return dst in self._links.get(src, ())

    def reaching_sink(self) -> set[int]:
        """The nodes that reach the sink by two-way links, since a report must be acknowledged."""
        reached, ring = {SINK}, {SINK}
        while ring:
            ring = {a for b in ring for a in self._links.get(b, ()) if self.carries(a, b)} - reached
            reached |= ring
        return reached - {SINK}


def trace_links(
    keys: Links,
    numbers: dict[str, int],
    positions: Array,
    sink: Point,
    duration_s: float,
    files: Files,
) -> LinkTrace:
    source = files.open(keys.path, "links", keys)
    file, notes, trace = source.file, files.notes, read_k7(source, duration_s, name_finder(numbers))
    one_way = {link for link in trace.links if link[::-1] not in trace.logged}
    mirrored = {link[::-1]: trace.links[link] for link in one_way if keys.mirror}
    links: dict[int, dict[int, dict[int | None, Steps]]] = defaultdict(dict)
    for (src, dst), steps in sorted((trace.links | mirrored).items(), key=lambda item: item[0]):
        if src in numbers and dst in numbers:
            times_s, ratios = steps.T.tolist()
            links[numbers[src]][numbers[dst]] = {
                None: Steps(tuple(times_s), tuple(ratios), (math.nan,) * len(ratios))
            }
    if not links:
        raise BadInput(
            f"{file} has no link between two of the nodes. Its ids are such as "
            f'"{min(trace.names)[:40]}", and the nodes\' such as "{next(iter(numbers))[:40]}". '
            "Give field.layout a file with the trace's ids."
        )
    if strangers := trace.names - numbers.keys():
        notes.append(
            f"{file.name}: left out {len(strangers)} of its nodes, which have no position."
        )
    if unheard := numbers.keys() - trace.names:
        notes.append(f"{len(unheard)} of the nodes are not in {file.name}, and so have no link.")
    source.say_read(_described(trace))
    advice = None
    if not keys.mirror and 2 * len(one_way) >= len(trace.links):
        advice = (
            f"{file.name}: its links are logged one way only ({len(one_way):,} of "
            f"{len(trace.links):,}), and so cannot carry an acknowledgement. If they are as good "
            "both ways, set links.mirror = true."
        )
        notes.append(advice)
    host = min(links, key=lambda node: (np.hypot(*(positions[node] - sink)), node))
    for some in links.values():
        if host in some:
            some[SINK] = some[host]
    links[SINK] = links[host] | {host: ALWAYS}
    links[host][SINK] = ALWAYS
    return LinkTrace(dict(links), advice)


def _described(trace: Trace) -> str:
    ratio = np.mean([steps[0, 1] for steps in trace.links.values()])
    return (
        f"{counted(len(trace.links), 'link')} among {counted(len(trace.names), 'node')}, over "
        f"{plain(trace.span_s, 3)} s, with a mean ratio of {ratio:.2f} at the start"
    )
