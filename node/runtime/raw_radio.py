"""Gives a scheme the effects and the events of a raw radio."""

from functools import partial
from typing import Any

from motefield.network.mac.interface import Mac
from motefield.network.mac.raw.mac import NO_MESSAGES, RawMac
from motefield.network.vocabulary.effects import Broadcast, Route, Send
from motefield.network.vocabulary.raw import Heard, SetAddresses, Transmit, Transmitted
from motefield.node.runtime.host import SchemeHost

NOT_RAW = 'a node transmits frames of its own only with radio.standard = "raw"'


def connect_raw_radio(host: SchemeHost, mac: Mac) -> None:
    if not isinstance(mac, RawMac):
        host.effects |= _NEEDING_RAW
        return

    def on_frame(now_s: float, frame: Heard) -> None:
        host.carry_out(now_s, host.scheme.on_frame(now_s, frame))

    def on_transmitted(now_s: float, ok: bool, data: bytes) -> None:
        host.carry_out(now_s, host.scheme.on_transmitted(now_s, data, ok))

    mac.on_frame = on_frame
    host.effects |= {Transmit: mac.transmit, SetAddresses: mac.set_addresses, **_NEEDING_A_MAC}
    host.inputs[Transmitted] = lambda now_s, outcome: mac.finish(
        now_s, outcome.ok, partial(on_transmitted, now_s, outcome.ok)
    )


def _refuse(reason: str, now_s: float, effect: Any) -> None:
    raise ValueError(reason)


_NEEDING_RAW = dict.fromkeys((Transmit, SetAddresses), partial(_refuse, NOT_RAW))
_NEEDING_A_MAC = dict.fromkeys((Send, Broadcast, Route), partial(_refuse, NO_MESSAGES))
