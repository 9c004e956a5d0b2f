"""Free points and probabilities, by gradient ascent through the EXIT fixed point.

A stage's rate is I(nu*), and the constellation moves the fixed point nu* only through its MMSE there. So the
gradient is grad I + (d rate / d log mmse) grad log mmse, both at nu*, and costs one more solve for any M.
"""

import math
from functools import cached_property

import numpy as np
from scipy import optimize, special

from exitlab.model.arrays import FloatArray, floats
from exitlab.model.constellation import Constellation
from exitlab.model.link import Link
from exitlab.model.modulation import ask_deviation
from exitlab.theory.awgn import constellation_prior
from exitlab.theory.recursion import Recursion
from exitlab.theory.stages import solve

MAX_FREE_POINTS = 256
_NUDGE = 1e-5
_MOST_STAGES = 8


class Shifted:
    """The `Prior` of a real shape of mean 0 with an ASK offset added, from the shape's own tables."""

    is_complex = False

    def __init__(self, shape: Constellation, offset: float, mmse_factor: float = 1.0) -> None:
        self._shape, self._tables, self._factor = shape, constellation_prior(shape), mmse_factor
        self._shift = offset / ask_deviation(shape.size)
        self.variance = 1 / (1 + self._shift**2)
        self.mean = self._shift * math.sqrt(self.variance)

    @cached_property
    def constellation(self) -> Constellation:
        """The same distribution as points."""
        return Constellation(self._shape.points + self._shift, self._shape.probabilities, f"free-{self._shape.size}")

    def mmse(self, noise_variance: FloatArray) -> FloatArray:
        """E|X - E[X | X + noise]|^2."""
        return self._factor * self.variance * self._tables.mmse(noise_variance / self.variance)

    def information(self, noise_variance: FloatArray) -> FloatArray:
        """I(X; X + noise) in bits."""
        return self._tables.information(noise_variance / self.variance)

    def symbol_error_rate(self, noise_variance: FloatArray) -> FloatArray:
        """The error probability of the MAP decision."""
        return self._tables.symbol_error_rate(noise_variance / self.variance)


def awgn_gradients(
    points: FloatArray, probabilities: FloatArray, noise_variance: float
) -> tuple[FloatArray, FloatArray]:
    """The gradients of I in bits and of log MMSE; each is (2, M), by points and then by probabilities."""
    deviation, noise = math.sqrt(noise_variance), np.arange(-6.6, 6.7, 0.3)
    weights = special.softmax(-(noise**2) / 2)
    log_joint = np.log(probabilities) - (noise[:, None] + (points[:, None, None] - points) / deviation) ** 2 / 2
    log_evidence = special.logsumexp(log_joint, axis=2)
    error = points[:, None] - np.exp(log_joint - log_evidence[..., None]) @ points
    information = -np.stack([probabilities * (log_evidence @ (weights * noise)) / deviation, log_evidence @ weights])
    mmse = np.stack([probabilities * ((2 * error + error**2 * noise / deviation) @ weights), error**2 @ weights])
    return information / math.log(2), mmse / max(probabilities @ mmse[1], 1e-12 * noise_variance)


def _shape(parameters: FloatArray) -> tuple[Constellation, FloatArray]:
    """Log gaps and log weights as a constellation of mean 0 and variance 1, and its gaps."""
    size = (parameters.size + 1) // 2
    points, probabilities = (
        np.append(0, np.cumsum(np.exp(parameters[: size - 1]))),
        special.softmax(parameters[size - 1 :]),
    )
    shape = Constellation(points - probabilities @ points, probabilities)
    return shape, np.diff(shape.points)


def rate_and_gradient(
    parameters: FloatArray, link: Link, offset: float, snr_db: float, stages: float
) -> tuple[float, FloatArray]:
    """The mean stage rate, and its gradient by the log gaps and log weights."""
    shape, gaps = _shape(parameters)
    x, p, prior = shape.points, shape.probabilities, Shifted(shape, offset)
    recursion, snrs = Recursion(link, prior), floats([snr_db])
    solution = solve(recursion, snrs, stages)
    nudged = solve(Recursion(link, Shifted(shape, offset, 1 - _NUDGE)), snrs, stages)
    noises = recursion.nu_u1(solution.nu_w2[0]) / (link.power(snr_db) * prior.variance)
    total = np.zeros((2, x.size))
    for noise, sensitivity in zip(noises, (solution.stage_rates - nudged.stage_rates)[0] / _NUDGE, strict=True):
        information, log_mmse = awgn_gradients(x, p, noise)
        total += (information + sensitivity * log_mmse) / noises.size
    # Mean and variance are restored after every change, which removes those two directions.
    stretch = total[0] @ x
    by_point, by_probability = (
        total[0] - p * (total[0].sum() + stretch * x),
        total[1] - x * (total[0].sum() + stretch * x / 2),
    )
    by_gap = gaps * np.cumsum(by_point[::-1])[::-1][1:]
    return float(solution.rate[0]), np.append(by_gap, p * (by_probability - p @ by_probability))


def shape_freely(link: Link, start: Constellation, offset: float, snr_db: float, stages: float) -> Constellation:
    """A shape of mean 0 with at least the rate of `start` at this offset (judged on at most 8 stages)."""
    gaps, weights = np.log(np.diff(start.points)), np.log(start.probabilities)
    # The tilt lets the search leave a symmetric start, where asymmetric shapes have no gradient.
    first = np.append(gaps - gaps.mean(), (weights - weights.max()).clip(-25) + 1e-3 * start.points)

    def loss(parameters: FloatArray) -> tuple[float, FloatArray]:
        rate, gradient = rate_and_gradient(parameters, link, offset, snr_db, min(stages, _MOST_STAGES))
        return -1e3 * rate, -1e3 * gradient

    limits = [(-3.0, 3.0)] * gaps.size + [(-26.0, 4.0)] * weights.size
    found = optimize.minimize(
        loss, first, jac=True, method="L-BFGS-B", bounds=limits, options={"maxfun": 120, "ftol": 1e-10}
    )
    return _shape(found.x)[0]
