"""Publishes the sink's estimates over MQTT.

The database is the queue. A thread reads it and notes how far the broker has acknowledged, so a
broker that is slow or gone holds nothing up and costs no memory, and a restarted sink carries on.
"""

import asyncio
import json
import logging
import sqlite3
import ssl
import threading
from pathlib import Path
from typing import Any

import aiomqtt
import numpy as np

from estimation.geodesy import Origin
from sink.broker import Broker, topic_level
from sink.store import COLUMNS, DECIMALS, count_after, rows_after

BATCH = 100
POLL_S = 0.05
RETRY_S = 0.5
TIMEOUT_S = 5.0
_REFUSALS = {4, 5, 134, 135}  # bad user or password, and not authorised, in MQTT 3 and 5
_QUIET = logging.Logger(__name__, logging.CRITICAL)  # failures are reported once, by our callers


class Publisher:
    def __init__(
        self, database: Path, broker: Broker, run: str, origin_deg: tuple[float, float] | None
    ) -> None:
        self._origin = Origin(*origin_deg) if origin_deg else None
        self._database = database
        self._mark = database.with_name("published.txt")
        self._broker = broker
        self._topic = f"motefield/{topic_level(run)}/tracks/"
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._publish_for_ever, daemon=True)
        self._acknowledged = threading.Event()
        self.trouble = "no answer"  # why the last attempt failed

    def start(self) -> None:
        self._thread.start()

    def rewind(self) -> None:
        """Publish all of it again."""
        self._mark.unlink(missing_ok=True)

    def finish(self, patience_s: float) -> int:
        """Go on until all is published or nothing has been for `patience_s`. Returns the rest."""
        if not self._thread.is_alive() and self._waiting(1):
            self.start()
        while self._waiting(1) and self._acknowledged.wait(patience_s):
            self._acknowledged.clear()
        self._stopped.set()
        return count_after(self._database, self._published())

    def _published(self) -> int:
        try:
            return int(self._mark.read_text())
        except (OSError, ValueError):
            return 0

    def _waiting(self, most: int) -> list[tuple[Any, ...]]:
        return rows_after(self._database, self._published(), most)

    def _publish_for_ever(self) -> None:
        while not self._stopped.is_set():
            try:
                asyncio.run(self._publish())
            except (aiomqtt.MqttError, OSError, sqlite3.Error) as error:
                self.trouble = str(error)
                self._stopped.wait(RETRY_S)

    async def _publish(self) -> None:
        # aiomqtt leaves the cause of a disconnection in a future that nobody awaits.
        asyncio.get_running_loop().set_exception_handler(lambda *_: None)
        async with _client(self._broker) as client:
            while not self._stopped.is_set():
                if not (rows := self._waiting(BATCH)):
                    await asyncio.sleep(POLL_S)
                    continue
                await self._publish_batch(client, rows)

    async def _publish_batch(self, client: aiomqtt.Client, rows: list[tuple[Any, ...]]) -> None:
        """What got through before a failure counts, or a poor link would repeat it for ever."""
        sent = [
            client.publish(f"{self._topic}{fields['track']}", json.dumps(fields), qos=1)
            for fields in (_fields(row, self._origin) for row in rows)
        ]
        outcomes = await asyncio.gather(*sent, return_exceptions=True)
        failure = next(filter(None, outcomes), None)
        done = rows[: outcomes.index(failure)] if failure else rows
        if done:
            draft = self._mark.with_suffix(".part")
            draft.write_text(f"{done[-1][0]}\n")
            draft.replace(self._mark)
            self._acknowledged.set()
        if failure:
            raise failure


def probe(broker: Broker) -> tuple[str, bool] | None:
    """Why the broker cannot be used now, and whether waiting is useless. None if it can be."""

    async def connect() -> None:
        async with _client(broker):
            pass

    try:
        asyncio.run(connect())
    except aiomqtt.MqttCodeError as error:
        return str(error), getattr(error.rc, "value", error.rc) in _REFUSALS
    except aiomqtt.MqttError as error:
        return str(error), "CERTIFICATE_VERIFY_FAILED" in str(error)
    return None


def _client(broker: Broker) -> aiomqtt.Client:
    return aiomqtt.Client(
        broker.host,
        broker.port,
        username=broker.user,
        password=broker.password,
        tls_context=ssl.create_default_context(cafile=broker.ca_file) if broker.tls else None,
        timeout=TIMEOUT_S,
        keepalive=10,  # which also bounds the TLS handshake
        logger=_QUIET,
    )


def _fields(row: tuple[Any, ...], origin: Origin | None) -> dict[str, Any]:
    """The values as estimates.csv has them."""
    fields = {name: round(value, DECIMALS) for name, value in zip(COLUMNS, row[1:], strict=True)}
    if origin:
        lon, lat = origin.to_degrees(np.array([[fields["x_m"], fields["y_m"]]]))[0].tolist()
        fields |= {"lat_deg": lat, "lon_deg": lon}
    return fields | {"error_m2": float(f"{row[-1]:.6g}")}
