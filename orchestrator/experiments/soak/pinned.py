"""A key that the user set for a whole soak is pinned, and no run draws it."""

from collections.abc import Collection


def is_pinned(key: str, pinned: Collection[str]) -> bool:
    """Whether the key, a table around it, or a key within it was set."""
    return any(f"{key}.".startswith(f"{one}.") or one.startswith(f"{key}.") for one in pinned)
