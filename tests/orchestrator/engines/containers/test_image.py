import contextlib
import io
import os
import secrets
import shutil
import subprocess
import tarfile
from pathlib import Path

import pytest

from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.engines.containers import image
from motefield.orchestrator.engines.containers.base_image import LOCAL_BASE
from motefield.orchestrator.engines.containers.docker_client import api, identity
from tests.services import need


def test_a_hidden_file_among_our_own_stays_out_of_the_image(monkeypatch, tmp_path):
    (file := tmp_path / "any").touch()
    names = ("node/mote.py", "node/.env", "sink/.notes/keys.txt")
    monkeypatch.setattr(image, "package_files", lambda: dict.fromkeys(names, file))
    with tarfile.open(fileobj=io.BytesIO(image._context())) as archive:
        assert [name for name in archive.getnames() if "deploy" not in name] == ["node/mote.py"]


@pytest.fixture
def build(monkeypatch, tmp_path):
    """Builds a Dockerfile of one command on a local base, with Docker's settings in `tmp_path`."""
    base = ""
    with contextlib.suppress(BadInput):
        base = next(filter(identity, (LOCAL_BASE, image.NAME)), "")
    need(base, "Docker, and the image that `motefield image` builds")
    settings = Path(os.environ.get("DOCKER_CONFIG") or Path.home() / ".docker")
    (tmp_path / "cli-plugins").symlink_to(settings / "cli-plugins")
    monkeypatch.setenv("DOCKER_CONFIG", str(tmp_path))
    monkeypatch.setattr(image, "package_files", dict)
    monkeypatch.setattr(image, "deploy_file", lambda _: tmp_path / "Dockerfile")
    tag = f"motefield-test:{secrets.token_hex(4)}"

    def build(command="true"):
        (tmp_path / "Dockerfile").write_text(f"ARG BASE=scratch\nFROM $BASE\nRUN {command}\n")
        said = []
        image._build(image._context(), tag, base, said.append)
        assert identity(tag)
        return said

    yield build
    if identity(tag):
        api().remove_image(tag)


@pytest.fixture
def buildx(build):
    if not shutil.which("docker") or docker("buildx", "inspect", "default").returncode:
        pytest.skip("needs a buildx that suits the engine")


def docker(*arguments):
    return subprocess.run(["docker", *arguments], capture_output=True)


@pytest.mark.usefixtures("buildx")
def test_buildkit_builds_in_our_engine_whatever_the_user_has_selected(build, monkeypatch, tmp_path):
    assert not docker("buildx", "create", "--use", "--driver=docker-container").returncode
    assert not docker("context", "create", "far", f"--docker=host=unix://{tmp_path}/no").returncode
    monkeypatch.setenv("DOCKER_CONTEXT", "far")
    said = build()
    assert said[-1] == "Building the image with BuildKit: step 2/2"
    assert all("BuildKit" in line for line in said)


@pytest.mark.usefixtures("buildx")
def test_a_command_that_fails_under_buildkit_is_reported_and_not_tried_again(build, monkeypatch):
    monkeypatch.delattr(image, "_build_with_sdk")
    with pytest.raises(BadInput, match=r"(?s)could not build the image.* 42\n.*--bootstrap"):
        build("echo $((6 * 7)); false")


@pytest.mark.parametrize("has_docker", [False, True])
def test_the_sdk_builds_if_buildx_cannot(build, monkeypatch, tmp_path, has_docker):
    monkeypatch.setenv("PATH", str(tmp_path))
    if has_docker:
        (tmp_path / "docker").write_text("#!/bin/sh\necho 'ERROR: driver not connecting'; exit 1\n")
        (tmp_path / "docker").chmod(0o755)
    with pytest.raises(BadInput, match=r"(?s)could not build the image:\nStep.*42\n.*--bootstrap"):
        build("echo $((6 * 7)); false")
    assert build()[-1] == "Building the image: step 3/3"
