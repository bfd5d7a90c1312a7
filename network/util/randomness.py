"""Random streams, each derived from the run's seed and a key that names its purpose."""

from hashlib import blake2b
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

_MASK = (1 << 64) - 1
_NORMAL = NormalDist()


def derive(*key: int | str) -> int:
    """A 64-bit seed that depends on `key` alone, in every process and on every platform."""
    return int.from_bytes(blake2b(repr(key).encode(), digest_size=8).digest())


def normals(seed: int, keys: NDArray[np.int64]) -> NDArray[np.float64]:
    """A normal draw for each key, which depends on nothing else: SplitMix64, and Box–Muller."""
    z = np.uint64(seed) + keys.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        z = (z ^ (z >> np.uint64(shift))) * np.uint64(factor)
    radius, angle = (((z >> np.uint64(at)).astype(np.uint32) + 0.5) / 2**32 for at in (0, 32))
    drawn: NDArray[np.float64] = np.sqrt(-2 * np.log(radius)) * np.cos(2 * np.pi * angle)
    return drawn


class Stream:
    """A SplitMix64 generator.

    Every link and node has streams of its own, so that traffic in one place does not change the
    random draws in another. `random.Random` would cost 2.5 kB per stream; this is one integer.
    """

    __slots__ = ("_state",)

    def __init__(self, *key: int | str) -> None:
        self._state = derive(*key)

    def uniform(self) -> float:
        """A number strictly between 0 and 1."""
        z = self._state = (self._state + 0x9E3779B97F4A7C15) & _MASK
        z = ((z ^ (z >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
        z = ((z ^ (z >> 27)) * 0x94D049BB133111EB) & _MASK
        return (((z ^ (z >> 31)) >> 12) + 0.5) * 2.0**-52

    def normal(self) -> float:
        return _NORMAL.inv_cdf(self.uniform())
