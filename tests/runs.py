"""Ways to make a run and to read its folder."""

import csv
import json
import subprocess
import sys
import time

from motefield.orchestrator.engines.hooks import Observer, Stop
from motefield.orchestrator.runner.options import Options
from motefield.orchestrator.runner.run import run_scenario
from motefield.orchestrator.scenario.load import load_scenario
from tests import warm

COMMAND_WITHIN_S = 300
SMALL = ("field.nodes=30", "field.width_m=80", "field.height_m=80")


def run(out, *overrides, scenario="thesis", engine="virtual", observer=None, **options):
    """A real engine goes as fast as it can, unless an observer must have time to act."""
    scenario = load_scenario(str(scenario), overrides)
    if engine != "virtual" and not observer:
        options.setdefault("speed", 1000)
    return run_scenario(scenario, Options(engine, **options), out, observer).summary


def run_until(event, out, *overrides, scenario="thesis", engine="processes", **options):
    """A run that ends at the first `event`, however long a busy host takes to get there."""
    stop = Stop()

    class Waiting(Observer):
        def event(self, one):
            if one.event == event:
                stop.ask()

    scenario = load_scenario(str(scenario), overrides)
    return run_scenario(scenario, Options(engine, **options), out, Waiting(), stop).summary


def as_options(*overrides):
    return [part for override in overrides for part in ("--set", override)]


def command(*arguments):
    return [sys.executable, "-m", "motefield", *map(str, arguments)]


def motefield(*arguments, cwd=None, env=None):
    return warm.run_command(arguments, cwd, env, COMMAND_WITHIN_S)


def started(*arguments):
    """A command that runs beside the test, for a `with` block."""
    return warm.Command(arguments)


def fresh_motefield(*arguments, **options):
    """In a new interpreter, for a test of how the command starts."""
    return subprocess.run(
        command(*arguments), capture_output=True, text=True, timeout=COMMAND_WITHIN_S, **options
    )


def journal(folder, event=None):
    lines = map(json.loads, (folder / "events.jsonl").read_text().splitlines())
    return [line for line in lines if event in (None, line["event"])]


def played_lines(folder):
    """The journal without the host's own lines, in which engines may differ."""
    return [one for one in journal(folder) if one["event"] not in ("begin", "lag")]


def journal_so_far(folder):
    """Of a run that may still be writing it."""
    file = folder / "events.jsonl"
    return list(map(json.loads, file.read_text().split("\n")[:-1])) if file.exists() else []


def faults_in(folder):
    """The journal's faults and their ends, in an order that does not depend on the engine."""
    lines = (one for one in journal(folder) if one["event"] in ("fault", "restart", "resume"))
    return sorted(lines, key=lambda line: (line["t_s"], str(line["node"])))


def replayed(folder):
    """The folder of its stored scenario, played in virtual time."""
    run(out := folder.with_name(f"{folder.name}-replay"), scenario=folder / "scenario.toml")
    return out


def rows(file):
    with file.open(newline="") as stream:
        return list(csv.DictReader(stream))


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def wait_for(condition, within_s=120):
    deadline = time.monotonic() + within_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value
