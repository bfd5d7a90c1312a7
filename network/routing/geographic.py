"""Geographic routing: greedy forwarding, and face routing on a planar graph when that fails.

This is the method of GPSR (Karp and Kung, 2000). Face routing is correct only while all nodes see
the same graph, so the list of nodes to avoid travels with the report, and the walk starts again
whenever a node is added to that list.
"""

import math
from collections.abc import Callable, Collection

import numpy as np

from motefield.network.phy.placement import Placement
from motefield.network.vocabulary.frames import SINK, Detour, Parcel, Point, Routed

TURN = 2 * math.pi

Share = Callable[[int], float]  # of the tries to a station, those expected to be acknowledged


def next_hop(
    place: Placement,
    report: Routed,
    came_from: int | None,
    preferred: Collection[int] = (),
    share: Share | None = None,
) -> tuple[int, Detour | None] | None:
    """Where to send `report` and the detour that it then carries, or None if there is no way.

    A `preferred` node that is closer to the goal comes before any other relay.
    """
    to, goal = (report.to, report.at) if isinstance(report, Parcel) else (SINK, place.sink)
    if place.is_mobile:
        return to, None
    if share and report.detour is None:
        if (
            best := _best_expected_progress(place, to, goal, report.avoid, preferred, share)
        ) is not None:
            return best, None
    elif place.reaches(to):
        return to, None
    detour = report.detour if came_from is not None else None
    here_m = math.dist(place.position, goal)
    if detour is None or here_m < math.dist(detour.stuck_at, goal):
        if (closer := greedy(place, goal, report.avoid, preferred)) is not None:
            return closer, None
        detour = None
    edges = planar_neighbours(place, report.avoid)
    if not edges:
        return None
    if detour is None or came_from is None:
        first = _next_edge(place, edges, goal)
        return first, Detour(place.position, place.position, (place.id, first))
    hop = _next_edge(place, edges, place.position_of(came_from))
    if (place.id, hop) == detour.first_edge:
        return None
    return _change_face(place, goal, edges, hop, detour)


def greedy(
    place: Placement, goal: Point, avoid: tuple[int, ...], preferred: Collection[int] = ()
) -> int | None:
    """The neighbour closest to the goal, if it is closer than this node."""
    distances_m = place.neighbours.distances_m(goal)
    here_m, closest = math.dist(place.position, goal), None
    if not (avoid or preferred) and len(distances_m):  # as below, with no need to sort
        row = distances_m.argmin()
        return place.neighbours.ids.item(row) if distances_m.item(row) < here_m - 1e-9 else None
    for row in distances_m.argsort(kind="stable"):
        # The margin keeps rounding from passing a report between two nodes equally far away.
        if distances_m[row] >= here_m - 1e-9:
            break
        if (node := int(place.neighbours.ids[row])) not in avoid:
            if not preferred or node in preferred:
                return node
            closest = node if closest is None else closest
    return closest


def _best_expected_progress(
    place: Placement,
    to: int,
    goal: Point,
    avoid: tuple[int, ...],
    preferred: Collection[int],
    share: Share,
) -> int | None:
    """The hop with the most progress per attempt.

    Where links differ, the longest hop is the least reliable.
    """
    here_m = math.dist(place.position, goal)
    closer = [n for n in place.neighbours.within(goal, here_m - 1e-9) if n not in avoid]
    closer = [node for node in closer if node in preferred] or closer

    def progress_m(station: int) -> float:
        return (here_m - math.dist(place.position_of(station), goal)) * share(station)

    return max([to] * place.reaches(to) + closer, key=progress_m, default=None)


def planar_neighbours(place: Placement, avoid: tuple[int, ...] = ()) -> list[int]:
    """This node's edges in the Gabriel graph: no other node is in the disc that an edge spans."""
    usable = ~np.isin(place.neighbours.ids, avoid)
    offsets = place.neighbours.positions[usable] - place.position
    # w is in the disc over (0, v) when w·(w − v) ≤ 0. Nodes on its rim count, or a grid would keep
    # both diagonals of each square; nodes at either end of the edge do not.
    squares = (offsets**2).sum(axis=1)
    products = offsets @ offsets.T
    apart = squares[:, None] + squares - 2 * products > 1e-9
    inside = (squares[:, None] - products <= 1e-9) & apart & (squares[:, None] > 1e-9)
    edges: list[int] = place.neighbours.ids[usable][~inside.any(axis=0) & (squares > 1e-9)].tolist()
    return edges


def _next_edge(place: Placement, edges: list[int], after: Point) -> int:
    """The first edge anticlockwise from the direction of `after`."""
    x, y = place.position
    start = math.atan2(after[1] - y, after[0] - x)

    def turn(node: int) -> float:
        to_x, to_y = place.position_of(node)
        return (math.atan2(to_y - y, to_x - x) - start) % TURN or TURN

    return min(edges, key=turn)


def _change_face(
    place: Placement, goal: Point, edges: list[int], hop: int, detour: Detour
) -> tuple[int, Detour]:
    """An edge that crosses the line to the goal, nearer than before, leads onto the next face."""
    for _ in edges:
        crossing = _crossing(place.position, place.position_of(hop), detour.stuck_at, goal)
        entered_m = math.dist(detour.entered_at, goal)
        if crossing is None or math.dist(crossing, goal) >= entered_m - 1e-9:
            break
        hop = _next_edge(place, edges, place.position_of(hop))
        detour = Detour(detour.stuck_at, crossing, (place.id, hop))
    return hop, detour


def _crossing(a: Point, b: Point, c: Point, d: Point) -> Point | None:
    """Where the segments ab and cd cross."""
    ab, cd, ac = (b[0] - a[0], b[1] - a[1]), (d[0] - c[0], d[1] - c[1]), (c[0] - a[0], c[1] - a[1])
    area = ab[0] * cd[1] - ab[1] * cd[0]
    if area == 0:
        return None
    along_ab = (ac[0] * cd[1] - ac[1] * cd[0]) / area
    along_cd = (ac[0] * ab[1] - ac[1] * ab[0]) / area
    if 0 <= along_ab <= 1 and 0 <= along_cd <= 1:
        return a[0] + along_ab * ab[0], a[1] + along_ab * ab[1]
    return None
