"""Runs one scenario, and returns its folder and summary."""

import contextlib
import shlex
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from motefield.network.phy.ieee802154 import MOST_NODES
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.engines.containers.container_hosts import require_sendable
from motefield.orchestrator.engines.hooks import Observer, Stop
from motefield.orchestrator.faults.idle import idle_faults
from motefield.orchestrator.results.folder import RunFolder
from motefield.orchestrator.results.journal import read_lines
from motefield.orchestrator.results.summary import write_beginning
from motefield.orchestrator.results.tables import Rows, read_table
from motefield.orchestrator.runner.host_checks import require_fit
from motefield.orchestrator.runner.in_this_process import play
from motefield.orchestrator.runner.options import Options, Prepared
from motefield.orchestrator.runner.signals import interruptible
from motefield.orchestrator.scenario.code_warnings import code_warnings
from motefield.orchestrator.scenario.schema import Scenario
from motefield.orchestrator.world.build import build_world
from motefield.orchestrator.world.world import World

LONG_S = 1200.0


@dataclass(frozen=True)
class Result:
    """`summary` is what summary.json holds. Each table is read on first use, as a list of dicts."""

    folder: Path
    summary: dict[str, Any]

    @cached_property
    def estimates(self) -> Rows:
        return read_table(self.folder / "estimates.csv")

    @cached_property
    def truth(self) -> Rows:
        return read_table(self.folder / "truth.csv")

    @cached_property
    def nodes(self) -> Rows:
        return read_table(RunFolder(self.folder).nodes)

    def table(self, name: str) -> Rows:
        """Any other of the folder's CSV files, by its name without the ending."""
        return read_table(self.folder / f"{name}.csv")

    @cached_property
    def journal(self) -> Rows:
        return list(read_lines(RunFolder(self.folder).journal))

    def how_to_replay(self) -> str:
        scenario = shlex.quote(str(RunFolder(self.folder).scenario))
        return f"To replay it: motefield run {scenario} --engine {self.summary['engine']}"


def notes_of(world: World) -> list[str]:
    """The warnings about a scenario that are known before it runs."""
    return world.notes + idle_faults(world)


def run_scenario(
    scenario: Scenario,
    options: Options,
    out: Path | None = None,
    observer: Observer | None = None,
    stop: Stop | None = None,
) -> Result:
    """Run a scenario. The summary says how the run ended, even if it failed.

    Raises BadInput only before anything is started or written. Raises RunFailed only if there can
    be no summary: the disk is full, or Docker has failed.
    """
    observer, stop = observer or Observer(), stop or Stop()
    player: Callable[[Prepared], dict[str, Any]] = play
    world = build_world(scenario)
    if options.pcap and len(world.positions) > MOST_NODES:
        raise BadInput(f"--pcap has addresses for {MOST_NODES:,} nodes. Lower field.nodes.")
    bundle = world.bundle
    if bundle and options.engine == "docker":
        require_sendable(bundle)
    warnings = code_warnings(scenario) + notes_of(world)
    warnings += [warning for one in world.workloads for warning in one.check_fit()]
    if not options.registration:  # a container cannot see its host
        warnings += require_fit(world, options)
    if options.engine != "virtual" and world.duration_s / (options.speed or 1) > LONG_S:
        warnings.append(
            f"This run takes {world.duration_s / (options.speed or 1) / 60:.0f} minutes. "
            "For less, set duration_s, or give --engine virtual."
        )
    if options.feed and not options.feed.in_container:
        warnings += options.feed.check()
    if options.engine == "docker" and not options.registration:
        # The SDK is slow to load, and is not in the image.
        from motefield.orchestrator.runner.in_containers import play_in_containers, prepare_docker

        player = partial(play_in_containers, image_name=prepare_docker(observer))
    address = options.dashboard.reserved() if options.dashboard else contextlib.nullcontext()
    with address, interruptible(stop):
        folder = RunFolder.create(out)
        write_beginning(world, folder)
        observer.follow(world)
        for line in world.read:
            observer.has_read(line)
        for warning in warnings:
            observer.warn(warning)
        return Result(
            folder.path, player(Prepared(world, folder, options, observer, stop, warnings))
        )
