"""Waits for a condition, for a bounded time."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
WITHIN_S = 180


def wait_for(what: str, condition: Callable[[], T | None], every_s: float = 0.2) -> T:
    deadline = time.monotonic() + WITHIN_S
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {WITHIN_S} s for {what}.")
        time.sleep(every_s)
    return value
