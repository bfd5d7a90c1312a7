"""The virtual engine's speed on `thesis`, beside that of an earlier commit, in one run."""

import argparse
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from statistics import median

ROOT = Path(__file__).parents[1]
PROGRAM = "import virtual; print(virtual.measure([], journal={}).took_s)"


def took_s(tree: Path, journal: bool) -> float:
    """Each tree is timed by its own `virtual.py`, in a new process."""
    path = os.pathsep.join(map(str, (tree, tree / "benchmarks")))
    environment = os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", "-c", PROGRAM.format(journal)]
    return float(subprocess.check_output(command, env=environment))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default="cef71ba")
    parser.add_argument("--rounds", type=int, default=9)
    options = parser.parse_args()
    archive = subprocess.check_output(["git", "archive", options.commit], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        for journal in (True, False):
            # In turns, so that a slow spell of the machine slows both.
            pairs = [
                (took_s(Path(folder), journal), took_s(ROOT, journal))
                for _ in range(options.rounds)
            ]
            then_s, now_s = map(median, zip(*pairs, strict=True))
            ratios = sorted(then / now for then, now in pairs)
            print(
                f"journal {'on ' if journal else 'off'}  {options.commit} {then_s:.2f} s, now "
                f"{now_s:.2f} s: {median(ratios):.2f} x ({ratios[0]:.2f} to {ratios[-1]:.2f})"
            )


if __name__ == "__main__":
    main()
