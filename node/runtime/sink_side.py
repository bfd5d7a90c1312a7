"""Puts the sink together: a station on the mains, which runs its scheme's sink half.

It has a module of its own, because a node's process must not load sink code and `sink` must not
import `node`.
"""

import pkgutil
from functools import partial

import msgpack

from motefield.network.mac.standards import link_for
from motefield.network.phy.placement import Placement
from motefield.network.platform.backlogs import ITEM_BYTES
from motefield.network.platform.platform import Platform
from motefield.network.platform.power import Power
from motefield.network.routing.router import Router
from motefield.network.sockets.process import StationConfig, placement_from
from motefield.network.station import Station
from motefield.network.vocabulary.inputs import Worked
from motefield.network.vocabulary.outputs import Keep, Work
from motefield.node.interface.scheme import Scheme
from motefield.node.runtime.deployment import Deployment, Hardware
from motefield.node.runtime.host import SchemeHost
from motefield.node.runtime.raw_radio import connect_raw_radio
from motefield.sink.half import SinkHalf
from motefield.sink.reports import Report


def half_of(scheme: type[Scheme]) -> type[SinkHalf]:
    half = scheme.sink_half or SinkHalf
    found = pkgutil.resolve_name(half) if isinstance(half, str) else half
    if not (isinstance(found, type) and issubclass(found, SinkHalf)):
        raise TypeError("sink_half must be a class that extends SinkHalf")
    return found


def build_sink(place: Placement, deployment: Deployment, hardware: Hardware) -> Station:
    router = Router(link_for(Platform(place), deployment.codec, Power()))
    host, kind = SchemeHost(router, hardware), half_of(deployment.scheme)
    half = kind.__new__(kind)
    half.neighbours, half.saved = place.neighbours, host.flash
    half._read_frame = router.link.last_frame
    kind.__init__(half, place.position, deployment.settings, deployment.sensing)
    host.adopt(half, SinkHalf, deployment.energy)
    connect_raw_radio(host, router.link.mac)
    router.collect = partial(_collect, host)
    host.effects[Work] = partial(_put_aside, host)
    host.inputs[Worked] = partial(_on_worked, host)
    return Station(router, host)


def sink_from(config: StationConfig) -> Station:
    deployment = Deployment.from_constants(msgpack.unpackb(config["constants"], use_list=False))
    return build_sink(placement_from(config), deployment, Hardware.from_config(config))


def _collect(host: SchemeHost, now_s: float, report: Report, came_from: int | None) -> None:
    for estimate in reversed(report.estimates):
        host.platform.outputs.append(Keep(estimate, now_s))
        if came_from is not None:
            host.carry_out(now_s, host.scheme.on_estimate(now_s, estimate))


def _put_aside(host: SchemeHost, now_s: float, work: Work) -> None:
    host.platform.backlogs.add("work", ITEM_BYTES)
    host.platform.put(work)


def _on_worked(host: SchemeHost, now_s: float, worked: Worked) -> None:
    host.platform.backlogs.add("work", -ITEM_BYTES)
    host.carry_out(now_s, host.scheme.on_worked(now_s, worked.result))
