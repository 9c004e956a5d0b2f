"""The input denoiser at the simulator's speed."""

import math
from typing import NamedTuple

import numpy as np

from exitlab.model.arrays import Array, ComplexArray, FloatArray, IntArray
from exitlab.model.constellation import Constellation
from exitlab.simulation.jit import kernel

# Points that are this many nats less likely than the nearest one are left out.
_NEGLIGIBLE = 20.0
_GRID_STEP = 0.2


class SymbolEstimate(NamedTuple):
    """Posterior means, and averages of the posterior variance, of E|U - r|^2, and of the log evidence.

    The evidence of r is the sum over points a of P(a) exp(-|r - a|^2 / spread), where the spread is twice the noise
    variance for real symbols and the noise variance for complex ones.
    """

    mean: Array
    variance: float
    distance: float
    log_evidence: float


@kernel
def _real_moments(r: FloatArray, nu: float, points: FloatArray, logs: FloatArray) -> FloatArray:
    """Mean, variance and log evidence for each r, from the points near it."""
    result, scale, last = np.empty((r.size, 3)), 0.5 / nu, points.size - 1
    top, density = logs.max(), last / (points[last] - points[0])
    for i in range(r.size):
        guess = (r[i] - points[0]) * density + 0.5
        near = int(min(guess, last)) if guess > 0 else 0
        while near < last and points[near + 1] - r[i] < r[i] - points[near]:
            near += 1
        while near > 0 and r[i] - points[near - 1] < points[near] - r[i]:
            near -= 1
        gap = r[i] - points[near]
        total, first, second, reach = 1.0, 0.0, 0.0, _NEGLIGIBLE + top - logs[near]
        for direction in (-1, 1):
            k = near + direction
            while 0 <= k <= last:
                step = points[k] - points[near]
                excess = step * (step - 2 * gap) * scale
                if excess > reach:
                    break
                weight = math.exp(logs[k] - logs[near] - excess)
                total, first, second = total + weight, first + weight * step, second + weight * step * step
                k += direction
        first /= total
        result[i, 0], result[i, 1] = points[near] + first, max(second / total - first * first, 0.0)
        result[i, 2] = math.log(total) + logs[near] - gap * gap * scale
    return result


@kernel
def _interpolated(r: FloatArray, low: float, step: float, table: FloatArray) -> FloatArray:
    """Cubic interpolation in a table whose row j belongs to low + (j - 1) step."""
    result = np.empty((r.size, 3))
    for i in range(r.size):
        position = (r[i] - low) / step
        j = min(max(int(position), 0), len(table) - 4)
        t = position - j
        outer, inner = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
        a, b, c, d = outer * (2 - t), inner * (t - 1), -inner * t, outer * (t + 1)
        for k in range(3):
            result[i, k] = a * table[j, k] + b * table[j + 1, k] + c * table[j + 2, k] + d * table[j + 3, k]
    return result


@kernel
def _real(r: FloatArray, nu: float, points: FloatArray, logs: FloatArray) -> tuple[FloatArray, float, float, float]:
    # The moments are smooth on the scale of the noise, or of the transition across the widest gap if that is less.
    step = _GRID_STEP * min(math.sqrt(nu), 1.2 * nu / np.diff(points).max())
    low = high = r[0]
    for value in r:
        low, high = min(low, value), max(high, value)
    if (high - low) / step < 0.7 * r.size:
        grid = low + step * np.arange(-1.0, (high - low) / step + 3)
        moments = _interpolated(r, low, step, _real_moments(grid, nu, points, logs))
    else:
        moments = _real_moments(r, nu, points, logs)
    mean, variance, distance, evidence = np.empty(r.size), 0.0, 0.0, 0.0
    for i in range(r.size):
        mean[i] = moments[i, 0]
        variance, distance, evidence = (
            variance + moments[i, 1],
            distance + (mean[i] - r[i]) ** 2,
            evidence + moments[i, 2],
        )
    variance = max(variance, 0.0)
    return mean, variance / r.size, (variance + distance) / r.size, evidence / r.size


@kernel
def _complex(
    r: ComplexArray, nu: float, points: ComplexArray, logs: FloatArray
) -> tuple[ComplexArray, float, float, float]:
    mean, exponents, variance, distance, evidence = np.empty_like(r), np.empty(points.size), 0.0, 0.0, 0.0
    for i in range(r.size):
        for k in range(points.size):
            exponents[k] = logs[k] - ((r[i].real - points[k].real) ** 2 + (r[i].imag - points[k].imag) ** 2) / nu
        best = exponents.argmax()
        total, first, second = 0.0, 0j, 0.0
        for k in range(points.size):
            if exponents[k] > exponents[best] - _NEGLIGIBLE:
                weight, step = math.exp(exponents[k] - exponents[best]), points[k] - points[best]
                total, first, second = (
                    total + weight,
                    first + weight * step,
                    second + weight * (step * step.conjugate()).real,
                )
        first *= 1 / (total + 1e-300)
        mean[i] = points[best] + first
        variance += max(second / total - (first * first.conjugate()).real, 0.0)
        distance += (mean[i].real - r[i].real) ** 2 + (mean[i].imag - r[i].imag) ** 2
        evidence += math.log(total) + exponents[best]
    return mean, variance / r.size, (variance + distance) / r.size, evidence / r.size


@kernel
def _likeliest(r: Array, spread: float, points: Array, logs: FloatArray) -> IntArray:
    choice, best = np.zeros(r.size, np.int64), np.full(r.size, np.inf)
    for k in range(points.size):
        for i in range(r.size):
            gap = r[i] - points[k]
            distance = gap.real**2 + gap.imag**2 - spread * logs[k]
            choice[i], best[i] = k if distance < best[i] else choice[i], min(distance, best[i])
    return choice


class Alphabet:
    """A constellation at its transmit power."""

    def __init__(self, constellation: Constellation, power: float) -> None:
        self.constellation, self.power, self.is_complex = constellation, power, constellation.is_complex
        self.points: Array = constellation.points * math.sqrt(power)
        self._indices = np.flatnonzero(constellation.probabilities > 1e-250)
        self._used: Array = self.points[self._indices]
        self._logs = np.log(constellation.probabilities[self._indices])

    def spread(self, variance: float) -> float:
        """The divisor of |r - a|^2 in the Gaussian exponent."""
        return variance if self.is_complex else 2 * variance

    def denoise(self, r: Array, variance: float) -> SymbolEstimate:
        """The symbols seen through Gaussian noise."""
        return SymbolEstimate(*(_complex if self.is_complex else _real)(r, variance, self._used, self._logs))

    def decide(self, r: Array, variance: float) -> IntArray:
        """The index of the likeliest point for each r."""
        return self._indices[_likeliest(r, self.spread(variance), self._used, self._logs)]

    def draw(self, count: int, rng: np.random.Generator) -> IntArray:
        """The indices of independent symbols."""
        return rng.choice(self.points.size, count, p=self.constellation.probabilities)
