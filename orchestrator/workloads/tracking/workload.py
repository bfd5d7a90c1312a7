"""Puts the targets in the world, and lets the nodes hear them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from motefield.estimation.motion import Array
from motefield.network.util.numbers import plain
from motefield.network.vocabulary.frames import Point
from motefield.node.interface.scheme import Scheme
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.scenario.faults import Change
from motefield.orchestrator.scenario.readers.layouts import Layout
from motefield.orchestrator.scenario.readers.source import Files
from motefield.orchestrator.scenario.schema import Scenario
from motefield.orchestrator.workloads.tracking.coverage import check_coverage
from motefield.orchestrator.workloads.tracking.keys import Steer, TrackingScenario, keys_of
from motefield.orchestrator.workloads.tracking.sound.logged_readings import (
    LoggedMicrophones,
    Measured,
    check_scale,
    logged_readings,
)
from motefield.orchestrator.workloads.tracking.sound.microphones import Microphones
from motefield.orchestrator.workloads.tracking.sound.mixed_sound import MixedMicrophones
from motefield.orchestrator.workloads.tracking.sound.waveforms import waveforms
from motefield.orchestrator.workloads.tracking.targets import Targets, generate_trajectories
from motefield.orchestrator.world.inputs import Inputs
from motefield.orchestrator.world.layout import Extent, numbers_by_name
from motefield.orchestrator.world.paths.recorded import recorded_trajectories
from motefield.orchestrator.world.paths.trajectory import all_until
from motefield.orchestrator.world.workload import Workload


class Tracking(Workload):
    targets: Targets
    measured: list[Measured] | None = None  # a log's readings, which take the place of sound
    waveforms: Sequence[Array] = ()  # one for each target, in mixed sensing

    def read(self, scenario: Scenario, nodes: Layout | None, files: Files) -> float | None:
        keys = self._given = keys_of(scenario)
        self._nodes = nodes
        self._played = {
            i: recorded_trajectories(files.open(target.path, f"targets.{i}", target))
            for i, target in enumerate(keys.targets)
            if target.is_recorded
        }
        self.measured = self._read_log(files)
        ends_s = [
            one.end_s
            for i, played in self._played.items()
            for one in all_until(played.trajectories, keys.targets[i].end_s or math.inf)
        ]
        return max(ends_s or [one.t_s + 1 for one in (self.measured or [])[-1:]], default=None)

    def _read_log(self, files: Files) -> list[Measured] | None:
        if not (log := self._given.log):
            return None
        if not self._nodes:
            raise BadInput(
                f"A log of {log.column}s needs its nodes' positions. Give field.layout their file."
            )
        files.notes += [
            f"errors.{key} cannot change the readings of a log."
            for key in ("decay", "position_m", "sound_mps")
            if getattr(self._given.errors, key)
        ]
        numbers = numbers_by_name(self._nodes.names, len(self._nodes.positions))
        shifts_s = (one.shift_s for one in self._played.values() if one.shift_s is not None)
        return logged_readings(log, numbers, next(shifts_s, None), files)

    def extent(self, duration_s: float, files: Files) -> Extent:
        keys, measured = self._given, self.measured
        if (log := keys.log) and not (measured and measured[0].t_s <= duration_s):
            raise BadInput(
                f"No {log.column} of {log.path} falls within the run. Its times must be on the "
                f"same clock as those of the true path. See {log.column}s.timezone and day_first."
            )
        self._ends_s = [min(duration_s, target.end_s or math.inf) for target in keys.targets]
        self._paths = {
            i: all_until(played.until(duration_s), self._ends_s[i])
            for i, played in self._played.items()
        }
        self._require_targets(files)
        recorded = [path for some in self._paths.values() for path in some]
        if self._nodes and measured and keys.ranges.path and len(recorded) == 1:
            files.notes += check_scale(keys.ranges, measured, self._nodes.positions, recorded[0])
        return Extent(recorded, keys.reach_m)

    def _require_targets(self, files: Files) -> None:
        """A run whose targets all come too late would score nothing, and seem to pass."""
        said = []
        for i, target in enumerate(self._given.targets):
            played = self._played.get(i)
            first_s = played.trajectories[0].start_s if played else target.start_s
            if not (self._paths[i] if played else first_s < self._ends_s[i]):
                is_gone = target.end_s and target.end_s <= first_s
                said.append(
                    f"No target of {Path(target.path).name if played else f'targets.{i}'} is in "
                    f"the run: the first comes at {plain(first_s, 3)} s. Raise "
                    f"{f'targets.{i}.end_s' if is_gone else 'duration_s'}, or lower "
                    f"targets.{i}.start_s."
                )
        if said and len(said) == len(self._given.targets):
            raise BadInput(said[0])
        files.notes += said

    def place(self, scheme: type[Scheme]) -> None:
        world, keys = self.world, self._given
        paths, sounds = [], []
        for i, target in enumerate(keys.targets):
            own, end_s = self._paths.get(i), self._ends_s[i]
            if own is None:
                own = generate_trajectories(target, i, world.field, end_s, keys.seed)
            for n, path in enumerate(all_until(own, end_s)):
                paths.append(replace(path, importance=target.importance))
                sounds.append((target, target.sounds[n % len(target.sounds)]))
        self.targets = Targets(paths, world.duration_s)
        if keys.sensing.mode == "mixed":
            self.waveforms = waveforms(keys, sounds, world.notes)
        for i, steer in sorted(enumerate(keys.steers), key=lambda pair: pair[1].at_s):
            if steer.target < len(paths):
                self.targets.steer(steer)
            elif steer.at_s < world.duration_s:
                raise BadInput(f"steers.{i}.target: the run has {len(paths)}, numbered from 0.")
        world.notes += [
            f"faults.{i}, a noise, does nothing: the run has no target to hear."
            for i, fault in enumerate(keys.faults)
            if fault.action == "noise" and not paths
        ]

    @property
    def keys(self) -> TrackingScenario:
        return keys_of(self.world.scenario)

    def check_fit(self) -> list[str]:
        world, paths = self.world, self.targets.paths
        if paths and world.paths and not world.scenario.has_users_scheme:
            return [
                f"{world.scenario.scheme_name} takes each neighbour to be where it started, so "
                "the nodes that move will mislead it."
            ]
        return [] if self.measured else check_coverage(world, paths)

    def constants(self) -> dict[str, Any]:
        return {"sensing": asdict(self.keys.sensing)}

    def truth(self, now_s: Callable[[], float]) -> dict[str, Callable[..., Any]]:
        def targets(t_s: float | None = None) -> dict[int, Point]:
            return dict(self.targets.at(now_s() if t_s is None else t_s))

        def paths() -> list[list[tuple[float, ...]]]:
            return [list(map(tuple, one.points.tolist())) for one in self.targets.paths]

        return {"targets": targets, "paths": paths}

    def inputs(self) -> Inputs:
        if self.keys.sensing.mode == "mixed":
            return MixedMicrophones(self.world, self.targets, self.waveforms)
        if self.measured is None:
            return Microphones(self.world, self.targets)
        return LoggedMicrophones(self.measured, self.keys.sensing, self.world.errors)

    def changes(self) -> dict[str, Change]:
        return {f"steers.{i}": steer for i, steer in enumerate(self.keys.steers)}

    def amend(self, change: Change) -> None:
        if isinstance(change, Steer):
            self.world.scenario = replace(self.keys, steers=(*self.keys.steers, change))
            self.targets.steer(change)
