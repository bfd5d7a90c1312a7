"""Runs a program that a test writes as each node, and reads the events that it was given."""

import json
import shutil
import sys
import textwrap
from pathlib import Path

from tests.own import FIVE
from tests.runs import run
from tests.services import need

PYTHON = (sys.executable, "-I", "-S")
#: It prints each event, and answers with what the function of that event's name returns.
LOOP = """
for line in sys.stdin:
    sys.stderr.write(line)
    sys.stderr.flush()
    e = json.loads(line)
    me = e["id"] if e["event"] == "start" else me
    print(json.dumps(globals().get(e["event"], lambda e: [])(e) or []), flush=True)
"""
EXAMPLES = Path(__file__).parents[1] / "examples"
STRICT = ("-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", f"-I{EXAMPLES}")
HEAD = """\
import json, os, sys, time
me = None
def do(effect, /, **members): return {"effect": effect, **members}
"""


def need_compiler():
    need(shutil.which("cc"), "a C compiler")


def tracker(*command, **keys):
    return "tracker", {"scheme": "program", "command": list(map(str, command)), **keys}


def write(folder, source, **keys):
    """Returns the override that names the program."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "mine.py").write_text(HEAD + textwrap.dedent(source) + LOOP)
    return tracker(*PYTHON, "mine.py", folder=str(folder), **keys)


def play(folder, source, *overrides, out="run", **options):
    """On five nodes that all hear each other."""
    return run(
        folder / out, *FIVE, write(folder, source), *overrides, **{"report": False} | options
    )


def printed(out, node):
    """Each line of the node's standard error, without its time."""
    lines = (out / f"stderr/node-{node}.log").read_text().split("\n")[:-1]
    return [line.split(" ", 1)[1] for line in lines]


def given(out, node, event=None):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    events = [json.loads(line, parse_constant=refuse) for line in printed(out, node)]
    return [one for one in events if event in (None, one["event"])]
