"""Writes frames.pcap: a packet for each `send` line of the journal, as an 802.15.4 frame."""

import contextlib
import struct
from collections.abc import Callable, Iterator

from motefield.network.encoding.codec import BadFrame, Codec
from motefield.network.encoding.timestamps import stamped
from motefield.network.mac.ieee802154 import mac_frames
from motefield.network.mac.ieee802154.packing import packer_for
from motefield.network.vocabulary.frames import Ack, Packet, Status
from motefield.network.vocabulary.records import Sent
from motefield.node.interface.scheme import Scheme
from motefield.orchestrator.results.capture.dissector import dissector_for
from motefield.orchestrator.results.flushed_file import flushed_file
from motefield.orchestrator.results.folder import RunFolder
from motefield.orchestrator.scenario.schema import Scenario
from motefield.sink.reports import codec_for

WITH_CHECK_SEQUENCE = 195  # the link type
# The magic number for microseconds, version 2.4, no time zone, and the longest packet.
_FILE_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 0xFFFF, WITH_CHECK_SEQUENCE)
_PACKET_HEADER = struct.Struct("<IIII")


@contextlib.contextmanager
def capture_to(
    folder: RunFolder, scheme: type[Scheme], scenario: Scenario
) -> Iterator[Callable[[Sent], None]]:
    if not scenario.radio.is_raw:
        folder.dissector.write_text(dissector_for(scheme.messages), encoding="ascii")
    codec = codec_for(scheme.messages)
    with flushed_file(folder.capture) as stream:
        stream.write(_FILE_HEADER)

        def add(sent: Sent) -> None:
            frame = sent.data if scenario.radio.is_raw else _frame_of(sent, codec, scenario)
            time = divmod(round(sent.t_s * 1e6), 1_000_000)
            stream.write(_PACKET_HEADER.pack(*time, len(frame), len(frame)) + frame)

        yield add


def _frame_of(sent: Sent, codec: Codec, scenario: Scenario) -> bytes:
    assert sent.header
    number, wants_ack, stamp_s = sent.header
    if not sent.data:
        return mac_frames.encode_ack(number)
    try:
        packet = codec.decode(sent.data)
    except BadFrame:  # its receiver will refuse it too
        packet = Packet(sent.node, 0, sent.seq, None, 0.0, Status())
    if type(packet.message) is Ack:
        return mac_frames.encode_ack(packet.message.seq)
    is_real, (index, fragments) = scenario.radio.is_802154, sent.fragment or (1, 1)
    data = bytes(packer_for(codec).pack(packet.message)[1]) if is_real else sent.data
    data = stamped(data, stamp_s) if codec.is_stamped(packet.message) else data
    if is_real:
        charge = mac_frames.charge_of(packet.battery_j, scenario.energy.battery_j)
        payload = mac_frames.payload_of(packet, charge, data, index - 1, fragments)
    else:  # the thesis's radio has no format of its own, so its frame becomes the payload of one
        payload = bytes([mac_frames.THESIS_FRAME]) + data
    dst = sent.receivers[0] if wants_ack else None
    return mac_frames.addressed(number, sent.node, dst, wants_ack, payload, index < fragments)
