"""Programs that some tests need beside ours."""

import contextlib
import json
import os
import queue
import shutil
import socket
import subprocess

import paho.mqtt.client as paho
import pytest

from tests.runs import wait_for

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def need(present, what):
    """Where all the services are meant to be there, a skip would hide a hole."""
    if not present:
        (pytest.fail if os.environ.get("MOTEFIELD_REQUIRE_SERVICES") else pytest.skip)(
            f"needs {what}"
        )


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Mosquitto:
    """It keeps lasting sessions across a restart, so a subscriber misses nothing that it took."""

    def __init__(self, folder):
        self.folder, self.port, self.process = folder, free_port(), None
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.settings = ["allow_anonymous true"]

    def start(self):
        lines = [f"listener {self.port} 127.0.0.1", "user root", "persistence true"]
        lines += [f"persistence_location {self.folder}/", "max_queued_messages 0", *self.settings]
        (file := self.folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        self.process = subprocess.Popen([MOSQUITTO, "-c", file], stderr=subprocess.DEVNULL)
        wait_for(lambda: is_listening(self.port))

    def stop(self):
        self.process.terminate()
        self.process.wait()


class Subscriber:
    def __init__(self, port, prepare=lambda client: None):
        self.messages, ready = [], queue.Queue()
        version = paho.CallbackAPIVersion.VERSION2
        self.client = paho.Client(version, "subscriber", clean_session=False)
        self.client.reconnect_delay_set(1, 1)
        self.client.on_connect = lambda client, *_: client.subscribe("motefield/#", qos=1)
        self.client.on_subscribe = lambda *_: ready.put(True)
        self.client.on_message = lambda _, __, message: self.messages.append(message)
        prepare(self.client)
        self.client.connect_async("127.0.0.1", port)
        self.client.loop_start()
        ready.get(timeout=120)

    def estimates(self):
        """Each once, in order of arrival."""
        return list(map(json.loads, dict.fromkeys(one.payload for one in self.messages[:])))

    def has_all_of(self, rows):
        wait_for(lambda: len(self.estimates()) >= len(rows))
        return self.estimates() == [{key: float(text) for key, text in row.items()} for row in rows]

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()


def subscribed(*arguments):
    return contextlib.closing(Subscriber(*arguments))
