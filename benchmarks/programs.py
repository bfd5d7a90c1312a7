"""Trickle in C beside Trickle in Python: their speed in virtual time, and a bug for a soak.

The two play by turns on a grid, and send equally many messages. 100 nodes get nine rounds, and
1,000 get three. Each run is timed whole, with its checks, its journal, its report and the start of
its processes.

It then soaks the 25 nodes of examples/trickle-c.toml, with the program's save and without.
"""

import argparse
import math
import shutil
import statistics
import subprocess
import time
from pathlib import Path
from typing import Any

import motefield as mf

EXAMPLES = Path(__file__).parents[1] / "examples"
FILES = ("motefield.h", "trickle.c", "trickle-c.toml", "versions.py")
PYTHON = {"tracker": {"scheme": f"{Path(__file__).with_name('trickle_twin.py')}:Trickle"}}
SAVE = '    mf_save_int("version", version);\n'  # the bug is to leave this out


def built(folder: Path, with_bug: bool = False) -> Path:
    """The C example's scenario, in a folder with the program."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in FILES:
        shutil.copy(EXAMPLES / name, folder)
    if with_bug:
        source = (folder / "trickle.c").read_text()
        assert source.count(SAVE) == 1
        (folder / "trickle.c").write_text(source.replace(SAVE, ""))
    subprocess.run(["cc", "-O2", "-o", "trickle", "trickle.c"], cwd=folder, check=True)
    return folder / "trickle-c.toml"


def timed(
    folder: Path, more: dict[str, Any], nodes: int, duration_s: float, seed: int
) -> tuple[float, int]:
    """The seconds that a whole run takes, and the messages that arrive in it."""
    scenario, out = folder / "trickle-c.toml", folder / "run"
    side_m = 20 * math.sqrt(nodes)
    keys = {
        "field": {"nodes": nodes, "width_m": side_m, "height_m": side_m, "layout": "grid"},
        "duration_s": duration_s,
        "seed": seed,
    }
    began = time.perf_counter()
    summary = mf.run(scenario, keys | more, engine="virtual", out=out).summary
    took_s = time.perf_counter() - began
    shutil.rmtree(out)
    return took_s, summary["received"]


def compare(folder: Path, nodes: int, duration_s: float, seeds: range) -> None:
    pairs = [
        [timed(folder, more, nodes, duration_s, seed) for more in (PYTHON, {})] for seed in seeds
    ]
    ratios = sorted(ours[0] / theirs[0] for ours, theirs in pairs)
    python_s, c_s = (statistics.median(pair[i][0] for pair in pairs) for i in (0, 1))
    messages = sum(pair[1][1] for pair in pairs) / sum(pair[0][1] for pair in pairs)
    print(
        f"| {nodes:,} | {duration_s:g} | {python_s:.2f} | {c_s:.2f} | "
        f"{statistics.median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f}) | {messages:.2f} |",
        flush=True,
    )


def main() -> None:
    from soak import soak

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a new folder")
    parser.add_argument("--seed", type=int, default=301, help="the first")
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--runs", type=int, default=100, help="of each soak")
    options = parser.parse_args()
    folder = built(options.out / "correct").parent
    seeds = range(options.seed, options.seed + options.rounds)
    timed(folder, PYTHON, 25, 20, 1)  # loads the libraries
    print("| nodes | scenario (s) | Python (s) | C (s) | speed of C | its messages |")
    for nodes, duration_s, some in ((100, 20, seeds), (100, 200, seeds), (1000, 20, seeds[:3])):
        compare(folder, nodes, duration_s, some)
    for name, with_bug in (("version not saved", True), ("no bug", False)) if options.runs else ():
        out = options.out / name
        soak(name, built(out, with_bug), out, options.runs, options.seed)


if __name__ == "__main__":
    main()
