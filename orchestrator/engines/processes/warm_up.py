"""Runs a node's code a few times before forking.

The interpreter, numpy and the dynamic linker all fill in caches on first use. Done in each node,
that copies hundreds of shared pages, which is most of the cost of starting and of a first frame.
"""

import asyncio
import contextlib
from functools import partial

import zmq
import zmq.asyncio

from motefield.network.sockets.driver import Driver, JoinParameters
from motefield.network.sockets.process import StationConfig
from motefield.network.sockets.zeromq import Seal, bind, new_loop, open_socket
from motefield.node.runtime.numerics import warm_up_numerics
from motefield.node.runtime.process import mote_from

ROUNDS = 10  # Python specialises a function after eight calls


def warm_up(config: StationConfig) -> None:
    """`config` is any node's. Leaves no thread, socket or event loop behind."""
    for _ in range(ROUNDS):
        warm_up_numerics()
        # What fails here fails in the node too, which reports it under its own name.
        with contextlib.suppress(Exception), contextlib.closing(new_loop()) as loop:
            loop.run_until_complete(_register(config))


async def _register(config: StationConfig) -> None:
    """Act as the orchestrator for one driver, until its station has started."""
    seal, context = Seal(b""), zmq.Context()
    control = open_socket(context, zmq.ROUTER)
    joining = JoinParameters(bind(control, 1), b"", config["id"], 1)
    driver = Driver(joining, partial(mote_from, for_warm_up=True))
    try:
        identity, _ = control.recv_multipart()
        alone = config | {"radio": config["radio"] | {"collisions": False}}  # so it asks nothing
        control.send_multipart((identity, seal.pack("configure", alone)))
        control.send_multipart((identity, seal.pack("turn", 1, 0.0, (), {}, "start", 0.0, ())))
        while not control.poll(1) and not driver.done.done():
            await asyncio.sleep(0)
        if driver.done.done():
            driver.done.result()
    finally:
        driver.context.destroy()
        context.destroy()
