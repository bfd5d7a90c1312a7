"""Tells the medium what is true of a world's air and radios."""

from motefield.network.phy.air import Air, Draws
from motefield.network.phy.ieee802154 import BITS_PER_S
from motefield.orchestrator.world.world import World

UNNOTICED = 0.001  # the share of a full battery that a node's radio may have cost it, unknown to it


def air_of(world: World) -> Air:
    radio, energy = world.scenario.radio, world.scenario.energy

    draws = Draws(
        lambda dbm: energy.transmit_j(BITS_PER_S, radio.reach_at(dbm), BITS_PER_S, dbm),
        energy.receive_j(BITS_PER_S, BITS_PER_S),
        energy.listen_w or 0.0,
        energy.crystal_w,
        energy.crystal_ms / 1000,
        energy.serve_w,
        UNNOTICED * energy.battery_j,
        energy.free_frames,
        energy.itemise,
    )
    return Air(
        radio,
        world.scenario.seed,
        world.links,
        world.expected_links == "exact" and not world.moving,
        world.position,
        len(world.fixed),
        draws,
    )
