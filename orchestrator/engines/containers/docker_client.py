"""Connects to the Docker engine through its SDK, and explains the SDK's errors."""

import contextlib
import os
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import docker

from motefield.orchestrator.common.errors import BadInput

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
        except (ValueError, TypeError, AttributeError) as error:
            raise BadInput(
                f"Docker's settings cannot be read: {error}. Mend {_config_file()}, and check "
                "DOCKER_HOST."
            ) from None
    return _local.client.api


def engine_address() -> str | None:
    """The SDK's engine, as DOCKER_HOST names it. The `docker` command may default to another."""
    path = getattr(api().get_adapter(api().base_url), "socket_path", None)
    return f"unix://{path}" if path else os.environ.get("DOCKER_HOST")


def _config_file() -> str:
    return docker.utils.config.find_config_file() or "its config.json"


def drop_unreadable_credentials() -> str | None:
    """A build sends the user's registry log-ins, and fails if a helper cannot give them.

    Our base images need none, so this thread's client then goes on with those that the config file
    holds itself. Returns what went wrong, if anything did.
    """
    credentials = api()._auth_configs  # the SDK has no other way to build without them
    try:
        with warnings.catch_warnings(action="ignore"):  # the SDK warns as well as raising
            credentials.get_all_credentials()
    except (docker.credentials.StoreError, *FAILURES, ValueError, KeyError) as error:
        credentials.pop("credsStore", None)
        credentials.pop("credHelpers", None)
        credentials.add_auth("none.invalid", {})  # or the SDK would read the file again
        return f"The credential helper that {_config_file()} names gave no log-ins: {error}"
    return None


def _remedy(error: str) -> str:
    if "Permission" in error:
        return "You may not use its socket. Run `sudo usermod -aG docker $USER` and log in again."
    return (
        "Install it and run `sudo systemctl start docker`. If its socket is not the usual one, set "
        "DOCKER_HOST to the endpoint that `docker context ls` shows."
    )


def identity(image: str) -> str:
    """The image's id, or an empty string if Docker does not have the image."""
    client = api()
    try:
        return str(client.inspect_image(image)["Id"])
    except FAILURES:
        return ""


def explain(error: BaseException) -> str:
    return str(getattr(error, "explanation", None) or error)


@contextlib.contextmanager
def if_still_there() -> Iterator[None]:
    """Ignore Docker's errors about a container or network that has gone, or is going."""
    try:
        yield
    except docker.errors.APIError as error:
        if error.status_code not in (404, 409) and " is not " not in explain(error):
            raise
