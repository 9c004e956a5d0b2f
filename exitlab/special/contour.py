"""The density and the upper tail of a weighted sum of chi-squares, by integration through the saddle point.

With the cumulant generating function K, the density at x is the integral of exp(K(s) - s x) / (2 pi i) up any vertical
line, and the tail has a further factor 1/s. On the imaginary axis that integrand oscillates, and cancellation leaves an
absolute error. From the saddle point on the real axis, a path of steepest descent has almost none, so the error is
relative however far out x lies. All singularities are real, so any path in the upper half plane gives the same value.
"""

import math
from typing import NamedTuple

import numpy as np

from exitlab.base.arrays import BoolArray, ComplexArray, FloatArray, floats
from exitlab.base.errors import ConvergenceError
from exitlab.special.quadrature import gauss_legendre

_NODES = 12
_SHARE_OF_CLEARANCE = 0.6
_FALL_A_STEP = 5.0
_WIDTHS_A_STEP = 2.0
"""A step spans at most these shares of the distance to a singularity, nats of descent, and widths of the local bell."""
_FLATTEST = math.radians(20)
"""The path keeps this angle to the real axis, and so stays clear of the singularities."""
_NEGLIGIBLE = 1e-17
_POWER_LAW_FROM = 1e17
"""This far beyond all singularities, the integrand at x = 0 is a pure power, whose remainder is known."""
_MOST_STEPS = 2000
_SIGN_BIT = np.int64(-(2**63))


class Terms(NamedTuple):
    """The sum of weights * ncx2(df, nc) and sigma * N(0, 1). No weight is 0."""

    weights: FloatArray
    df: FloatArray
    nc: FloatArray
    sigma: float

    def mirrored(self) -> "Terms":
        """The terms of the negative sum."""
        return self._replace(weights=-self.weights)


def _rank(values: FloatArray) -> np.ndarray:
    """Floats as integers of the same order. The map is its own inverse."""
    bits = values.view(np.int64)
    return np.where(bits < 0, _SIGN_BIT - bits, bits)


def _saddle(terms: Terms, x: FloatArray, is_tail: bool) -> FloatArray:
    """The real minimum of the integrand. Bisection over the floats themselves takes 64 steps on any interval."""
    weights, df, nc, sigma = terms
    poles = 0.5 / weights * (1 - 4e-16)
    low = _rank(np.full(x.size, 0.0 if is_tail else poles[weights < 0].max(initial=-1e305)))
    high = _rank(np.full(x.size, poles[weights > 0].min(initial=1e305)))
    for _ in range(64):
        middle = low // 2 + high // 2 + (low & high & 1)
        s = _rank(middle).view(np.float64)
        with np.errstate(over="ignore", divide="ignore"):
            base = 1 - 2 * weights * s[:, None]
            slope = np.sum(weights / base * (df + nc / base), axis=1) + sigma**2 * s - (1 / s if is_tail else 0)
        is_beyond = slope > x
        high = np.where(is_beyond, middle, high)
        low = np.where(is_beyond, low, middle)
    return floats(_rank(high).view(np.float64))


def _log1p(z: ComplexArray) -> ComplexArray:
    """Numpy's complex log1p loses the digits of a small argument."""
    return np.asarray(np.log1p(z.real * (2 + z.real) + z.imag**2) / 2 + 1j * np.arctan2(z.imag, 1 + z.real))


class _Exponent:
    """The log of the integrand, less its value at the saddle, at the offset d from there in widths of its bell.

    Each term is -half_df log(1 - rate d) + half_nc rate d / (1 - rate d). The tail's factor 1/s is one more of them.
    """

    def __init__(self, terms: Terms, x: FloatArray, is_tail: bool) -> None:
        weights, df, nc, sigma = terms
        saddle = _saddle(terms, x, is_tail)
        pull = 2 * weights * saddle[:, None]
        rates = 2 * weights / (1 - pull)
        self._half_df = df / 2
        self._half_nc = nc / 2 / (1 - pull)
        self.level = np.sum(self._half_nc * pull - df / 2 * np.log1p(-pull), axis=1)
        self.level += saddle * (sigma**2 * saddle / 2 - x)
        if is_tail:
            rates = np.column_stack([rates, -1 / saddle])
            self._half_df = np.append(self._half_df, 1.0)
            self._half_nc = np.pad(self._half_nc, ((0, 0), (0, 1)))
            self.level -= np.log(saddle)
        largest = np.maximum(np.abs(rates).max(axis=1, initial=0), sigma)
        curvature = np.sum((rates / largest[:, None]) ** 2 * (self._half_df + 2 * self._half_nc), axis=1)
        scale = largest * np.sqrt(curvature + (sigma / largest) ** 2)
        self.level -= np.log(math.pi * scale)
        self._rates = rates / scale[:, None]
        self._linear = (sigma**2 * saddle - x) / scale
        self._quadratic = (sigma / scale) ** 2

    def value(self, rows: np.ndarray, d: ComplexArray) -> ComplexArray:
        """At a row of offsets for each of some problems."""
        moved = self._rates[rows, None] * d[..., None]
        each = self._half_nc[rows, None] * moved / (1 - moved) - self._half_df * _log1p(-moved)
        return np.asarray(each.sum(axis=-1) + d * (self._linear[rows, None] + self._quadratic[rows, None] * d / 2))

    def next_step(self, rows: np.ndarray, d: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """A step downhill from one offset for each problem, and the slope there."""
        inverse = 1 / (1 - self._rates[rows] * d[:, None])
        nearness = self._rates[rows] * inverse
        pull = self._half_nc[rows] * inverse
        slope = np.sum(nearness * (self._half_df + pull), axis=1) + self._linear[rows] + self._quadratic[rows] * d
        bend = np.sum(np.abs(nearness**2 * (self._half_df + 2 * pull)), axis=1) + self._quadratic[rows]
        limits = [np.abs(nearness).max(axis=1, initial=0) / _SHARE_OF_CLEARANCE, np.abs(slope) / _FALL_A_STEP]
        length = 1 / np.max([*limits, np.sqrt(bend) / _WIDTHS_A_STEP], axis=0)
        angle = np.arctan2(np.maximum(slope.imag, 0), -slope.real).clip(_FLATTEST, math.pi - _FLATTEST)
        return length * np.exp(1j * np.where(d == 0, math.pi / 2, angle)), slope

    def is_power_law(self, rows: np.ndarray, d: ComplexArray) -> BoolArray:
        """Whether nothing but the terms' powers is left."""
        is_far = np.abs(self._rates[rows] * d[:, None]).min(axis=1, initial=np.inf) > _POWER_LAW_FROM
        return np.asarray(is_far & (self._linear[rows] == 0) & (self._quadratic[rows] == 0))


def log_inverse(terms: Terms, x: FloatArray, is_tail: bool) -> FloatArray:
    """The log of the density at x, or of P(Y > x). Every x must lie inside the support."""
    exponent = _Exponent(terms, x, is_tail)
    nodes, weights = gauss_legendre(_NODES)
    total = np.zeros(x.size)
    rows = np.arange(x.size)
    d = np.zeros(x.size, complex)
    step, _ = exponent.next_step(rows, d)
    for _ in range(_MOST_STEPS):
        values = np.exp(exponent.value(rows, d[:, None] + step[:, None] * np.append(nodes, 1)))
        total[rows] += (step * (values[:, :-1] @ weights)).imag
        d = d + step
        step, slope = exponent.next_step(rows, d)
        ends = exponent.is_power_law(rows, d)
        total[rows[ends]] -= (values[ends, -1] / (slope[ends] + 1 / d[ends])).imag
        goes_on = ~ends & (np.abs(values[:, -1] * d) > _NEGLIGIBLE * np.abs(total[rows]))
        rows, d, step = rows[goes_on], d[goes_on], step[goes_on]
        if not rows.size:
            break
    if rows.size or not np.all((total > 0) & np.isfinite(exponent.level)):
        raise ConvergenceError("the weighted sum's integral did not converge: x is beyond the range of floating point")
    return floats(exponent.level + np.log(total))
