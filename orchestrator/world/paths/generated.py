"""Generates paths from a seed."""

import math
from collections.abc import Iterator

import numpy as np

from motefield.estimation.motion import Array
from motefield.network.util.randomness import Stream
from motefield.network.vocabulary.frames import Point
from motefield.node.interface.site import Box
from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.scenario.paths import PathKeys
from motefield.orchestrator.world.paths.trajectory import at_speed

Corners = Iterator[tuple[float, float, float]]

MOST_POINTS = 2_000_000
INSET_M = 10.0
ZIGZAG_LEGS = 6
CIRCLE_SIDES = 360
CORNER_SIDES = 16
MEMORY = 0.9  # α of the Gauss–Markov path, for steps of a second
SPEED_SPREAD = 0.2
HEADING_SPREAD = 0.5


def area_for(keys: PathKeys, key: str, field: Box) -> Box:
    """The part of the field that a generated path keeps to."""
    if not (margin_m := keys.margin_m):
        return field
    if 2 * margin_m >= min(field.width_m, field.height_m):
        raise BadInput(f"{key}.margin_m leaves no room. It must be under half the field.")
    return Box.around(field.centre, field.width_m / 2 - margin_m, field.height_m / 2 - margin_m)


def generate(target: PathKeys, key: str, field: Box, end_s: float, random: Stream) -> Array:
    """Rows of (t_s, x_m, y_m) until at least `end_s`, or the last waypoint."""
    inset_m = min(INSET_M, field.width_m / 4, field.height_m / 4)
    corner = (field.west_m + inset_m, field.south_m + inset_m)
    start = target.waypoints_m[0] if target.waypoints_m else target.start_m or corner
    if target.speed_mps == 0 or len(set(target.waypoints_m)) == 1:
        return np.array([(target.start_s, *start), (max(end_s, target.start_s), *start)])
    if target.path == "waypoints":
        way = _rounded(np.array(target.waypoints_m), target.corner_m)
        return at_speed(way, target.speed_mps, target.start_s)
    if field.depth_m(start) < 0:
        raise BadInput(f"{key}.start_m is outside the field. Move it in, or widen the field.")
    heading = 2 * math.pi * random.uniform()
    if target.heading_deg is not None:
        heading = math.radians(target.heading_deg)
    corners = {
        "bounce": _bounce(field, start, heading, target.speed_mps, random),
        "gauss-markov": _gauss_markov(field, start, heading, target.speed_mps, random),
        "zigzag": _paced(_zigzag(field, start, inset_m), target.speed_mps),
        "circle": _paced(_circle(field, target.start_m, inset_m), target.speed_mps),
    }[target.path]
    points = []
    for t_s, x, y in corners:
        points.append((target.start_s + t_s, x, y))
        if target.start_s + t_s >= end_s:
            break
        if len(points) > MOST_POINTS:
            raise BadInput(f"{key} turns too often. Lower its speed_mps, or duration_s.")
    return np.array(points)


def _rounded(points: Array, corner_m: float) -> Array:
    """Each corner becomes a quadratic Bézier curve, which takes at most half of either leg."""
    if not corner_m:
        return points
    shares, way = np.linspace(0, 1, CORNER_SIDES + 1)[:, None], [points[:1]]
    for before, corner, after in zip(points, points[1:], points[2:], strict=False):
        back, on = (
            leg * corner_m / max(math.hypot(*leg), 2 * corner_m)
            for leg in (before - corner, after - corner)
        )
        way.append(corner + (1 - shares) ** 2 * back + shares**2 * on)
    return np.vstack([*way, points[-1:]])


def _bounce(field: Box, at: Point, heading: float, speed_mps: float, random: Stream) -> Corners:
    """Straight to the edge, and on in any direction that leads inward (Hamouda, §7.3.2)."""
    t_s, (x, y) = 0.0, at
    yield t_s, x, y
    while True:
        dx, dy = math.cos(heading), math.sin(heading)
        leg_m = min(
            ((field.east_m if dx > 0 else field.west_m) - x) / dx if dx else math.inf,
            ((field.north_m if dy > 0 else field.south_m) - y) / dy if dy else math.inf,
        )
        if leg_m > 1e-6 * min(field.width_m, field.height_m):
            t_s, x, y = t_s + leg_m / speed_mps, x + leg_m * dx, y + leg_m * dy
            yield t_s, x, y
        heading = 2 * math.pi * random.uniform()


def _gauss_markov(
    field: Box, at: Point, heading: float, speed_mps: float, random: Stream
) -> Corners:
    """Speed and heading wander around their means. Near an edge, the mean heading turns inward."""
    t_s, (x, y), speed, mean_heading = 0.0, at, speed_mps, heading
    fresh = math.sqrt(1 - MEMORY**2)
    while True:
        yield t_s, x, y
        if field.depth_m((x, y)) < 4 * speed_mps:
            mean_heading = math.atan2(field.centre[1] - y, field.centre[0] - x)
        heading += (1 - MEMORY) * math.remainder(mean_heading - heading, 2 * math.pi)
        heading += fresh * HEADING_SPREAD * random.normal()
        pull = (1 - MEMORY) * (speed_mps - speed)
        speed += pull + fresh * SPEED_SPREAD * speed_mps * random.normal()
        dx, dy = abs(speed) * math.cos(heading), abs(speed) * math.sin(heading)
        dx = dx if field.west_m <= x + dx <= field.east_m else -dx
        dy = dy if field.south_m <= y + dy <= field.north_m else -dy
        t_s, heading = t_s + 1, math.atan2(dy, dx)
        x = min(max(x + dx, field.west_m), field.east_m)
        y = min(max(y + dy, field.south_m), field.north_m)


def _zigzag(field: Box, start: Point, inset_m: float) -> Iterator[Point]:
    """Between the south and north edges, working east and then back."""
    xs = np.linspace(field.west_m + inset_m, field.east_m - inset_m, ZIGZAG_LEGS + 1).tolist()
    ys = (field.south_m + inset_m, field.north_m - inset_m)
    yield start
    while True:
        for leg in (*range(1, ZIGZAG_LEGS), *range(ZIGZAG_LEGS, -1, -1)):
            yield xs[leg], ys[leg % 2]


def _circle(field: Box, start: Point | None, inset_m: float) -> Iterator[Point]:
    """Anticlockwise around the middle of the field: through `start`, if that fits in it."""
    x, y = field.centre
    widest_m = min(field.width_m, field.height_m) / 2 - inset_m
    dx, dy = (start[0] - x, start[1] - y) if start else (0.0, -widest_m)
    radius_m, angle = min(math.hypot(dx, dy) or widest_m, widest_m), math.atan2(dy, dx)
    yield x + dx, y + dy
    while True:
        yield x + radius_m * math.cos(angle), y + radius_m * math.sin(angle)
        angle += 2 * math.pi / CIRCLE_SIDES


def _paced(points: Iterator[Point], speed_mps: float) -> Corners:
    t_s, at = 0.0, next(points)
    for following in points:
        yield t_s, *at
        t_s, at = t_s + math.dist(at, following) / speed_mps, following
