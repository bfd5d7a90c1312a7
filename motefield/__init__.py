"""Motefield: a wireless sensor network of real processes that tracks targets over a lossy radio."""

__version__ = "0.1.0"

__all__ = ["__version__"]
