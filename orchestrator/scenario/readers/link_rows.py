"""Turns the rows of a link trace into each link's steps over time, by channel and in the mean."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from motefield.network.phy.propagation.trace import Steps
from motefield.network.phy.settings import CHANNELS
from motefield.orchestrator.scenario.inputs import Links
from motefield.orchestrator.scenario.readers.source import Source, counted

# A node sends a burst on one channel, and each node that hears any of it gives a row.
BURST_S = 30.0
_TUNABLE = {str(channel): channel for channel in CHANNELS}

Link = tuple[str, str]
Change = tuple[float, str, float, float]  # from when, on which channel, the ratio and the signal
Changes = dict[Link, list[Change]]
ByChannel = dict[int | None, Steps]


class Row(NamedTuple):
    t_s: float
    link: Link
    channels: tuple[str, ...]  # none, for all of them
    ratio: float
    signal_dbm: float  # or NaN


class Log(NamedTuple):
    rows: list[Row]  # in order of time
    ids: set[str]
    holds_until_next_row: bool = True  # unless `links.holds_until` says otherwise
    stated_channels: frozenset[str] = frozenset()


def steps_of(source: Source, log: Log, duration_s: float) -> dict[Link, ByChannel]:
    """Of each link that delivers anything during the run."""
    keys, rows = source.keys, log.rows
    assert isinstance(keys, Links)
    hopped = [str(keys.channel)] if keys.channel is not None else _channels(source, log)
    by_channel = {row.link for row in rows if row.channels and keys.channel is None}
    channels = sorted({*hopped, *_TUNABLE}) if by_channel else hopped
    counts: dict[str, int] = defaultdict(lambda: len(hopped))
    if (keys.holds_until or (log.holds_until_next_row and "next-row")) == "next-row":
        changes = _row_by_row(rows, channels, duration_s)
    else:
        changes = _burst_by_burst(source, rows, channels, is_asked=bool(keys.holds_until))
        used: dict[str, set[str]] = defaultdict(set)
        for (src, _), some in changes.items():
            used[src].update(change[1] for change in some)
        counts = {src: len(some.intersection(hopped)) for src, some in used.items()}
    links: dict[Link, ByChannel] = {}
    for link, some in changes.items():
        some = sorted((one for one in some if one[0] < duration_s), key=itemgetter(0))
        mean = _mean((one for one in some if one[1] in hopped), counts[link[0]])
        own = _each_channel(some) if link in by_channel else {}
        if any(mean.ratios):
            links[link] = {None: mean, **own}
    return links


def _channels(source: Source, log: Log) -> list[str]:
    """Those that the radio hops over."""
    listed = {row.channels for row in log.rows}
    measured = {channel for some in listed for channel in some}
    if () in listed:
        return sorted(measured | log.stated_channels) or [""]
    if unmeasured := log.stated_channels - measured:
        source.note(
            f"its first line lists {counted(len(unmeasured), 'channel')} that no row has. The mean "
            "is over the others."
        )
    return sorted(measured)


def _on(row: Row, channels: list[str]) -> list[str]:
    return [one for one in row.channels if one in channels] if row.channels else channels


def _row_by_row(rows: list[Row], channels: list[str], duration_s: float) -> Changes:
    """The 6TiSCH simulator's rule. The rows before the first repeat hold from the start."""
    changes: Changes = defaultdict(list)
    seen: set[tuple[Link, tuple[str, ...]]] = set()
    is_first = True
    for row in rows:
        if is_first := is_first and (row.link, row.channels) not in seen:
            seen.add((row.link, row.channels))
        elif row.t_s >= duration_s:
            break
        t_s = 0.0 if is_first else max(row.t_s, 0.0)
        changes[row.link] += [(t_s, one, row.ratio, row.signal_dbm) for one in _on(row, channels)]
    return changes


def _burst_by_burst(
    source: Source, rows: list[Row], channels: list[str], is_asked: bool
) -> Changes:
    """A node that missed a burst has a ratio of 0."""
    bursts: dict[tuple[str, str], list[tuple[float, dict[str, Row]]]] = defaultdict(list)
    for row in rows:
        for channel in _on(row, channels):
            some = bursts[row.link[0], channel]
            if not some or row.link[1] in some[-1][1] or row.t_s > some[-1][0] + BURST_S:
                some.append((row.t_s, {}))
            some[-1][1][row.link[1]] = row
    changes: Changes = defaultdict(list)
    for (src, channel), some in bursts.items():
        before: dict[str, Row] = {}  # the first burst also holds for the time before it
        for t_s, heard in some:
            missed = [one for one in before if before[one].ratio and one not in heard]
            if missed and not is_asked:
                raise source.error(
                    f'has later rows from "{src[:40]}", but none then for "{missed[0][:40]}". If '
                    'that link falls to 0, set links.holds_until = "next-burst". If its ratio '
                    'holds, set links.holds_until = "next-row".'
                )
            for dst in before | heard:
                values = heard[dst][-2:] if dst in heard else (0.0, math.nan)
                changes[src, dst].append((max(t_s, 0.0) if before else 0.0, channel, *values))
            before = heard
    return changes


def _each_channel(changes: list[Change]) -> ByChannel:
    grouped = groupby(sorted(changes, key=itemgetter(1)), itemgetter(1))
    return {
        _TUNABLE[channel]: _steps({t_s: (ratio, dbm) for t_s, _, ratio, dbm in some})
        for channel, some in grouped
        if channel in _TUNABLE
    }


def _mean(changes: Iterable[Change], count: int) -> Steps:
    """Over `count` channels, as a hopping radio sees it: the signal is of frames that arrive."""
    latest: dict[str, tuple[float, float, float]] = {}
    values = {}
    for t_s, some in groupby(changes, itemgetter(0)):
        for _, channel, ratio, dbm in some:
            latest[channel] = (ratio, 0.0, 0.0) if math.isnan(dbm) else (ratio, ratio, ratio * dbm)
        ratios, weight, total = map(math.fsum, zip(*latest.values(), strict=True))
        values[t_s] = ratios / count, total / weight if weight else math.nan
    return _steps(values)


def _steps(values: dict[float, tuple[float, float]]) -> Steps:
    """From the ratio and the signal by time, in order. Before the first, nothing arrives."""
    values = {0.0: (0.0, math.nan)} | values
    return Steps(tuple(values), *zip(*values.values(), strict=True))
