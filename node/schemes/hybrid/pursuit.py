"""A mobile node's own filter, on range and bearing."""

import cmath

import numpy as np

from estimation.kalman import Belief, predict
from estimation.motion import ConstantVelocity
from estimation.unscented import Measurement, adaptive_update, unscented_update
from network.outputs import Reading
from node.schemes.hybrid.settings import HybridSettings
from node.site import Site

SPEED_VARIANCE = 100.0  # of a target that has just been found, in m²/s²


class Pursuit:
    def __init__(
        self, site: Site, keys: HybridSettings, signature: int, t_s: float, belief: Belief | None
    ) -> None:
        self._site = site
        self._keys = keys
        self._signature = signature
        self._motion = ConstantVelocity(keys.process_noise)
        self._disturbance = self._motion.disturbance(keys.interval_s)  # Q, as the cluster had it
        self.t_s = t_s
        self.belief = belief

    def sight(self, reading: Reading) -> bool:
        """Returns whether the target was in the reading."""
        site, keys = self._site, self._keys
        sound = next((one for one in reading.sounds if one.signature == self._signature), None)
        if sound is None or sound.bearing is None or reading.t_s < self.t_s:
            return False
        range_m, ahead_s = site.sensing.acoustics.range_m(sound.power), reading.t_s - self.t_s
        variances = np.array([site.mobile.noise_m, site.mobile.bearing_noise]) ** 2
        measurement = Measurement.of_sighting(site.position, range_m, sound.bearing, variances)
        if self.belief is None:
            at = complex(*site.position) + cmath.rect(range_m, sound.bearing)
            variance_m2 = variances[0] + range_m**2 * variances[1]
            covariance = np.diag([variance_m2, SPEED_VARIANCE] * 2)
            self.belief = Belief(np.array([at.real, 0.0, at.imag, 0.0]), covariance)
        elif keys.recovery == "aukf":
            moved = predict(self.belief, ConstantVelocity(0.0), ahead_s)
            predicted = Belief(moved.mean, moved.covariance + self._disturbance)
            self.belief, self._disturbance = adaptive_update(
                predicted, measurement, self._disturbance, keys.adaptation
            )
        else:
            self.belief = unscented_update(predict(self.belief, self._motion, ahead_s), measurement)
        self.t_s = reading.t_s
        return True
