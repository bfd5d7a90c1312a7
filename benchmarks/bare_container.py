"""The baseline for containers: asyncio, pyzmq and numpy, and nothing to do but call in.

With a count, it is the hub: it waits for that many, passes a message round them, and says so.
"""

import asyncio
import socket
import sys

import numpy  # noqa: F401  A node needs it, so the baseline loads it too.
import zmq
import zmq.asyncio

PORT = 7400
STAY_S = 20  # for their memory to be measured


async def be_hub(count: int) -> None:
    router = zmq.asyncio.Context().socket(zmq.ROUTER)
    router.set(zmq.BACKLOG, 2 * count)
    router.bind(f"tcp://0.0.0.0:{PORT}")
    callers = [await router.recv_multipart() for _ in range(count)]
    for (line, _), (_, next_address) in zip(callers, callers[1:] + callers[:1], strict=True):
        await router.send_multipart([line, next_address])
    for _ in callers:
        await router.recv_multipart()
    print("Running: all are talking", flush=True)
    await asyncio.sleep(STAY_S)
    for line, _ in callers:
        await router.send_multipart([line, b"end"])
    await asyncio.sleep(1)


async def be_node() -> None:
    while True:
        try:
            hub = socket.gethostbyname("hub")
            break
        except OSError:
            await asyncio.sleep(1)
    context, ip = zmq.asyncio.Context(), socket.gethostbyname(socket.gethostname())
    inbox, outbox, control = map(context.socket, (zmq.PULL, zmq.PUSH, zmq.DEALER))
    port = inbox.bind_to_random_port(f"tcp://{ip}")
    control.connect(f"tcp://{hub}:{PORT}")
    await control.send_string(f"tcp://{ip}:{port}")
    outbox.connect(await control.recv_string())
    await outbox.send(b"hello")
    await control.send(await inbox.recv())
    await control.recv()


if __name__ == "__main__":
    asyncio.run(be_hub(int(sys.argv[1])) if sys.argv[1:] else be_node())
