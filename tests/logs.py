"""Generated logs of a walk through a room."""

import math
import random

from tests.inputs import write

ROOM = {f"00{x}{y}": (6 * x + y % 2, 6 * y) for x in range(3) for y in range(3)}


def logged_walk(folder, kind, seconds=20):
    """Returns the true path and the keys. All nodes measure within 9 ms, twice a second."""
    rng, lines = random.Random(1), [f"t,node,{'rssi' if kind == 'levels' else 'range'}"]
    for count in range(2 * seconds):
        at = (2 + 4 * count / seconds, 4)
        for i, (name, place) in enumerate(ROOM.items()):
            range_m = math.dist(place, at)
            value = round(rng.gauss(-55 - 17 * math.log10(range_m), 3))
            value = value if kind == "levels" else round(rng.gauss(range_m, 0.2), 3)
            lines.append(f"{700 + count / 2 + i / 1000},{name},{value}")
    log = write(folder, "log.csv", "\n".join(lines))
    rows = [f"{name},{x},{y}" for name, (x, y) in ROOM.items()]
    layout = write(folder, "room.csv", "\n".join(["id,x,y", *rows]))
    path = write(folder, "path.csv", f"t,x,y\n700,2,4\n{700 + seconds},10,4")
    return path, [f"field.layout={layout}", f"{kind}.path={log}"]
