"""deploy/scenario.toml under Compose, beside as many bare pyzmq containers of the same image.

The scenario has 20 % loss. In place of its own faults, a loop reads the leader's container from
/metrics every 10 s, does `docker kill` on it, and starts it again 5 s later. The bare containers
load asyncio, pyzmq and numpy, and pass one message round.

Run `motefield image` first. Ready is from `up` until all are talking. Memory is the fall in the
host's available memory, so it includes Docker's shims, the orchestrator, the sink and the broker.
"""

import argparse
import contextlib
import json
import math
import os
import shutil
import subprocess
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import psutil
from prometheus_client.parser import text_string_to_metric_families

DEPLOY = Path(__file__).parents[1] / "deploy"
PROJECT = "motefield-benchmark"
SETTLE_S = 15
TIMEOUT_S = 1800
KILL_EVERY_S, DOWN_S = 10, 5


class Kill(NamedTuple):
    container: str
    asked_s: float  # scenario time, just before `docker kill`


def compose() -> list[str]:
    plugin = subprocess.run(["docker", "compose", "version"], capture_output=True)
    return ["docker", "compose"] if plugin.returncode == 0 else ["docker-compose"]


def docker(*arguments: str) -> str:
    return subprocess.check_output(["docker", *arguments], text=True)


@contextlib.contextmanager
def started(command: list[str], environment: dict[str, str]) -> Iterator[tuple[float, float]]:
    """Gives the seconds until it is ready, and the megabytes that it then takes."""
    environment = os.environ | environment
    environment |= {"COMPOSE_PROJECT_NAME": PROJECT, "COMPOSE_HTTP_TIMEOUT": "600"}
    free, began = psutil.virtual_memory().available, time.monotonic()
    with tempfile.NamedTemporaryFile() as log:
        line = ["timeout", str(TIMEOUT_S), *command]
        with subprocess.Popen(line, env=environment, stdout=log, stderr=log) as process:
            while b"Running:" not in Path(log.name).read_bytes() and process.poll() is None:
                time.sleep(0.5)
            ready_s = time.monotonic() - began
            time.sleep(SETTLE_S)
            yield ready_s, (free - psutil.virtual_memory().available) / 1e6
        said = Path(log.name).read_text().splitlines()
    print(*(line for line in said if "Error" in line or "Warning:" in line), sep="\n")
    print(f"Exit status: {process.returncode}")


def scraped(port: int) -> tuple[float, list[str]]:
    """The scenario time, and the leaders' containers."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    text = opener.open(f"http://127.0.0.1:{port}/metrics").read().decode()
    samples = {family.name: family.samples for family in text_string_to_metric_families(text)}
    leaders = [one.labels["container"] for one in samples.get("motefield_leader", ())]
    return samples["motefield_time_seconds"][0].value, leaders


def kill_leaders(port: int, until_s: float) -> list[Kill]:
    kills, due_s = [], 0.0
    with ThreadPoolExecutor() as later:
        while (now := scraped(port))[0] < until_s:
            now_s, leaders = now
            if now_s >= due_s and leaders:
                docker("kill", leaders[0])
                kills.append(Kill(leaders[0], now_s))
                later.submit(start_later, leaders[0])
                due_s = now_s + KILL_EVERY_S
            time.sleep(0.1)
    return kills


def start_later(container: str) -> None:
    time.sleep(DOWN_S)
    docker("start", container)


def compare_with_journal(kills: list[Kill], folder: Path) -> None:
    lines = list(map(json.loads, (folder / "events.jsonl").read_text().splitlines()))
    containers = {one["node"]: one["container"] for one in lines if one["event"] == "register"}
    faults = [one for one in lines if one["event"] == "fault"]
    recorded = [(one["action"], containers[one["node"]]) for one in faults]
    is_same = recorded == [("kill", kill.container) for kill in kills]
    restarts = sum(one["event"] == "restart" for one in lines)
    print(f"{len(kills)} kills, {len(faults)} faults, {restarts} restarts. The same: {is_same}")
    delays_s = [one["t_s"] - kill.asked_s for one, kill in zip(faults, kills, strict=False)]
    print(f"Dated {min(delays_s):.2f} to {max(delays_s):.2f} s after `docker kill` was begun")


def left_behind() -> list[str]:
    label = f"--filter=label=com.docker.compose.project={PROJECT}"
    listings = ("ps", "-a"), ("network", "ls"), ("volume", "ls")
    return [name for listing in listings for name in docker(*listing, "-q", label).split()]


def measure_bare(folder: Path, count: int) -> tuple[float, float]:
    command = [*compose(), "-p", PROJECT, "-f", str(bare_file(folder, count))]
    try:
        with started([*command, "up", "--no-color", "--scale", f"node={count}"], {}) as figures:
            return figures
    finally:
        subprocess.run([*command, "down", "-v"], capture_output=True)


def bare_file(folder: Path, count: int) -> Path:
    script = Path(__file__).with_name("bare_container.py").absolute()
    common = {
        "image": "motefield",
        "entrypoint": ["python3", "/bare.py"],
        "volumes": [f"{script}:/bare.py:ro"],
        "dns": ["127.0.0.1"],
    }
    services = {"hub": common | {"command": [str(count)]}, "node": common}
    file = folder / "bare.yaml"
    file.write_text(json.dumps({"services": services, "networks": {"default": {"internal": True}}}))
    return file


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=int, default=150)
    parser.add_argument("--port", type=int, default=8400)
    parser.add_argument("--no-bare", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, count = Path(name), options.count
        shutil.copy(DEPLOY / "scenario.toml", folder)
        keys = f"--set faults=[] --set duration_s={options.seconds} --seed {options.seed}"
        environment = {
            "MOTEFIELD_DIR": name,
            "MOTEFIELD_NODES": str(count),
            "MOTEFIELD_DASHBOARD_PORT": str(options.port),
            "MOTEFIELD_ARGS": f"scenario.toml {keys} --out run",
        }
        with started([str(DEPLOY / "run")], environment) as ours:
            kills = kill_leaders(options.port, options.seconds - KILL_EVERY_S)
        compare_with_journal(kills, folder / "run")
        summary = json.loads((folder / "run/summary.json").read_text())
        shown = "status", "held", "rmse_m", "longest_gap_s", "elections", "mean_speed", "lag_p99_ms"
        print({key: summary[key] for key in shown}, f"Left behind: {left_behind()}", sep="\n")
        bare = (math.nan, math.nan) if options.no_bare else measure_bare(folder, count)
    print("| | Motefield | bare | ratio |\n| --- | --- | --- | --- |")
    rows = zip(("Ready (s)", "Memory for each (MB)"), (1, count), ours, bare, strict=True)
    for what, among, mine, theirs in rows:
        print(f"| {what} | {mine / among:.1f} | {theirs / among:.1f} | {mine / theirs:.2f} |")


if __name__ == "__main__":
    main()
