"""MS-AMTT (Hamouda, §4.6): one leader node picks the groups of all targets by local search."""
