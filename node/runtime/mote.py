"""Puts one sensor node together from its parts."""

from functools import partial

from motefield.network.mac.standards import link_for
from motefield.network.phy.placement import Placement
from motefield.network.platform.platform import Platform
from motefield.network.routing.router import Router
from motefield.network.station import Station
from motefield.network.vocabulary.clocks import LocalClock
from motefield.network.vocabulary.inputs import Tampering
from motefield.network.vocabulary.requests import Request
from motefield.node.interface.leg import Leg
from motefield.node.interface.scheme import Scheme
from motefield.node.interface.site import Site
from motefield.node.runtime.deployment import Deployment, Hardware
from motefield.node.runtime.host import SchemeHost
from motefield.node.runtime.local_time import OnLocalTime
from motefield.node.runtime.microphone import Microphone
from motefield.node.runtime.motion import Motion, follow
from motefield.node.runtime.power import BatteryPower, RechargedPower
from motefield.node.runtime.processor import Processor
from motefield.node.runtime.raw_radio import connect_raw_radio


def build_mote(place: Placement, deployment: Deployment, hardware: Hardware) -> Station:
    platform, supply = Platform(place), RechargedPower if place.is_mobile else BatteryPower
    power = supply(platform, deployment.energy, hardware.charge_j)
    link = power.link = link_for(platform, deployment.codec, power)
    router = Router(link)
    host = SchemeHost(router, hardware, Processor(link, power))
    site = Site(
        place,
        deployment.field,
        deployment.sensing,
        power.energy,
        power.battery,
        deployment.mobile,
        [job for job in deployment.jobs if job.asker == place.id],
        host.flash,
        link.mac.frames_for,
        link.last_frame,
    )
    host.adopt(deployment.scheme(site, deployment.settings), Scheme, deployment.energy)
    Microphone(host, power)
    connect_raw_radio(host, link.mac)
    if place.is_mobile:
        Motion(host, site)
    host.inputs[Request] = host.on_request
    host.inputs[Leg] = partial(follow, platform, site)
    if hardware.clock_rate != 1:
        _set_clock(host, site, LocalClock(hardware.clock_rate))
    if place.life:  # the last life's clock may have been skewed
        host.at_start.append(lambda _: platform.put(platform.clock))
    host.at_start.append(power.draw)  # it may be empty from the start
    host.inputs[Tampering] = partial(_tamper, host, site, power)
    return Station(router, host)


def _tamper(
    host: SchemeHost, site: Site, power: BatteryPower, now_s: float, fault: Tampering
) -> None:
    if fault.what == "drain":
        power.lose_charge(now_s)
    else:
        clock = host.platform.clock
        site.neighbours.on_clock_jump(fault.amount - clock.offset_s)
        _set_clock(host, site, clock._replace(offset_s=fault.amount))


def _set_clock(host: SchemeHost, site: Site, clock: LocalClock) -> None:
    if not isinstance(host.scheme, OnLocalTime):
        host.scheme = OnLocalTime(site, host.scheme, clock)
    host.platform.clock = host.scheme.clock = clock
    host.platform.put(clock)  # a `Watch` and a `Tape` keep time by it
