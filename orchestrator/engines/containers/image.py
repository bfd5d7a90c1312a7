"""Builds the image from the installed package."""

import hashlib
import io
import os
import re
import shutil
import subprocess
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path

from motefield.node.user_code.hidden import is_hidden
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.common.packages import PACKAGE
from motefield.orchestrator.common.version import package_files
from motefield.orchestrator.engines.containers.base_image import LOCAL_BASE, bootstrap
from motefield.orchestrator.engines.containers.docker_client import (
    FAILURES,
    api,
    drop_unreadable_credentials,
    engine_address,
    explain,
    identity,
)

NAME = "motefield"
DEPLOY_FILES = ("Dockerfile", "requirements.txt", "mosquitto.conf")
_DOCKERFILE = "deploy/Dockerfile"
_BUILDKIT_STEP = re.compile(r"#\d+ \[ *(\d+)/(\d+)\] ")


def deploy_file(name: str) -> Path:
    return (PACKAGE / "deploy" / name).resolve()  # in a checkout it is a link


def ensure_image(say: Callable[[str], None], own_base: bool = False) -> str:
    """The name of an image of exactly this code. The image is built if it does not exist yet."""
    if given := os.environ.get("MOTEFIELD_IMAGE"):
        if not identity(given):
            raise BadInput(f"Docker has no image {given}. Pull it, or unset MOTEFIELD_IMAGE.")
        return given
    base = os.environ.get("MOTEFIELD_BASE", "")
    if own_base or base == LOCAL_BASE or (not base and identity(LOCAL_BASE)):
        base = bootstrap(deploy_file("requirements.txt"), say)
    context = _context()
    # A local base counts by its id, since it is rebuilt under the same name.
    made_on = identity(base) if base == LOCAL_BASE else base
    tag = f"{NAME}:{hashlib.sha256(context + made_on.encode()).hexdigest()[:12]}"
    if not identity(tag):
        _build(context, tag, base, say)
    return tag


def ensure_latest(say: Callable[[str], None], own_base: bool) -> str:
    api().tag(ensure_image(say, own_base), NAME, "latest")
    return f"{NAME}:latest"


def _build(context: bytes, tag: str, base: str, say: Callable[[str], None]) -> None:
    output = _build_with_buildkit(context, tag, base, say)
    # If it got to none of our commands, then buildx is missing, does not suit the engine, or is
    # stuck on the user's log-ins. The SDK's deprecated builder may still do.
    if not identity(tag) and "] RUN " not in output:
        has_begun = output.startswith("#")
        output = output * has_begun + _build_with_sdk(context, tag, base, say)
    if not identity(tag):
        raise BadInput(
            f"Docker could not build the image:\n{output[-1500:].strip()}\n"
            "Without a registry, run `motefield image --bootstrap` first. "
            "MOTEFIELD_BASE names another base image."
        )


def _build_with_buildkit(context: bytes, tag: str, base: str, say: Callable[[str], None]) -> str:
    """Returns what it printed. `default` is the engine's own builder, which has its images."""
    if not (shutil.which("docker") and (engine := engine_address())):
        return ""
    command = ["docker", "buildx", "build", "--builder=default", "--progress=plain"]
    command += [f"--file={_DOCKERFILE}", f"--tag={tag}", *[f"--build-arg=BASE={base}"] * bool(base)]
    output, reached = [], 0
    with tempfile.TemporaryFile() as archive:
        archive.write(context)
        archive.seek(0)
        with subprocess.Popen(
            [*command, "-"],
            stdin=archive,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | {"DOCKER_HOST": engine, "DOCKER_CONTEXT": ""},
            errors="replace",
        ) as process:
            for line in process.stdout or ():
                output.append(line)
                # It names a step again whenever that step has more to say.
                if (step := _BUILDKIT_STEP.match(line)) and int(step[1]) > reached:
                    reached = int(step[1])
                    say(f"Building the image with BuildKit: step {reached}/{step[2]}")
    return "".join(output)


def _build_with_sdk(context: bytes, tag: str, base: str, say: Callable[[str], None]) -> str:
    """Returns what it printed."""
    output, no_credentials = [""], drop_unreadable_credentials()
    try:
        for step in api().build(
            fileobj=io.BytesIO(context),
            custom_context=True,
            dockerfile=_DOCKERFILE,
            tag=tag,
            buildargs={"BASE": base} if base else None,
            rm=True,
            forcerm=True,
            decode=True,
        ):
            output.append(step.get("stream", "") + step.get("error", ""))
            if output[-1].startswith("Step "):
                say(f"Building the image: {output[-1].partition(' :')[0].lower()}")
    except FAILURES as error:
        output.append(explain(error))
    return f"{''.join(output).strip()}\n{no_credentials or ''}"


def _context() -> bytes:
    """The build context: the same bytes for the same code, wherever and whenever installed."""
    files = {name: file for name, file in package_files().items() if not is_hidden(Path(name))}
    files |= {f"deploy/{name}": deploy_file(name) for name in DEPLOY_FILES}
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w") as archive:
        for name, file in sorted(files.items()):
            entry, content = tarfile.TarInfo(name), file.read_bytes()
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return stream.getvalue()
