"""The first process of the broker's container. It runs Mosquitto for as long as the run lasts."""

import contextlib
import os
import select
import subprocess
from pathlib import Path

from motefield.orchestrator.common.errors import RunFailed
from motefield.orchestrator.engines.containers.readiness import marked_ready
from motefield.orchestrator.engines.containers.registration_client import register
from motefield.orchestrator.engines.containers.secret import broker_password
from motefield.sink.mqtt.broker import Broker

USER = "sink"
CONFIGURATION = "/etc/motefield/mosquitto.conf"
STATE = Path("/var/tmp")  # must match mosquitto.conf
RIGHTS = f"topic read motefield/#\nuser {USER}\ntopic readwrite motefield/#\n"
LOOK_EVERY_S = 1.0


def bundled_broker(secret: bytes) -> Broker | None:
    """For the orchestrator's container: the run's own broker, if it has one."""
    host = os.environ.get("MOTEFIELD_BROKER")
    return Broker(host, user=USER, password=broker_password(secret)) if host else None


def serve_broker() -> None:
    client = register("broker")
    os.umask(0o077)
    (STATE / "rights").write_text(RIGHTS)
    # The password goes through a file, since every user of the host can read a command line.
    (STATE / "passwords").write_text(f"{USER}:{broker_password(client.secret)}\n")
    subprocess.run(["mosquitto_passwd", "-U", STATE / "passwords"], check=True)
    with subprocess.Popen(["mosquitto", "-c", CONFIGURATION]) as broker, marked_ready("broker"):
        try:
            with contextlib.suppress(OSError):  # the orchestrator has gone
                while all(order[0] != "end" for order in client.orders()):
                    if broker.poll() is not None:
                        raise RunFailed(f"Mosquitto ended with status {broker.returncode}.")
                    if select.select([client], [], [], LOOK_EVERY_S)[0]:
                        client.receive()
        finally:
            broker.terminate()
