"""Reads as much of an 802.15.4 header as a radio chip does, by §7.2 of the 2015 standard."""

from functools import lru_cache
from typing import NamedTuple

from motefield.network.mac.ieee802154.mac_frames import EVERYONE, with_fcs
from motefield.network.vocabulary.raw import FCS_BYTES, Address

#: By the type in a header. Bytes that are no such frame, or fail its check sequence, are "Raw".
KINDS = "Beacon", "Data", "Ack", "Command"
RAW = "Raw"
_ADDRESS_BYTES = {0: 0, 2: 2, 3: 8}  # by the addressing mode


class Header(NamedTuple):
    kind: str
    #: The PAN and the address that it is for. A frame that names neither is for everyone.
    to: tuple[int, Address] | None = None
    src: Address | None = None
    number: int = 0
    wants_ack: bool = False  # of the short kind that a chip can make. A 2015 frame needs another.


@lru_cache(maxsize=64)  # the copies of a frame come one after another
def header_of(data: bytes) -> Header:
    body = data[:-FCS_BYTES]
    if len(body) < 2 or with_fcs(body) != data:
        return Header(RAW)
    control = int.from_bytes(body[:2], "little")
    kind, version, is_compressed = control & 7, control >> 12 & 3, bool(control & 0x40)
    dst_bytes, src_bytes = (_ADDRESS_BYTES.get(control >> shift & 3) for shift in (10, 14))
    if kind >= len(KINDS) or version > 2 or dst_bytes is None or src_bytes is None:
        return Header(RAW)
    has_dst_pan, has_src_pan = _pans(version, dst_bytes, src_bytes, is_compressed)
    has_number = not (version == 2 and control & 0x100)
    fields, at = [], 2
    for size in (has_number, 2 * has_dst_pan, dst_bytes, 2 * has_src_pan, src_bytes):
        field, at = body[at : at + size], at + size
        fields.append(field if size == 8 else int.from_bytes(field, "little") if size else None)
    if at > len(body):
        return Header(RAW)
    number, pan, dst, _, src = fields
    to = pan if isinstance(pan, int) else EVERYONE, EVERYONE if dst is None else dst
    wants_ack = bool(control & 0x20) and version < 2 and to[1] != EVERYONE
    return Header(KINDS[kind], to, src, number if isinstance(number, int) else 0, wants_ack)


def is_for(to: tuple[int, Address], pan: int, own: tuple[Address, ...]) -> bool:
    return to[0] in (pan, EVERYONE) and (to[1] == EVERYONE or to[1] in own)


def _pans(version: int, dst_bytes: int, src_bytes: int, is_compressed: bool) -> tuple[bool, bool]:
    """Whether the header has the PAN of the receiver, and that of the sender."""
    if version < 2 or (dst_bytes and src_bytes and dst_bytes + src_bytes < 16):
        return bool(dst_bytes), bool(src_bytes) and not is_compressed
    if dst_bytes or src_bytes:
        return bool(dst_bytes) and not is_compressed, not (dst_bytes or is_compressed)
    return is_compressed, False
