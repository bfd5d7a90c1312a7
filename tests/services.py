"""Programs that some tests need beside ours."""

import contextlib
import json
import os
import queue
import shutil
import socket
import socketserver
import subprocess
import threading

import paho.mqtt.client as paho
import pytest

from tests.runs import wait_for

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin")
TSHARK = shutil.which("tshark")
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
        self.messages, self._subscriptions = [], queue.Queue()
        version = paho.CallbackAPIVersion.VERSION2
        self.client = paho.Client(version, "subscriber", clean_session=False)
        self.client.reconnect_delay_set(1, 1)
        self.client.on_connect = lambda client, *_: client.subscribe("motefield/#", qos=1)
        self.client.on_subscribe = lambda *_: self._subscriptions.put(True)
        self.client.on_message = lambda _, __, message: self.messages.append(message)
        prepare(self.client)
        self.client.connect_async("127.0.0.1", port)
        self.client.loop_start()
        self.await_subscription()

    def await_subscription(self):
        """It subscribes each time that it connects."""
        self._subscriptions.get(timeout=120)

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


class ScriptedBroker(socketserver.ThreadingTCPServer):
    """Gives the answers that Mosquitto cannot be made to give.

    `greet(version)` and `answer(step)` return the packet that follows a CONNECT or a PUBLISH: True
    for the usual acceptance, a number for that reason code, bytes as they are, or None to hang up.
    """

    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Session)
        self.port = self.server_address[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.greet = self.answer = lambda _: True
        self.client_ids, self.steps = [], []
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()


class _Session(socketserver.StreamRequestHandler):
    def handle(self):
        with contextlib.suppress(OSError, IndexError):  # the client has gone
            while (reply := self.reply_to(*self.packet())) is not None:
                self.wfile.write(reply)
            # Closing with input unread would reset the connection, and lose the last replies.
            self.request.shutdown(socket.SHUT_WR)
            self.rfile.read()

    def packet(self):
        kind, size, shift = self.rfile.read(1)[0] >> 4, 0, 0
        while True:
            byte = self.rfile.read(1)[0]
            size, shift = size | (byte & 127) << shift, shift + 7
            if byte < 128:
                return kind, self.rfile.read(size)

    def reply_to(self, kind, body):
        if kind == 1:
            self.is_new = body[6] == 5
            self.server.client_ids.append(body[12 + self.is_new :].decode())
            return self.encode(0x20, b"\0", self.server.greet(body[6]))
        if kind == 3:
            after_topic = body[2 + int.from_bytes(body[:2]) :]
            step = json.loads(after_topic[2 + self.is_new :])["step"]
            self.server.steps.append(step)
            return self.encode(0x40, after_topic[:2], self.server.answer(step))
        return b"\xd0\0" if kind == 12 else None  # a ping, or else the end

    def encode(self, kind, body, reply):
        if not isinstance(reply, int):
            return reply
        code = bytes([0 if reply is True else reply])
        body += code + b"\0" if self.is_new else code * (kind == 0x20)
        return bytes([kind, len(body)]) + body


def tshark(folder, *fields, dissector=True, options=()):
    """Those fields of each packet in a run's capture."""
    need(TSHARK, "tshark")
    script = ["-X", f"lua_script:{folder / 'frames.lua'}"] * dissector
    wanted = [part for field in fields for part in ("-e", field)]
    command = [TSHARK, "-n", *script, *options, "-r", folder / "frames.pcap", "-T", "json", *wanted]
    printed = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120)
    assert "Lua" not in printed.stderr
    return [packet["_source"]["layers"] for packet in json.loads(printed.stdout)]
