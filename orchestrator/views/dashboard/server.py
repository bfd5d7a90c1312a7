"""The dashboard's web server. It has a thread of its own, and the run never waits for it."""

import asyncio
import contextlib
import hmac
import json
import logging
import re
import threading
from collections.abc import Callable, Iterator
from http import HTTPStatus
from typing import Any, Protocol
from urllib.parse import parse_qs

from prometheus_client import CONTENT_TYPE_LATEST
from websockets.asyncio.server import ServerConnection, serve
from websockets.exceptions import ConnectionClosed
from websockets.http11 import Request, Response

from motefield.orchestrator.views.dashboard.address import DashboardAddress

TICK_S = 0.1
MOST_VIEWERS = 32
MOST_TICKS_BEHIND = 50
MOST_COMMAND_BYTES = 1024
CLOSE_WITHIN_S = 1.0
# Any port is accepted, so that an SSH tunnel works. Any other host name is refused, since it may be
# an attacker's name that resolves to 127.0.0.1.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?")
# Probes and scrapers come by other names. They may use any that no outsider can register: an
# address, a name with no dot, or one in a domain that is reserved for private use.
_PRIVATE_HOST = re.compile(
    r"([\d.]+|\[[\da-f:.]+\]|[\w-]+|[\w.-]+\.(internal|local|localhost|home\.arpa)\.?)(:\d{1,5})?",
    re.ASCII,
)
_FOR_MONITORS = ("/healthz", "/metrics")
_QUIET = logging.Logger(__name__, logging.CRITICAL)

Message = dict[str, Any]


class Source(Protocol):
    """What the server shows, and where it sends commands. It is called on the server's thread."""

    def updates(self) -> Message:
        """What has happened since the last call."""

    def snapshot(self) -> Message:
        """The snapshot that a new page needs, as of the last call of `updates`."""

    def submit(self, command: Message, refuse: Callable[[str], None]) -> None:
        """`refuse` may be called later, from any thread."""

    def health(self) -> tuple[bool, str]:
        """Whether the run is alive, and its phase."""

    def metrics(self) -> str:
        """The run's figures, in Prometheus's format."""


class Viewer:
    """An open page. A viewer that falls behind skips what it missed, and gets a new snapshot."""

    def __init__(self, may_command: bool) -> None:
        self.may_command = may_command
        self.outbox: asyncio.Queue[str] = asyncio.Queue()
        self.needs_snapshot = True

    def post(self, text: str) -> None:
        if self.outbox.qsize() < MOST_TICKS_BEHIND:
            self.outbox.put_nowait(text)
        else:
            self.needs_snapshot = True


class Server:
    def __init__(self, address: DashboardAddress, source: Source, page: str) -> None:
        self._address = address
        self._source = source
        self._viewers: dict[ServerConnection, Viewer] = {}
        self._closing = False
        self._page = page

    @contextlib.contextmanager
    def serving(self) -> Iterator[None]:
        thread = threading.Thread(target=lambda: asyncio.run(self._serve()), daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._closing = True
            thread.join(4 * CLOSE_WITHIN_S)

    async def _serve(self) -> None:
        async with serve(
            self._serve_viewer,
            sock=self._address.listener.dup(),
            process_request=self._answer,
            compression=None,
            max_size=MOST_COMMAND_BYTES,
            open_timeout=3,
            close_timeout=CLOSE_WITHIN_S,
            logger=_QUIET,
            server_header=None,
        ):
            while not self._closing:
                await asyncio.sleep(TICK_S)
                self._tick()
            self._tick()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(CLOSE_WITHIN_S):
                    while not all(viewer.outbox.empty() for viewer in self._viewers.values()):
                        await asyncio.sleep(TICK_S / 10)

    def _tick(self) -> None:
        updates = _encode(self._source.updates())
        for viewer in self._viewers.values():
            if not viewer.needs_snapshot:
                viewer.post(updates)
            elif viewer.outbox.empty():
                viewer.needs_snapshot = False
                viewer.post(_encode(self._source.snapshot() | {"may_command": viewer.may_command}))

    def _answer(self, connection: ServerConnection, request: Request) -> Response | None:
        """Answer an HTTP request, or return None to let a WebSocket open."""
        hosts, origins = (request.headers.get_all(name) for name in ("Host", "Origin"))
        path = request.path.partition("?")[0]
        allowed = _PRIVATE_HOST if path in _FOR_MONITORS else _OWN_HOST
        if len(hosts) != 1 or not allowed.fullmatch(hosts[0].lower()):
            return connection.respond(HTTPStatus.FORBIDDEN, "Use the address that was printed.\n")
        if any(origin.lower() != f"http://{hosts[0].lower()}" for origin in origins):
            return connection.respond(HTTPStatus.FORBIDDEN, "This is for its own page only.\n")
        if path == "/ws" and len(self._viewers) >= MOST_VIEWERS:
            return connection.respond(HTTPStatus.SERVICE_UNAVAILABLE, "Too many are watching.\n")
        if path == "/ws":
            return None
        status, content_type, text = self._content(path)
        response = connection.respond(status, text)
        del response.headers["Content-Type"]
        response.headers.update(
            {
                "Content-Type": content_type,
                "Cache-Control": "no-store",
                "Referrer-Policy": "no-referrer",
                "X-Content-Type-Options": "nosniff",
                "X-Frame-Options": "DENY",
            }
        )
        return response

    def _content(self, path: str) -> tuple[HTTPStatus, str, str]:
        if path == "/":
            return HTTPStatus.OK, "text/html; charset=utf-8", self._page
        if path == "/metrics":
            return HTTPStatus.OK, CONTENT_TYPE_LATEST, self._source.metrics()
        if path == "/healthz":
            is_alive, phase = self._source.health()
            status = HTTPStatus.OK if is_alive else HTTPStatus.SERVICE_UNAVAILABLE
            return status, "text/plain", f"{phase}\n"
        return HTTPStatus.NOT_FOUND, "text/plain", "There are only /, /healthz and /metrics.\n"

    async def _serve_viewer(self, connection: ServerConnection) -> None:
        assert connection.request
        token = parse_qs(connection.request.path.partition("?")[2]).get("token", [""])[0]
        may_command = hmac.compare_digest(
            token.encode(errors="replace"), self._address.token.encode()
        )
        viewer = self._viewers[connection] = Viewer(may_command)
        writing, loop = asyncio.create_task(_write(connection, viewer)), asyncio.get_running_loop()

        def refuse(reason: str) -> None:
            with contextlib.suppress(RuntimeError):  # the server has closed
                loop.call_soon_threadsafe(viewer.post, _encode({"refused": reason}))

        try:
            with contextlib.suppress(ConnectionClosed):
                async for text in connection:
                    if not may_command:
                        refuse("Commands need the token in the address that was printed.")
                    elif (command := _decode(text)) is None:
                        refuse("A command is a JSON object.")
                    else:
                        self._source.submit(command, refuse)
                    await asyncio.sleep(TICK_S / 10)  # a flood must not take the run's core
        finally:
            writing.cancel()
            del self._viewers[connection]


async def _write(connection: ServerConnection, viewer: Viewer) -> None:
    with contextlib.suppress(ConnectionClosed):
        while True:
            await connection.send(await viewer.outbox.get())


def _encode(message: Message) -> str:
    return json.dumps(message, separators=(",", ":"))


def _decode(text: str | bytes) -> Message | None:
    try:
        command = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return command if isinstance(command, dict) else None
