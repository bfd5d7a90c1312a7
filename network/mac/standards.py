"""The MAC and the medium of each value of `radio.standard`."""

from collections.abc import Callable
from typing import NamedTuple

from motefield.network.encoding.codec import Codec
from motefield.network.mac.ieee802154.mac import Ieee802154Mac
from motefield.network.mac.ieee802154.medium import Ieee802154Medium
from motefield.network.mac.interface import Mac
from motefield.network.mac.link import Link
from motefield.network.mac.medium import Medium, MediumHost
from motefield.network.mac.raw.mac import RawMac
from motefield.network.mac.raw.medium import RawMedium
from motefield.network.mac.thesis.mac import ThesisMac
from motefield.network.mac.thesis.medium import ThesisMedium
from motefield.network.phy.air import Air
from motefield.network.phy.channel_faults import ChannelFaults
from motefield.network.platform.platform import Platform
from motefield.network.platform.power import Power


class Standard(NamedTuple):
    mac: Callable[[Link], Mac]
    medium: Callable[[MediumHost, Air, ChannelFaults], Medium]


STANDARDS = {
    "thesis": Standard(ThesisMac, ThesisMedium),
    "802.15.4": Standard(Ieee802154Mac, Ieee802154Medium),
    "raw": Standard(RawMac, RawMedium),
}


def link_for(platform: Platform, codec: Codec, power: Power) -> Link:
    return Link(platform, codec, power, STANDARDS[platform.place.radio.standard].mac)
