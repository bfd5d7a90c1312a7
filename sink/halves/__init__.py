"""The sink's half of each built-in scheme that has one."""
