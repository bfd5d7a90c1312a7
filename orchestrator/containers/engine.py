"""A run on `--engine docker`, as the command that was typed sees it."""

from typing import Any

from orchestrator.containers import image, leftovers
from orchestrator.containers.launcher import Launcher
from orchestrator.engines.engine import Observer
from orchestrator.host import shares_our_kernel
from orchestrator.options import Prepared
from orchestrator.publishing import publishing


def prepare_docker(observer: Observer) -> str:
    """Returns the image's name."""
    if leftovers.remove_abandoned():
        observer.preparing("Removed what an earlier run had left")
    return image.ensure_image(observer.preparing)


def play_in_containers(run: Prepared, image_name: str) -> dict[str, Any]:
    world, folder, options, observer, stop, warnings = run
    keys = {key: getattr(options, key) for key in ("speed", "journal", "per_container", "report")}
    # The broker is reached from here, so `localhost` means what the user thinks. SQLite can be
    # read while it is written only under one kernel.
    with publishing(options.feed, folder, live=shares_our_kernel()) as unpublished:
        launcher = Launcher(image_name, folder, observer, stop, options.seat)
        launcher.run(len(world.positions), keys | {"warnings": warnings, "name": folder.name})
    summary = folder.read_summary()
    for warning in unpublished:
        observer.warn(warning)
        summary["warnings"].append(warning)
        folder.write_summary(summary)
    return summary
