"""A file that says, to a container's health check, that it has joined its run."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def marked_ready(role: str) -> Iterator[None]:
    """In /dev/shm, since the rest of a container's files are read-only."""
    if not os.environ.get("MOTEFIELD_IN_CONTAINER"):
        yield
        return
    (file := Path(f"/dev/shm/motefield-{role}")).touch()
    try:
        yield
    finally:
        file.unlink(missing_ok=True)
