"""Builds a node from what the orchestrator tells it at registration."""

from network.process import Brief, placement_from
from node.mote import Deployment, Mote


def build_mote(brief: Brief) -> Mote:
    return Mote(placement_from(brief), Deployment.from_constants(brief), brief["charge_j"])
