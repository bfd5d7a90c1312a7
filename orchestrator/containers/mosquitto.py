"""The first process of the broker's container. It runs Mosquitto for as long as the run lasts."""

import contextlib
import os
import select
import subprocess
from pathlib import Path

from orchestrator.containers.call import dial
from orchestrator.containers.secret import broker_password
from orchestrator.errors import RunFailed

USER = "sink"
CONFIGURATION = "/etc/motefield/mosquitto.conf"
STATE = Path("/var/tmp")  # as the configuration has it
RIGHTS = f"topic read motefield/#\nuser {USER}\ntopic readwrite motefield/#\n"
LOOK_EVERY_S = 1.0


def serve_broker() -> None:
    call = dial("broker")
    os.umask(0o077)
    (STATE / "rights").write_text(RIGHTS)
    # By way of a file, as a command line can be read by all the host's users.
    (STATE / "passwords").write_text(f"{USER}:{broker_password(call.secret)}\n")
    subprocess.run(["mosquitto_passwd", "-U", STATE / "passwords"], check=True)
    with subprocess.Popen(["mosquitto", "-c", CONFIGURATION]) as broker:
        try:
            with contextlib.suppress(OSError):  # the orchestrator has gone
                while all(order[0] != "end" for order in call.orders()):
                    if broker.poll() is not None:
                        raise RunFailed(f"Mosquitto ended with status {broker.returncode}.")
                    if select.select([call], [], [], LOOK_EVERY_S)[0]:
                        call.receive()
        finally:
            broker.terminate()
