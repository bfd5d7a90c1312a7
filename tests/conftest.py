import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")


def _from_environment(variable, what):
    if not os.environ.get(variable):
        pytest.skip(f"{variable} does not name {what}")
    return Path(os.environ[variable])


@pytest.fixture
def real_data():
    return _from_environment("MOTEFIELD_DATA", "a folder of real recordings")


@pytest.fixture
def reference_scorer():
    return _from_environment("MOTEFIELD_SCORER", "an independent scoring script")
