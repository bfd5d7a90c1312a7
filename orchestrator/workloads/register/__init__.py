"""A replicated register: reads, writes and compare-and-swaps, at any node."""
