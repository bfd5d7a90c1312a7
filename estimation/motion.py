"""How a target is expected to move. A state is [x, vx, y, vy], in metres and seconds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class ConstantVelocity:
    """Straight motion, disturbed by white acceleration of intensity `noise` (q, in m²/s³)."""

    noise: float

    def transition(self, dt_s: float) -> Array:
        """A of Hamouda's Eq. 3.4: each position gains its velocity times Δt."""
        return _on_both_axes(1.0, dt_s, 0.0, 1.0)

    def disturbance(self, dt_s: float) -> Array:
        """Q of Eq. 3.5: q [[Δt³/3, Δt²/2], [Δt²/2, Δt]] on each axis."""
        velocity = self.noise * dt_s
        cross = velocity * dt_s / 2
        return _on_both_axes(velocity * dt_s * dt_s / 3, cross, cross, velocity)


def _on_both_axes(a: float, b: float, c: float, d: float) -> Array:
    return np.array((a, b, 0.0, 0.0, c, d, 0.0, 0.0, 0.0, 0.0, a, b, 0.0, 0.0, c, d)).reshape(4, 4)
