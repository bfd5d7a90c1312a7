import asyncio

import pytest
import zmq

from network.codec import BadFrame
from network.transport import MOST_PEERS, Antenna, Reader, Seal, directory_entry, open_socket


@pytest.fixture
def context():
    context = zmq.Context()
    yield context
    context.destroy(linger=0)


@pytest.fixture
async def ear(context):
    antenna, heard = Antenna(context, Seal(b"secret")), asyncio.Queue()

    def take():
        try:
            heard.put_nowait(antenna.receive())
        except BadFrame as bad:
            heard.put_nowait(bad.cause)

    reader = Reader(antenna.socket, take)
    yield antenna.address, lambda: asyncio.wait_for(heard.get(), 60)
    reader.close()


def mouth(context, address, secret=b"secret", peers=(1,)):
    antenna = Antenna(context, Seal(secret))
    antenna.directory = b"".join(directory_entry(peer, address) for peer in peers)
    return antenna


async def test_more_frames_than_a_batch_all_arrive_over_loopback(context, ear):
    address, hear = ear
    assert address.startswith("tcp://127.0.0.1:")
    sender = mouth(context, address)
    assert all(sender.send(1, i / 8, b"frame") for i in range(100))
    assert [await hear() for _ in range(100)] == [(i / 8, b"frame") for i in range(100)]


async def test_another_run_is_foreign(context, ear):
    address, hear = ear
    sender = mouth(context, address, b"another")
    sender.send(1, 0.0, b"frame")
    assert await hear() == "foreign"


async def test_rubbish_is_named(context, ear):
    address, hear = ear
    socket = open_socket(context, zmq.PUSH)
    socket.connect(address)
    socket.send_multipart([b"", bytes(100), bytes(1 << 20)])
    assert [await hear() for _ in range(3)] == ["malformed", "foreign", "oversized"]


def test_a_full_queue_is_thrown_away_and_never_blocks(context):
    sender = mouth(context, "inproc://nobody")
    sender.send(1, 0.0, b"frame")
    first = sender._peers[1]
    assert all(sender.send(1, 0.0, b"frame") for _ in range(5000))
    assert first.closed


def test_open_sockets_are_capped(context):
    sender = mouth(context, "inproc://nobody", peers=range(300))
    for peer in range(300):
        sender.send(peer, 0.0, b"frame")
    assert len(sender._peers) == MOST_PEERS


def test_a_frame_does_not_pass_for_a_message_to_the_orchestrator():
    seal = Seal(b"secret")
    with pytest.raises(BadFrame):
        seal.unpack(seal.close(b"\x91\x01"))
