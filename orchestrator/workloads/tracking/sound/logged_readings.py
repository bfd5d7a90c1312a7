"""Replays measured ranges or levels as the nodes' readings, in place of sound."""

import heapq
import math
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from motefield.estimation.motion import Array
from motefield.network.util.numbers import plain
from motefield.node.interface.readings import Ignore, Listening, Reading, Sense, Sound, Watch
from motefield.node.interface.site import Sensing
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.scenario.readers.source import Files, Source, counted
from motefield.orchestrator.scenario.readers.tables.cells import name_finder
from motefield.orchestrator.scenario.readers.tables.dates import DAY_S, NO_DATE_S
from motefield.orchestrator.scenario.readers.tables.zones import ZONES_APART_S
from motefield.orchestrator.workloads.tracking.keys import Levels, Ranges
from motefield.orchestrator.workloads.tracking.sound.logs import read_log
from motefield.orchestrator.world.errors import DrawnErrors
from motefield.orchestrator.world.paths.trajectory import Trajectory
from motefield.sink.store import DECIMALS

_OTHER_UNIT = 2.5  # a metre is 3.3 feet, and no honest error comes near that


class Measured(NamedTuple):
    t_s: float
    node: int
    signature: int
    value: float  # a range in metres, or a level in decibels


def logged_readings(
    keys: Ranges | Levels, numbers: dict[str, int], shift_s: float | None, files: Files
) -> list[Measured]:
    """The log's readings in order of time, shifted by `shift_s` as the true path's times are."""
    source = files.open(keys.path, f"{keys.column}s", keys)
    file, log = source.file, read_log(source, name_finder(numbers))
    nodes = {name: numbers[name] for name in set(log.nodes) if name in numbers}
    if not nodes:
        raise BadInput(
            f'{file} names none of the nodes. It has such as "{log.nodes[0][:40]}", and they are '
            f'such as "{next(iter(numbers))[:40]}". Give field.layout a file with the log\'s ids.'
        )
    if strangers := [name for name in log.nodes if name not in nodes]:
        source.note(
            f"skipped {len(strangers)} of its {keys.column}s, as the layout has no "
            f'such node as "{strangers[0][:40]}".'
        )
    first_s = float(log.times_s.min())
    if shift_s is not None and np.ptp(log.times_s) >= ZONES_APART_S:
        _check_zones(source)
    if shift_s is not None and 0 <= first_s - NO_DATE_S < DAY_S:
        # With no dates, one of the two files may have begun before midnight and the other after.
        shift_s -= DAY_S * np.clip(round((first_s + shift_s) / DAY_S), -1, 1)
    times_s = (log.times_s + (-first_s if shift_s is None else shift_s)).round(DECIMALS)
    signatures = {source: i for i, source in enumerate(sorted(set(log.sources)), 1)}
    measured = {
        Measured(times_s.item(i), nodes[name], signatures[log.sources[i]], log.values.item(i))
        for i, name in enumerate(log.nodes)
        if name in nodes and log.is_heard[i]
    }
    median = float(np.median(log.values[log.is_heard]))
    source.say_read(
        f"{counted(len(measured), keys.column)} at {counted(len(set(nodes.values())), 'node')}, "
        f"in {plain(float(times_s.max() - times_s.min()), 3)} s, with a median of "
        f"{plain(median, 3)} {'m' if isinstance(keys, Ranges) else 'dB'}"
    )
    return sorted(one for one in measured if one.t_s >= 0)


def _check_zones(log: Source) -> None:
    """A long log overlaps the true path even if one of them is taken to be in the wrong zone."""
    unzoned = sorted(key for key in log.files.unzoned if key.startswith((log.key, "targets")))
    if unzoned and (log.key not in unzoned or unzoned == [log.key]):
        raise BadInput(
            f"Of {log.file} and the true path, only one has times with a zone. Set "
            f'{unzoned[0]}.timezone to the zone of the other, such as "Europe/Berlin" or "UTC".'
        )


def check_scale(
    keys: Ranges, measured: list[Measured], positions: Array, truth: Trajectory
) -> list[str]:
    """Refuse ranges in another unit than the true path's. With a given scale, only warn of them."""
    sampled = measured[:: 1 + len(measured) // 500]
    pairs = ((one, truth.position(one.t_s)) for one in sampled)
    ratios = [one.value / max(math.dist(at, positions[one.node]), 0.01) for one, at in pairs if at]
    if not ratios or 1 / _OTHER_UNIT < (ratio := float(np.median(ratios))) < _OTHER_UNIT:
        return []
    said = (
        f"{Path(keys.path or '').name}: its ranges are {plain(ratio, 3)} times the distances to "
        f"the true path. Check the units of both, or set ranges.scale = {ratio * keys.scale:.4g}."
    )
    if keys.scale == Ranges.scale:
        raise BadInput(said)
    return [said]


class LoggedMicrophones:
    """A node that keeps watch gets each of its readings at once, however often it asked to.

    `Sense` gets the node's newest reading of each source, unless an earlier `Sense` got it.
    """

    def __init__(self, measured: list[Measured], sensing: Sensing, errors: DrawnErrors) -> None:
        self._ahead = measured[::-1]
        self._sensing = sensing
        self._errors = errors
        self._asked: list[tuple[float, int, float]] = []
        self._watching: set[int] = set()
        self._ignoring: dict[tuple[int, int], float] = {}
        self._unread: dict[int, dict[int, tuple[float, Sound]]] = defaultdict(dict)
        self._plan()

    def request(self, now_s: float, node: int, request: Listening) -> None:
        if isinstance(request, Sense):
            heapq.heappush(self._asked, (max(now_s, request.at_s), node, request.at_s))
            self._plan()
        elif isinstance(request, Ignore):
            self._ignoring[node, request.signature] = request.until_s
        elif isinstance(request, Watch) and request.every_s > 0:
            self._watching.add(node)
        elif isinstance(request, Watch):
            self._watching.discard(node)

    def on_death(self, now_s: float, node: int) -> None:
        self.request(now_s, node, Watch(0.0))

    def take_next(self) -> list[tuple[int, Reading]]:
        readings = []
        if self._ahead and self._ahead[-1].t_s == self.next_s:
            one = self._ahead.pop()
            sound = self._sound(one)
            self._unread[one.node][one.signature] = one.t_s, sound
            if one.node in self._watching and self._ignoring.get(one[1:3], 0.0) <= one.t_s:
                readings.append((one.node, Reading(one.t_s, (sound,), None)))
        else:
            t_s, node, asked_s = heapq.heappop(self._asked)
            unread = list(self._unread.pop(node, {}).values())
            of_s = max((at_s for at_s, _ in unread), default=t_s)
            sounds = sorted((sound for _, sound in unread), key=lambda sound: -sound.power)
            readings.append((node, Reading(of_s, tuple(sounds), asked_s)))
        self._plan()
        return readings

    def _plan(self) -> None:
        firsts = [self._ahead[-1].t_s] if self._ahead else []
        self.next_s = min([*firsts, self._asked[0][0] if self._asked else math.inf])

    def _sound(self, one: Measured) -> Sound:
        sensing, errors = self._sensing, self._errors
        is_level = sensing.logged == "levels"
        power = 10 ** (one.value / 10) if is_level else sensing.acoustics.power(one.value)
        if errors.change_levels:
            loudness_db = errors.loudness_db(one.signature - 1, one.t_s)
            power *= 10 ** ((loudness_db + errors.microphone_db(one.node)) / 10)
        return Sound(one.signature, power, 1.0)
