"""The life of a station's process."""

import asyncio
import contextlib
import os
import signal
from collections.abc import Callable
from typing import Any

import numpy as np

from network.driver import Driver, Ticket
from network.frames import SINK
from network.links import Links
from network.neighbours import Neighbours
from network.outputs import Keep
from network.placement import Placement
from network.settings import Radio
from network.station import Station
from network.transport import new_loop

Brief = dict[str, Any]


def serve(
    ticket: Ticket,
    lifeline: int,
    build: Callable[[Brief], Station],
    keep: Callable[[Keep], bool] | None = None,
) -> None:
    """Run a station until the pipe `lifeline` closes. Raises whatever the station raises."""

    async def drive() -> None:
        driver = Driver(ticket, build, keep)
        # Not through the loop: it must run before any frame that waited out the pause is read.
        signal.signal(signal.SIGCONT, lambda *_: driver.on_resumed())
        asyncio.get_running_loop().add_reader(lifeline, driver.done.cancel)
        with contextlib.suppress(asyncio.CancelledError):
            await driver.done

    with contextlib.suppress(OSError):  # so that `top` and `pgrep` tell the stations apart
        name = os.open("/proc/self/comm", os.O_WRONLY)
        os.write(name, b"mote-sink" if ticket.station == SINK else b"mote-%d" % ticket.station)
        os.close(name)
    new_loop().run_until_complete(drive())


def placement_from(brief: Brief) -> Placement:
    def survey() -> tuple[Any, Any]:
        positions = np.frombuffer(brief["positions"], "<f8").reshape(-1, 2)
        return np.frombuffer(brief["neighbours"], "<i8"), positions

    return Placement(
        brief["id"],
        brief["position"],
        brief["sink"],
        Neighbours(survey, brief["full_battery_j"]),
        Radio(**brief["radio"]),
        brief["seed"],
        brief["life"],
        brief["margin_s"],
        None if brief["links"] is None else Links(brief["links"]),
        tuple(brief["mobiles"]),
    )
