"""The physical world that a scenario describes."""
