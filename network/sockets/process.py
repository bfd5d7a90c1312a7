"""Runs a station's process, and takes its `Placement` there as part of its configuration."""

import asyncio
import contextlib
import os
import signal
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from motefield.network.phy.neighbours import Neighbours, Survey
from motefield.network.phy.placement import Placement
from motefield.network.phy.settings import Radio
from motefield.network.sockets.driver import Driver, JoinParameters, Storage
from motefield.network.sockets.zeromq import new_loop
from motefield.network.station import Station
from motefield.network.vocabulary.frames import SINK

StationConfig = dict[str, Any]
#: Makes a station that has hung fail where it is, so that its error says where that is.
WHERE_ARE_YOU = signal.SIGUSR1
#: Makes a station that has been silent connect anew. One that has no handler yet ignores it.
REJOIN = signal.SIGURG


def serve(
    joining: JoinParameters,
    build: Callable[[StationConfig], Station],
    storage: Storage | None = None,
) -> None:
    """Run a station until its lifeline closes. Raises whatever the station raises."""
    driver: Driver | None = None

    async def drive() -> None:
        nonlocal driver
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(REJOIN, lambda: driver.rejoin() if driver else None)
        driver = Driver(joining, build, storage)
        signal.signal(WHERE_ARE_YOU, _raise_here)
        assert joining.lifeline is not None
        loop.add_reader(joining.lifeline, driver.done.cancel)
        with contextlib.suppress(asyncio.CancelledError):
            await driver.done

    with contextlib.suppress(OSError):  # so that `top` and `pgrep` tell the stations apart
        name = os.open("/proc/self/comm", os.O_WRONLY)
        os.write(name, b"mote-sink" if joining.station == SINK else b"mote-%d" % joining.station)
        os.close(name)
    try:
        new_loop().run_until_complete(drive())
    except Exception as error:
        if driver:
            driver.on_crash(error)
        raise


def _raise_here(*_: object) -> None:
    raise TimeoutError("the run waited for this, and it did not return")


def config_of(place: Placement, survey: Survey) -> StationConfig:
    return {
        "id": place.id,
        "position": place.position,
        "sink": place.sink,
        "neighbours": survey[0].astype("<i8").tobytes(),
        "positions": survey[1].astype("<f8").tobytes(),
        "full_battery_j": place.neighbours.full_battery_j,
        "radio": asdict(place.radio),
        "seed": place.seed,
        "life": place.life,
        "links": place.links,
        "nodes": place.nodes,
        "mobiles": place.mobiles,
        "sink_in_range": place.sink_in_range,
    }


def placement_from(config: StationConfig) -> Placement:
    def survey() -> tuple[Any, Any]:
        positions = np.frombuffer(config["positions"], "<f8").reshape(-1, 2)
        return np.frombuffer(config["neighbours"], "<i8"), positions

    return Placement(
        config["id"],
        config["position"],
        config["sink"],
        Neighbours(survey, config["full_battery_j"]),
        Radio(**config["radio"]),
        config["seed"],
        config["life"],
        config["links"],
        config["nodes"],
        tuple(config["mobiles"]),
        config["sink_in_range"],
    )
