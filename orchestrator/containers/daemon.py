"""The Docker engine, through its SDK."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

import docker

from orchestrator.errors import BadInput

TIMEOUT_S = 300  # an engine that is starting hundreds of containers answers slowly
# The SDK lets the errors of `requests` through, and those are OSErrors.
FAILURES = (docker.errors.DockerException, OSError)
_local = threading.local()


def api() -> Any:
    """This thread's own client, as the SDK does not promise that one can be shared."""
    if not hasattr(_local, "client"):
        try:
            _local.client = docker.from_env(timeout=TIMEOUT_S)
        except FAILURES as error:
            raise BadInput(f"Docker does not answer. {_remedy(str(error))}") from None
    return _local.client.api


def _remedy(error: str) -> str:
    if "Permission" in error:
        return "You may not use its socket. Run `sudo usermod -aG docker $USER` and log in again."
    return (
        "Install it and run `sudo systemctl start docker`. If its socket is not the usual one, set "
        "DOCKER_HOST to the endpoint that `docker context ls` shows."
    )


def identity(image: str) -> str:
    """Empty if the engine does not have it."""
    client = api()
    try:
        return str(client.inspect_image(image)["Id"])
    except FAILURES:
        return ""


def explain(error: BaseException) -> str:
    return str(getattr(error, "explanation", None) or error)


@contextlib.contextmanager
def if_still_there() -> Iterator[None]:
    """What has already gone, or is going, needs no more doing."""
    try:
        yield
    except docker.errors.APIError as error:
        if error.status_code not in (404, 409) and " is not " not in explain(error):
            raise
