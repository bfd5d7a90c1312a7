import gc
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from hypothesis import settings

from motefield.orchestrator.experiments import workers
from motefield.orchestrator.experiments.soak import failures
from tests import warm
from tests.services import MOSQUITTO, Mosquitto, need

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")

# A shell's background job ignores SIGINT, and nohup ignores SIGHUP. A command inherits that, but
# does not inherit a handler.
signal.signal(signal.SIGINT, signal.default_int_handler)
if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk all the tests and their libraries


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


@pytest.fixture
def mosquitto(tmp_path_factory):
    need(MOSQUITTO, "Mosquitto")
    broker = Mosquitto(tmp_path_factory.mktemp("broker"))
    yield broker
    if broker.process:
        broker.process.kill()
        broker.process.wait()


@pytest.fixture(scope="session")
def stacks():
    """Builds them, which takes minutes the first time. Cargo makes other workers wait."""
    need(shutil.which("cargo"), "Cargo")
    root = Path(__file__).parents[1]
    built = subprocess.run(["make", "stacks"], cwd=root, capture_output=True, text=True)
    need(built.returncode == 0, f"`make stacks`, which failed:\n{built.stderr[-2000:]}")


@pytest.fixture(autouse=True)
def quick_shrinking(monkeypatch):
    """A soak in this process shrinks one run of each cause, and tries fewer seeds."""
    monkeypatch.setattr(failures, "RESEEDS", 1)
    monkeypatch.setattr(failures, "AT_A_TIME", 1)


@pytest.fixture(autouse=True)
def warm_workers(request, monkeypatch):
    if not request.node.get_closest_marker("fresh_workers"):
        monkeypatch.setattr(workers, "CONTEXT", warm.Context())
