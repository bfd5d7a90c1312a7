"""Breaking a run on purpose, and checking what must hold all the same."""
