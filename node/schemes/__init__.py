"""Finds a scheme by the name that a scenario gives it."""

import importlib
import linecache
import sys
import tokenize
from functools import cache
from pathlib import Path
from types import ModuleType

from node.scheme import Scheme

BUILT_IN = {
    "resilient": "node.schemes.resilient.scheme:Resilient",
    "ms-astt": "node.schemes.ms_astt.scheme:MsAstt",
}
SOURCES: dict[str, str] = {}  # by file name, for a container that does not have a user's files


def source_of(name: str) -> dict[str, str]:
    """What `SOURCES` needs for this scheme."""
    if name in BUILT_IN:
        return {}
    file = name.rpartition(":")[0]
    with tokenize.open(file) as stream:
        return {file: stream.read()}


@cache
def find_scheme(name: str) -> type[Scheme]:
    """A built-in scheme, or the class that `path/to/file.py:Class` names."""
    source, _, attribute = BUILT_IN.get(name, name).rpartition(":")
    if name in BUILT_IN:
        module = importlib.import_module(source)
    else:
        text = SOURCES.get(source) or source_of(name)[source]
        module = ModuleType(f"scheme_{Path(source).stem}")
        module.__file__, sys.modules[module.__name__] = source, module
        linecache.cache[source] = len(text), None, text.splitlines(True), source  # for tracebacks
        exec(compile(text, source, "exec"), vars(module))
    scheme = getattr(module, attribute, None)
    if not (isinstance(scheme, type) and issubclass(scheme, Scheme)):
        raise LookupError(f"{source} has no subclass of Scheme named {attribute}")
    return scheme
