"""Plays a run on `--engine docker`. This is the part that runs on the host, in the command."""

import contextlib
from typing import Any

from motefield.node.schemes.registry import find_scheme
from motefield.orchestrator.engines.containers import cleanup, image
from motefield.orchestrator.engines.containers.docker_client import FAILURES
from motefield.orchestrator.engines.containers.launcher import Launcher
from motefield.orchestrator.engines.hooks import Observer
from motefield.orchestrator.results.mqtt_feed import publishing
from motefield.orchestrator.runner.host_checks import shares_our_kernel
from motefield.orchestrator.runner.options import Prepared
from motefield.orchestrator.views.presentation import Presentation, view_of


def prepare_docker(observer: Observer) -> str:
    """Remove what earlier runs left, build the image if necessary, and return its name."""
    with contextlib.suppress(*FAILURES):  # if Docker itself has failed, what follows will say so
        for run in cleanup.abandoned_runs():
            observer.preparing("Removing what an earlier run has left")
            for warning in cleanup.remove(run):
                observer.warn(warning)
    return image.ensure_image(observer.preparing)


def play_in_containers(run: Prepared, image_name: str) -> dict[str, Any]:
    world, folder, options, observer, stop, warnings = run
    shown = Presentation(view_of(find_scheme(world.scenario.scheme_name), world))
    observer.describe_by(shown.view, shown.letter_of)
    passed_on = ("speed", "journal", "per_container", "report", "pcap")
    keys = {key: getattr(options, key) for key in passed_on}
    if address := options.dashboard:
        address.release()
        keys["dashboard"] = [address.port, address.wait, address.token]
    # The host connects to the broker, so `localhost` means what the user expects. SQLite can be
    # read during writes only if the reader and the writer share a kernel.
    with publishing(options.feed, folder, live=shares_our_kernel()) as unpublished:
        launcher = Launcher(image_name, folder, observer, stop, address.port if address else None)
        launcher.run(len(world.positions), keys | {"warnings": warnings, "name": folder.name})
    summary = folder.read_summary()
    for warning in unpublished:
        observer.warn(warning)
    if late := launcher.warnings + unpublished:
        summary["warnings"] += late
        folder.write_summary(summary)
    return summary
