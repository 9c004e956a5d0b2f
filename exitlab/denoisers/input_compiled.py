"""The input denoiser at the simulator's speed. `input.py` has the formula."""

import math
from typing import NamedTuple

import numpy as np

from exitlab.base.arrays import TINY, Array, ComplexArray, FloatArray, IntArray
from exitlab.base.jit import kernel
from exitlab.denoisers import real_moments
from exitlab.denoisers.real_moments import LOG_EVIDENCE, MEAN, NEGLIGIBLE_NATS, VARIANCE
from exitlab.model.constellation import Constellation

_GRID_STEP = 0.2
"""The spacing of an interpolation table, in the scale on which the moments vary. It keeps them within 1e-4."""
_TRANSITION_WIDTH = 1.2
"""The posterior mean passes from a point to the next within about this times variance / gap."""
_TABLE_PAYS_BELOW = 0.7
"""A table saves time if it has fewer rows than this share of the observations."""
_LEAST_PROBABILITY = 1e-250
"""Rarer points are never sent, and their odds against the others would overflow."""
_EVEN_SPACING = 1e-12
"""Gaps that agree to this share differ by rounding alone."""


class SymbolEstimate(NamedTuple):
    """Posterior means, and averages of the posterior variance, of E|U - r|^2, and of the log evidence.

    The evidence of r is the sum over points a of P(a) exp(-|r - a|^2 / spread), where the spread is twice the noise
    variance for real symbols and the noise variance for complex ones.
    """

    mean: Array
    variance: float
    distance: float
    log_evidence: float


_Estimate = tuple[Array, float, float, float]
"""The fields of a `SymbolEstimate`. A kernel returns a plain tuple much faster than a named one."""


@kernel
def _moments(r: FloatArray, variance: float, points: FloatArray, log_prior: FloatArray) -> FloatArray:
    gaps = np.diff(points)
    if gaps.max() - gaps.min() < _EVEN_SPACING * gaps.max():
        return real_moments.moments_of_even_points(r, variance, points, log_prior)
    return real_moments.moments_of_any_points(r, variance, points, log_prior)


@kernel
def _denoise_real(r: FloatArray, variance: float, points: FloatArray, log_prior: FloatArray) -> _Estimate:
    """All observations share one variance, so in all but weak noise a short table serves them all."""
    # The moments are smooth on the scale of the noise, or of the transition across the widest gap if that is less.
    step = _GRID_STEP * min(math.sqrt(variance), _TRANSITION_WIDTH * variance / np.diff(points).max())
    low = high = r[0]
    for value in r:
        low = min(low, value)
        high = max(high, value)
    if (high - low) / step < _TABLE_PAYS_BELOW * r.size:
        grid = low + step * np.arange(-1.0, (high - low) / step + 3)
        moments = real_moments.interpolated_moments(r, low, step, _moments(grid, variance, points, log_prior))
    else:
        moments = _moments(r, variance, points, log_prior)
    spread = moved = evidence = 0.0
    for i in range(r.size):
        spread += moments[VARIANCE, i]
        moved += (moments[MEAN, i] - r[i]) ** 2
        evidence += moments[LOG_EVIDENCE, i]
    spread = max(spread, 0.0)
    return moments[MEAN], spread / r.size, (spread + moved) / r.size, evidence / r.size


@kernel
def _denoise_complex(r: ComplexArray, variance: float, points: ComplexArray, log_prior: FloatArray) -> _Estimate:
    """As for real points, weights and positions are relative to the likeliest point."""
    mean = np.empty_like(r)
    exponents = np.empty(points.size)
    spread = moved = evidence = 0.0
    for i in range(r.size):
        for k in range(points.size):
            distance = (r[i].real - points[k].real) ** 2 + (r[i].imag - points[k].imag) ** 2
            exponents[k] = log_prior[k] - distance / variance
        best = exponents.argmax()
        total = 0.0
        first_moment = 0j
        second_moment = 0.0
        for k in range(points.size):
            if exponents[k] > exponents[best] - NEGLIGIBLE_NATS:
                weight = math.exp(exponents[k] - exponents[best])
                step = points[k] - points[best]
                total += weight
                first_moment += weight * step
                second_moment += weight * (step * step.conjugate()).real
        shift = first_moment * (1 / (total + TINY))
        mean[i] = points[best] + shift
        spread += max(second_moment / total - (shift * shift.conjugate()).real, 0.0)
        moved += (mean[i].real - r[i].real) ** 2 + (mean[i].imag - r[i].imag) ** 2
        evidence += math.log(total) + exponents[best]
    return mean, spread / r.size, (spread + moved) / r.size, evidence / r.size


@kernel
def _likeliest(r: Array, spread: float, points: Array, log_prior: FloatArray) -> IntArray:
    """The inner loop runs over the observations and has no branch, so that it vectorises."""
    choice = np.zeros(r.size, np.int64)
    lowest = np.full(r.size, np.inf)
    for k in range(points.size):
        for i in range(r.size):
            gap = r[i] - points[k]
            penalty = gap.real**2 + gap.imag**2 - spread * log_prior[k]
            choice[i] = k if penalty < lowest[i] else choice[i]
            lowest[i] = min(penalty, lowest[i])
    return choice


class Alphabet:
    """A constellation at its transmit power."""

    def __init__(self, constellation: Constellation, power: float) -> None:
        self.constellation = constellation
        self.power = power
        self.is_complex = constellation.is_complex
        self.points: Array = constellation.points * math.sqrt(power)
        self._indices = np.flatnonzero(constellation.probabilities > _LEAST_PROBABILITY)
        self._used: Array = self.points[self._indices]
        self._log_prior = np.log(constellation.probabilities[self._indices])

    def spread(self, variance: float) -> float:
        """The divisor of |r - a|^2 in the Gaussian exponent."""
        return variance if self.is_complex else 2 * variance

    def denoise(self, r: Array, variance: float) -> SymbolEstimate:
        """The symbols seen through Gaussian noise."""
        denoise = _denoise_complex if self.is_complex else _denoise_real
        return SymbolEstimate(*denoise(r, variance, self._used, self._log_prior))

    def decide(self, r: Array, variance: float) -> IntArray:
        """The index of the likeliest point for each r."""
        return self._indices[_likeliest(r, self.spread(variance), self._used, self._log_prior)]

    def draw(self, count: int, rng: np.random.Generator) -> IntArray:
        """The indices of independent symbols."""
        return rng.choice(self.points.size, count, p=self.constellation.probabilities)
