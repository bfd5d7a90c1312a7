"""Makes a base image from Debian's packages and from wheels, where no image can be pulled."""

import hashlib
import platform
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path

from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.engines.containers.docker_client import api, identity

LOCAL_BASE = "motefield-base"
SUITE, PYTHON = "bookworm", "3.11"
_LIBRARIES = f"usr/local/lib/python{PYTHON}/dist-packages"
_NEEDLESS = ("doc", "man", "info", "locale", "zoneinfo")
# `kubectl cp` needs tar.
_PACKAGES = "base-files,coreutils,dash,diffutils,libstdc++6,python3,mosquitto,tar"
_MADE_FOR = "motefield.requirements"


def bootstrap(requirements: Path, say: Callable[[str], None]) -> str:
    """Returns the base image's name. The image is rebuilt only if the requirements have changed."""
    digest = hashlib.sha256(requirements.read_bytes() + _PACKAGES.encode()).hexdigest()
    if identity(LOCAL_BASE):
        labels = api().inspect_image(LOCAL_BASE)["Config"]["Labels"] or {}
        if labels.get(_MADE_FOR) == digest:
            return LOCAL_BASE
    if not shutil.which("mmdebstrap"):
        raise BadInput("The base needs mmdebstrap. On Debian or Ubuntu: apt install mmdebstrap")
    with tempfile.TemporaryDirectory(prefix="motefield-") as folder:
        libraries, archive = Path(folder, "libraries"), Path(folder, "base.tar")
        say("Gathering the Python libraries")
        _gather(requirements, libraries)
        say("Making a small Debian")
        _run(
            *("mmdebstrap", "--variant=extract", f"--include={_PACKAGES}"),
            *(f"--dpkgopt=path-exclude=/usr/share/{name}/*" for name in _NEEDLESS),
            *(SUITE, str(archive)),
        )
        with tarfile.open(archive, "a") as tree:
            tree.add(libraries, _LIBRARIES, filter=_for_the_image)
            tree.add(requirements, "etc/motefield/installed.txt", filter=_for_the_image)
        say("Importing it")
        api().import_image(str(archive), LOCAL_BASE, changes=[f"LABEL {_MADE_FOR}={digest}"])
    return LOCAL_BASE


def _gather(requirements: Path, target: Path) -> None:
    platforms = (f"--platform=manylinux_2_{glibc}_{platform.machine()}" for glibc in range(17, 37))
    _run(
        *(sys.executable, "-m", "pip", "install", "--no-compile", "--only-binary=:all:"),
        *(f"--python-version={PYTHON}", f"--platform=manylinux2014_{platform.machine()}"),
        *(*platforms, f"--target={target}", f"--requirement={requirements}"),
    )


def _for_the_image(entry: tarfile.TarInfo) -> tarfile.TarInfo | None:
    """Leave out the libraries' tests, and set modes that do not depend on the user's umask."""
    entry.uid = entry.gid = 0
    entry.mode = 0o755 if entry.isdir() else 0o644
    return None if entry.name.endswith("/tests") else entry


def _run(*command: str) -> None:
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise BadInput(f"Could not make the base image:\n{done.stderr[-1500:].strip()}")
