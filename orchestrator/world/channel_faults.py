"""Turns a scenario's faults into what the channel applies by itself."""

import math
from collections.abc import Callable, Iterable

from motefield.network.phy.channel_faults import ChannelFaults, MessageFault, Obstacle, Schedule
from motefield.orchestrator.scenario.faults import MESSAGE_ACTIONS, Fault
from motefield.orchestrator.scenario.schema import Scenario

Numbers = Callable[[Iterable[int | str]], list[int]]  # of stations, from their names


def channel_faults_of(
    scenario: Scenario, calm_s: float, schedule: Callable[[Fault], Schedule], numbers: Numbers
) -> ChannelFaults:
    obstacles, message_faults = [], []
    for fault in scenario.faults:
        when = schedule(fault)
        if fault.action == "jam":
            obstacles.append(Obstacle("jam", when, fault.circle_m or (), channel=fault.channel))
        for axis, line_m in enumerate((fault.x_m, fault.y_m)):
            if line_m is not None:
                obstacles.append(Obstacle("partition", when, (line_m,), axis, fault.one_way))
        if fault.between:
            sets = tuple(tuple(sorted(numbers(names))) for names in fault.between)
            obstacles.append(Obstacle("partition", when, (), 0, fault.one_way, sets))
        if fault.action in MESSAGE_ACTIONS:
            senders = numbers(["sink"] if fault.who == "sink" else fault.named_nodes)
            hold_s = None if fault.delay_ms is None else fault.delay_ms / 1000
            message_faults.append(
                MessageFault(when, fault.type, tuple(senders), fault.chance or 1.0, hold_s)
            )
    radio_changes = [
        (fault.at_s, key, value)
        for fault in sorted(scenario.faults, key=lambda fault: fault.at_s)
        for key in ("loss", "latency_ms")
        if (value := getattr(fault, key)) is not None and fault.at_s < calm_s
    ]
    if scenario.calm_latency_ms is not None and calm_s < math.inf:
        # Loss stops anyway, but a station that expects bursts would still wait long to retry.
        calm = dict.fromkeys(("jitter_ms", "reorder", "burst_ms"), 0.0)
        calm["latency_ms"] = scenario.calm_latency_ms
        radio_changes += [(calm_s, key, value) for key, value in calm.items()]
    return ChannelFaults(tuple(obstacles), calm_s, tuple(radio_changes), tuple(message_faults))
