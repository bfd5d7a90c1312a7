"""Finds a scheme by the name that a scenario gives it."""

import importlib
import importlib.util
import sys
from functools import cache
from pathlib import Path

from node.scheme import Scheme

BUILT_IN = {
    "resilient": "node.schemes.resilient.scheme:Resilient",
    "ms-astt": "node.schemes.ms_astt.scheme:MsAstt",
}


@cache
def find_scheme(name: str) -> type[Scheme]:
    """A built-in scheme, or the class that `path/to/file.py:Class` names."""
    source, _, attribute = BUILT_IN.get(name, name).rpartition(":")
    if name in BUILT_IN:
        module = importlib.import_module(source)
    else:
        spec = importlib.util.spec_from_file_location(f"scheme_{Path(source).stem}", source)
        if spec is None or spec.loader is None:
            raise LookupError(f"{source} is not a Python file")
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    scheme = getattr(module, attribute, None)
    if not (isinstance(scheme, type) and issubclass(scheme, Scheme)):
        raise LookupError(f"{source} has no subclass of Scheme named {attribute}")
    return scheme
