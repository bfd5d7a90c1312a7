"""Finds a user's own module that Python would load in place of one of our packages."""

import os
import sys

# Each package, with those that its public names load.
NEEDS = {
    "estimation": ("estimation",),
    "network": ("network",),
    "node": ("node", "estimation", "network"),
    "sink": ("sink", "network"),
    "orchestrator": ("orchestrator", "node", "sink", "estimation", "network"),
}
# Modules that load no package but their own.
_ALONE = ("orchestrator.common.errors", "node.interface.view", "node.schemes.common.tracking_view")
_ROOT = os.path.dirname(os.path.dirname(__file__))


def require_ours(module: str) -> None:
    """Raises ImportError if a package that `module` needs is shadowed. It runs no user's file.

    BadInput would not do, as it lives in one of those packages.
    """
    package = module.partition(".")[0]
    needed = (package,) if module in _ALONE else NEEDS.get(package, NEEDS["orchestrator"])
    if not any(map(_shadow_of, needed)):
        return
    shadows = {name: place for name in NEEDS if (place := _shadow_of(name))}
    lines = [f'{place} hides Motefield\'s own package "{name}".' for name, place in shadows.items()]
    lines.append(
        f"Rename {'it' if len(shadows) == 1 else 'them'}, and change your imports to match. "
        f"Motefield needs these names for itself: {', '.join(sorted(NEEDS))}."
    )
    if any(name in sys.modules for name in shadows):
        lines.append("Then restart Python, or the notebook's kernel.")
    raise ImportError(" ".join(lines))


def _shadow_of(name: str) -> str | None:
    """The file or folder that Python has loaded under this name, or would load, if not ours."""
    if module := sys.modules.get(name):
        file = getattr(module, "__file__", None) or repr(module)
    else:
        from importlib.util import find_spec  # a node's process has its packages loaded already

        if not (spec := find_spec(name)) or not spec.origin:
            return None
        file = spec.origin
    place = os.path.dirname(file) if os.path.basename(file).startswith("__init__.") else file
    ours = os.path.join(_ROOT, name)
    return None if place == ours or os.path.realpath(place) == os.path.realpath(ours) else place
