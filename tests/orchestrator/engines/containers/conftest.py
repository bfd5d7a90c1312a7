import contextlib

import pytest

from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.engines.containers.docker_client import identity
from motefield.orchestrator.engines.containers.image import NAME, ensure_image
from tests.services import need


@pytest.fixture(scope="session")
def image():
    """`motefield image` must have been run, so that nothing is pulled here."""
    with contextlib.suppress(BadInput):
        if identity(NAME):
            return ensure_image(print)
    return need(False, "Docker, and the image that `motefield image` builds")
