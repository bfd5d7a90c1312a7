"""The lengths and the bytes of 802.15.4 frames, with our own header within a data frame."""

import binascii
import math
import struct
from itertools import pairwise

from motefield.network.mac.ieee802154.packing import count
from motefield.network.phy.ieee802154 import MOST_NODES
from motefield.network.vocabulary.frames import SINK, Packet
from motefield.network.vocabulary.raw import FCS_BYTES, MOST_FRAME_BYTES

PAN = 0x4D46
EVERYONE = 0xFFFF
# The first byte of a payload. 6LoWPAN leaves these values to other protocols.
THESIS_FRAME, WHOLE, FRAGMENT = 0x3C, 0x3D, 0x3E
FULL = 0xFFFF  # a full battery

# Bits of the frame control field. A data frame has short addresses and one PAN, in the 2006 format.
_DATA, _ACK, _PENDING, _WANTS_ACK = 0x9841, 0x0002, 0x0010, 0x0020
_MAC_HEADER = struct.Struct("<HBHHH")
_ACK_HEADER = struct.Struct("<HB")
_FIXED_BYTES = _MAC_HEADER.size + 3 + FCS_BYTES  # with the payload's first byte and the charge
_PLACE_BYTES = 2  # a fragment's index, and their number
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))

ACK_BYTES = _ACK_HEADER.size + FCS_BYTES


def charge_of(battery_j: float, full_j: float) -> int:
    return round(FULL * battery_j / full_j)


def sizes(packed_bytes: int, life: int, seq: int) -> tuple[int, ...]:
    """The length of each frame that a packed message takes. `_numbers` have 7 bits to a byte."""
    around = _FIXED_BYTES + (life.bit_length() + 7) // 7 + (seq.bit_length() + 6) // 7
    if around + packed_bytes <= MOST_FRAME_BYTES:
        return (around + packed_bytes,)
    around += _PLACE_BYTES
    cuts = _cuts(packed_bytes, math.ceil(packed_bytes / (MOST_FRAME_BYTES - around)))
    return tuple([around + end - start for start, end in pairwise(cuts)])


def payload_of(packet: Packet, charge: int, packed: bytes, index: int, fragments: int) -> bytes:
    start = [FRAGMENT, index, fragments] if fragments > 1 else [WHOLE]
    numbers = _numbers(packet.life, packet.seq, packet.dst is None)
    begin, end = _cuts(len(packed), fragments)[index : index + 2]
    return bytes(start) + numbers + charge.to_bytes(2, "little") + packed[begin:end]


def addressed(
    number: int, src: int, dst: int | None, wants_ack: bool, payload: bytes, has_more: bool = False
) -> bytes:
    control = _DATA | _WANTS_ACK * wants_ack | _PENDING * has_more
    header = _MAC_HEADER.pack(control, number & 0xFF, PAN, _address(dst), _address(src))
    return with_fcs(header + payload)


def encode_ack(number: int, is_pending: bool = False) -> bytes:
    return with_fcs(_ACK_HEADER.pack(_ACK | _PENDING * is_pending, number & 0xFF))


def _cuts(packed_bytes: int, fragments: int) -> list[int]:
    """Fragments are of even sizes, so that a timestamp at the end lies in the last."""
    return [i * packed_bytes // fragments for i in range(fragments + 1)]


def _numbers(life: int, seq: int, is_broadcast: bool) -> bytearray:
    data = bytearray()
    count(2 * life + is_broadcast, data)
    count(seq, data)
    return data


def _address(station: int | None) -> int:
    return EVERYONE if station is None else MOST_NODES if station == SINK else station


def with_fcs(body: bytes) -> bytes:
    """With the check sequence: CRC-16 as `crc_hqx` has it, but on each byte's lowest bit first."""
    return body + binascii.crc_hqx(body.translate(_MIRRORED), 0).to_bytes(2).translate(_MIRRORED)
