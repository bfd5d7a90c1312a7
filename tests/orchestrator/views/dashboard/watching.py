"""A run with a dashboard, and plain clients for it."""

import contextlib
import http.client
import json
import queue
from concurrent.futures import ThreadPoolExecutor

from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from motefield.orchestrator.engines.hooks import Observer
from motefield.orchestrator.views.dashboard.address import DashboardAddress
from tests.runs import SMALL, run


class Page:
    def __init__(self, dashboard, token=None, **options):
        address = f"ws://127.0.0.1:{dashboard.port}/ws?token={token or dashboard.token}"
        self.socket = connect(address, proxy=None, max_queue=None, **options).__enter__()

    def send(self, command, **keys):
        self.socket.send(json.dumps({"command": command, **keys}))

    def until(self, condition):
        while not condition(message := json.loads(self.socket.recv(120))):
            pass
        return message

    def told(self, words):
        self.until(lambda message: any(words in str(item) for item in message.get("items", ())))

    def refusal(self):
        return self.until(lambda message: "refused" in message)["refused"]


@contextlib.contextmanager
def watched(out, *overrides, **options):
    """A run that waits for its viewer. It is ended afterwards."""
    dashboard, up = DashboardAddress(0, wait=True), queue.Queue()
    observer = type("Announcer", (Observer,), {"dashboard": lambda _, address: up.put(address)})()
    with ThreadPoolExecutor(1) as pool:
        overrides = (*SMALL, "duration_s=600", *overrides)
        playing = pool.submit(
            run, out, *overrides, dashboard=dashboard, observer=observer, **options
        )
        up.get(timeout=120)
        page = Page(dashboard)
        try:
            yield dashboard, page
        finally:
            with contextlib.suppress(ConnectionClosed):
                page.send("end")
            playing.result(120)
            page.socket.close()


def get(dashboard, path="/", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", dashboard.port, timeout=60)
    with contextlib.closing(connection):
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read().decode()
