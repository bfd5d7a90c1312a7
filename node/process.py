"""Builds a node from what the orchestrator tells it at registration."""

from functools import lru_cache

import msgpack

from network.process import Brief, placement_from
from node.mote import Deployment, Mote
from node.rover import mote_at


def build_mote(brief: Brief) -> Mote:
    return mote_at(placement_from(brief), _deployment(brief["constants"]), brief["charge_j"])


@lru_cache(maxsize=1)
def _deployment(constants: bytes) -> Deployment:
    return Deployment.from_constants(msgpack.unpackb(constants, use_list=False))
