"""Tracking from ranges that come one at a time, whenever they come.

One range moves the estimate along one line only, so the motion model has to carry the rest, and
its noise matters far more than with a group's ranges. So filters with different noises run side by
side, each weighed by how well it has been predicting, and are mixed before each range (an
interacting multiple model).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimation.kalman import Belief, kalman_gain, predict
from estimation.motion import Array, ConstantVelocity
from estimation.sensors import RangeSensors
from estimation.trilateration import trilaterate

NOISE_SHARES = (1e-3, 1e-2, 1e-1, 1.0)  # of the most process noise
DWELL_S = 60.0  # how long a target keeps to one kind of motion
# Innovations are taken to follow Student's t, so that a wild range counts for little.
FREEDOM = 8.0


class Range(NamedTuple):
    t_s: float
    x_m: float  # where it was measured from
    y_m: float
    range_m: float


class Mixture(NamedTuple):
    t_s: float
    beliefs: tuple[Belief, ...]
    weights: Array

    @property
    def belief(self) -> Belief:
        return _merged(self.beliefs, self.weights)


def first_fix(ranges: Sequence[Range], noise_m: float) -> Mixture | None:
    """From the newest range of each place, if they give a position. It is for the oldest's time."""
    newest = list({one[1:3]: one for one in ranges}.values())
    rows = np.array(newest).reshape(-1, 4)
    if (position := trilaterate(rows[:, 1:3], rows[:, 3])) is None:
        return None
    misfits_m = np.hypot(*(rows[:, 1:3] - position).T) - rows[:, 3]
    variance = 4 * float(misfits_m.dot(misfits_m)) + (10 * noise_m) ** 2 + 1
    count = len(NOISE_SHARES)
    beliefs = (Belief.at_rest(position, variance),) * count
    return Mixture(float(rows[:, 0].min()), beliefs, np.full(count, 1 / count))


def absorb(mixture: Mixture, one: Range, noise_m: float, most_noise: float) -> Mixture:
    dt_s, count = one.t_s - mixture.t_s, len(NOISE_SHARES)
    stay = math.exp(-dt_s / DWELL_S)
    # A target's agility changes by a step at a time.
    steps = np.eye(count, k=1) + np.eye(count, k=-1)
    flows = (stay * np.eye(count) + (1 - stay) * steps / steps.sum(axis=0)) * mixture.weights
    sensor = RangeSensors(np.array([one[1:3]]), noise_m)
    beliefs, weights = [], flows.sum(axis=1) + 1e-300
    for model, share in enumerate(NOISE_SHARES):
        start = _merged(mixture.beliefs, (flows[model] + 1e-300 / count) / weights[model])
        predicted = predict(start, ConstantVelocity(share * most_noise), dt_s)
        belief, likelihood = _update(predicted, sensor, one.range_m)
        beliefs.append(belief)
        weights[model] *= likelihood
    weights += 1e-300
    return Mixture(one.t_s, tuple(beliefs), weights / weights.sum())


def _update(predicted: Belief, sensor: RangeSensors, range_m: float) -> tuple[Belief, float]:
    """A second-order EKF: a circle is curved, which counts as noise where the belief is wide."""
    expected_m, jacobian = sensor.linearise(predicted.mean)
    along_m2 = float(jacobian[0].dot(predicted.covariance).dot(jacobian[0]))
    curve_m = (predicted.position_error_m2 - along_m2) / max(expected_m.item(), range_m)
    noise_m2 = sensor.variances_m2(expected_m).item() + curve_m**2 / 2
    innovation_m = range_m - expected_m.item()
    spread = 1 + innovation_m**2 / (along_m2 + noise_m2) / FREEDOM
    gain, covariance = kalman_gain(predicted.covariance, jacobian, noise_m2 * spread)
    likelihood = spread ** (-(FREEDOM + 1) / 2) / math.sqrt(along_m2 + noise_m2)
    return Belief(predicted.mean + gain[:, 0] * innovation_m, covariance), likelihood


def _merged(beliefs: Sequence[Belief], weights: Array) -> Belief:
    means = np.array([belief.mean for belief in beliefs])
    mean = weights.dot(means)
    within = np.tensordot(weights, [belief.covariance for belief in beliefs], 1)
    return Belief(mean, within + ((means - mean).T * weights).dot(means - mean))
