"""A chip's reading of a header, against Wireshark's."""

import itertools
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from motefield.network.mac.ieee802154.mac_frames import with_fcs
from motefield.network.mac.raw.headers import KINDS, RAW, header_of
from tests.services import tshark

EVERYONE = 0xFFFF


def test_the_check_sequence_is_that_of_the_standards_example():
    assert with_fcs(bytes.fromhex("02006a")).hex() == "02006ae479"


@pytest.mark.parametrize(
    "data",
    [
        b"hello",
        b"x",
        bytes.fromhex("02006ae478"),  # a wrong check sequence
        with_fcs(bytes.fromhex("618801cdab01")),  # cut short within its addresses
        with_fcs(bytes.fromhex("618401cdab01000200")),  # a reserved addressing mode
        with_fcs(bytes.fromhex("658801cdab01000200")),  # a type with another layout
    ],
)
def test_other_bytes_are_raw_and_for_nobody(data):
    assert header_of(data)[:2] == (RAW, None)


@given(st.binary(max_size=30))
def test_any_bytes_have_a_type(body):
    assert header_of(with_fcs(body)).kind in (*KINDS, RAW)


def test_each_way_of_addressing_reads_as_in_wireshark(tmp_path):
    ways = [
        (version, dst, src, compressed)
        for version, dst, src, compressed in itertools.product((0, 1, 2), *[(0, 2, 3)] * 2, (0, 1))
        if version == 2 or (dst and src) or not compressed
    ]
    frames = [
        with_fcs(struct.pack("<H", 0x21 | c << 6 | d << 10 | v << 12 | s << 14) + bytes(range(30)))
        for v, d, s, c in ways
    ]
    packets = [struct.pack("<4I", 0, 0, len(one), len(one)) + one for one in frames]
    start = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 0xFFFF, 195)
    (tmp_path / "frames.pcap").write_bytes(b"".join([start, *packets]))
    names = [f"wpan.{name}" for name in ("dst_pan", "dst16", "dst64", "src16", "src64")]

    def address(layers, end, otherwise):
        if short := layers.get(f"wpan.{end}16"):
            return int(short[0], 16)
        extended = layers.get(f"wpan.{end}64")
        return bytes.fromhex(extended[0].replace(":", ""))[::-1] if extended else otherwise

    read = tshark(tmp_path, *names, dissector=False)
    for (version, dst, _, _), frame, layers in zip(ways, frames, read, strict=True):
        pan, header = int(layers.get("wpan.dst_pan", ["0xffff"])[0], 16), header_of(frame)
        assert header.to == (pan, address(layers, "dst", EVERYONE))
        assert header.src == address(layers, "src", None)
        assert header.wants_ack == (version < 2 and dst != 0)
