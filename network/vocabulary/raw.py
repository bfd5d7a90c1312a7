"""The effects and events of a raw radio, on which a node is its own MAC."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from motefield.network.vocabulary.portable import portable

MOST_FRAME_BYTES = 127
FCS_BYTES = 2  # the frame check sequence, with which an 802.15.4 frame ends

#: A short address, or the 8 bytes of an extended one in the order of the air, lowest first.
Address = int | bytes


@dataclass(slots=True)
class Transmit:
    """Put these bytes on the air, after any that wait. `on_transmitted` has the outcome."""

    data: bytes
    check: bool = True  # assess the channel once, and give up if it is busy
    add_fcs: bool = False  # the chip appends the check sequence

    def __post_init__(self) -> None:
        if not isinstance(self.data, bytes | bytearray | memoryview):
            raise TypeError(f"a frame is bytes, and not {self.data!r:.80}")
        self.data = bytes(self.data)
        most = MOST_FRAME_BYTES - FCS_BYTES * bool(self.add_fcs)
        if not 0 < len(self.data) <= most:
            before = " before its check sequence" * bool(self.add_fcs)
            raise ValueError(f"a frame has 1 to {most} bytes{before}, and not {len(self.data):,}")


@dataclass(slots=True)
class SetAddresses:
    """From now on the chip acknowledges each frame that asks for it, and is for one of `own`."""

    pan: int
    own: tuple[Address, ...] = ()
    pending: tuple[Address, ...] = ()  # senders whose acknowledgements have the frame-pending bit
    filter: bool = False  # the chip passes on no frame that is for others

    def __post_init__(self) -> None:
        if not (hasattr(self.pan, "__index__") and 0 <= self.pan <= 0xFFFF):
            raise ValueError(f"a PAN is a number from 0 to 0xFFFF, and not {self.pan!r:.80}")
        self.pan = operator.index(self.pan)
        self.own, self.pending = _addresses(self.own), _addresses(self.pending)


def _addresses(given: Any) -> tuple[Address, ...]:
    if isinstance(given, bytes | bytearray) or not isinstance(given, Iterable):
        raise TypeError(f"addresses come in a list, as in [{given!r:.80}]")
    return tuple(map(_address, given))


def _address(given: Any) -> Address:
    if isinstance(given, bytes | bytearray) and len(given) == 8:
        return bytes(given)
    if hasattr(given, "__index__") and 0 <= given <= 0xFFFF:
        return operator.index(given)
    shown = f"{len(given)} bytes" if isinstance(given, bytes | bytearray) else f"{given!r:.80}"
    raise ValueError(f"an address is a number from 0 to 0xFFFF, or 8 bytes, and not {shown}")


class Heard(NamedTuple):
    """A frame, as `on_frame` is given it."""

    data: bytes  # all of it, with any check sequence
    t_s: float  # when its preamble began, on the node's own clock
    rssi_dbm: float
    lqi: int
    told_pending: bool  # the chip has acknowledged it, with the frame-pending bit


@portable
class Filtering(NamedTuple):
    """For the medium: the chip passes on only what is for these. With None, it passes on all."""

    pan: int = 0
    own: tuple[Address, ...] | None = None


@portable
class Transmitted(NamedTuple):
    """From the medium: the station's frame has ended, or else the channel was busy."""

    ok: bool
