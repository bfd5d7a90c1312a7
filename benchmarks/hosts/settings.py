"""Reads the machine's kernel settings, to show that a script has changed none."""

import contextlib
import stat
from pathlib import Path

SETTINGS = Path("/proc/sys")
COUNTERS = ("kernel/ns_last_pid", "vm/stat_refresh")


def machine_settings() -> dict[str, str]:
    """All that can be set, but for those of single network devices, which come and go."""
    found = {}
    for file in SETTINGS.rglob("*"):
        name = str(file.relative_to(SETTINGS))
        is_of_a_device = file.parents[1].name in ("conf", "neigh")
        if name in COUNTERS or (is_of_a_device and file.parent.name not in ("all", "default")):
            continue
        with contextlib.suppress(OSError):  # a folder, or a setting that can only be written
            if file.stat().st_mode & stat.S_IWUSR:
                found[name] = file.read_text()
    return found
