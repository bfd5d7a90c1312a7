"""Worlds made from small files."""

from orchestrator.scenario.load import load_scenario
from orchestrator.world.build import build_world


def write(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def world_of(folder, content, *overrides, name="path.csv"):
    """`overrides` that begin with a dot are keys of the first target."""
    keys = [f"targets.0{one}" if one.startswith(".") else one for one in overrides]
    return build_world(load_scenario(str(write(folder, name, content)), keys))


def points(world):
    return [route.points.tolist() for route in world.routes]
