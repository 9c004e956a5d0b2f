"""The output denoiser at the simulator's speed, from tables of the reference formulas in `output.py`.

Tilting the prior CN(p, nu) by exp((1 - v) |w|^2 / nu) and shifting y to match leaves the posterior unchanged. At
the saddle point v, y equals its tilted mean, so the posterior depends on two numbers alone: pull = |p|^2 / (nu v)
and noise = (sigma v / nu)^2. That holds for the exact denoiser and for the saddle-point one, so they share a kernel.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from exitlab.base.arrays import TINY, BoolArray, ComplexArray, FloatArray, floats
from exitlab.base.jit import kernel
from exitlab.denoisers.messages import Gaussian
from exitlab.denoisers.output import output_denoiser
from exitlab.special.bessel import bessel_ratio

_LINE_STEPS = 2048
"""Steps of a table in one variable. Linear interpolation is then good to about 1e-7."""
_GRID_STEPS = 128
"""Steps along each side of the table in two variables, which holds small corrections only."""
_CHEBYSHEV_NODES = 32
"""The reference denoiser is slow, so it is evaluated on this many nodes a side and resampled."""
_BESSEL_KNEE = 4.0
"""The Bessel ratio changes most near this argument, so its table runs over knee / (knee + x)."""
_NEWTON_CHUNK = 256
"""Samples that iterate together: enough to vectorise, and few enough that a slow one holds up little."""
_NEWTON_STEPS = 200
"""Far more than finite samples need. The limit only ends the loop for samples that have overflowed."""
_NEWTON_TOLERANCE = 1e-7
"""Newton's method doubles the digits, so after a relative step this small the root is exact to rounding."""
_LEAST_MAGNITUDE = 1e-150
"""Keeps p / |p| finite at p = 0."""
_MEAN, _VARIANCE = range(2)
"""The last axis of the table in two variables."""


@cache
def _bessel_table() -> FloatArray:
    """(1 - I1/I0(x)) (1 + 2x), which tends to 1 at both ends. The last entry is a pad."""
    x = _BESSEL_KNEE / np.linspace(1e-12, 1, _LINE_STEPS + 1) - _BESSEL_KNEE
    return np.append(bessel_ratio(x)[1] * (1 + 2 * x), 1)


@cache
def _rice_table() -> FloatArray:
    """The variance of |W| over v for W ~ CN(z, v), at equal steps of v / (v + |z|^2). The last entry is a pad."""
    ratio = 1 / np.linspace(1e-7, 1, _LINE_STEPS + 1) - 1
    mean = math.sqrt(math.pi) / 2 * ((1 + ratio) * special.i0e(ratio / 2) + ratio * special.i1e(ratio / 2))
    return floats(np.pad(1 + ratio - mean**2, (0, 1), "edge"))


@cache
def _tilted_table(method: str) -> FloatArray:
    """How mean and variance depart from a Gaussian model's, times the total D = 1 + 2 pull + noise.

    The axes are 1 / D and the pull's share 2 pull / (D - 1), both from 0 to 1.
    """
    nodes = chebyshev.chebpts1(_CHEBYSHEV_NODES)
    total, share = np.meshgrid(2 / (1 + nodes), (1 + nodes) / 2, indexing="ij")
    pull = (total - 1) * share / 2
    noise = (total - 1) * (1 - share)
    mean, variance = output_denoiser(1 + pull, np.sqrt(pull), 1.0, np.sqrt(noise), method)
    departures = (mean.real / np.sqrt(pull) - 1) * total, (variance - 1) * total + pull

    degree = _CHEBYSHEV_NODES - 1
    fine = np.minimum(np.arange(_GRID_STEPS + 2) * 2 / _GRID_STEPS - 1, 1)
    resample = chebyshev.chebvander(fine, degree) @ np.linalg.inv(chebyshev.chebvander(nodes, degree))
    return floats(np.stack([np.einsum("ij,jk,lk->il", resample, part, resample) for part in departures], axis=-1))


_Moments = tuple[ComplexArray, float]
"""The fields of a `Gaussian`. A kernel returns a plain tuple much faster than a named one."""


@kernel
def _look_up(table: FloatArray, shares: FloatArray) -> FloatArray:
    """Overwrite shares from 0 to 1 with a linear interpolation of the table there. A NaN goes to the end.

    A loop that looks up does not vectorise, so the callers keep their roots and divisions in loops of their own.
    """
    for i in range(shares.size):
        position = _LINE_STEPS * (shares[i] if shares[i] < 1 else 1.0)
        index = np.uint32(position)  # unsigned, so it needs no check for wrapping
        shares[i] = table[index] + (position - index) * (table[index + np.uint32(1)] - table[index])
    return shares


@kernel
def _scaled(p: ComplexArray, factor: FloatArray) -> ComplexArray:
    """The product, without first making the factors complex."""
    product = np.empty_like(p)
    for i in range(p.size):
        product[i] = complex(factor[i] * p[i].real, factor[i] * p[i].imag)
    return product


@kernel
def _denoise_noiseless(root_y: FloatArray, p: ComplexArray, nu: float, table: FloatArray) -> _Moments:
    """With R = I1/I0(x) at x = 2 sqrt(y) |p| / nu, the mean is sqrt(y) R p/|p| and the variance y (1 - R^2)."""
    magnitude = np.empty(p.size)
    shares = np.empty(p.size)
    for i in range(p.size):
        magnitude[i] = math.sqrt(p[i].real ** 2 + p[i].imag ** 2) + _LEAST_MAGNITUDE
        shares[i] = _BESSEL_KNEE / (_BESSEL_KNEE + 2 / nu * root_y[i] * magnitude[i])
    entries = _look_up(table, shares)
    factor = np.empty(p.size)
    variance = 0.0
    for i in range(p.size):
        one_less_ratio = min(entries[i] / (1 + 4 / nu * root_y[i] * magnitude[i]), 1.0)
        variance += root_y[i] ** 2 * one_less_ratio * (2 - one_less_ratio)
        factor[i] = root_y[i] * (1 - one_less_ratio) / magnitude[i]
    return _scaled(p, factor), variance / p.size


@kernel
def _below_the_saddle_points(excess: FloatArray, strength: FloatArray, noise: float) -> FloatArray:
    """A lower bound on each root of `_saddle_points`: the larger of the bounds from the equation's two poles."""
    bound = np.empty(strength.size)
    for i in range(bound.size):
        root = math.sqrt(excess[i] ** 2 + 4 * noise)
        without_field = 2 / (root + excess[i]) if excess[i] > 0 else (root - excess[i]) / (2 * noise)
        against_excess = math.sqrt(strength[i] / (2 * max(excess[i], TINY)))
        # The bound against the noise is a cube root, which is slow. The powers 1/2 and 1/4 enclose it.
        against_noise = math.sqrt(strength[i] / (2 * noise))
        bound[i] = max(without_field, min(against_excess, against_noise, math.sqrt(against_noise)))
    return bound


@kernel
def _saddle_points(excess: FloatArray, strength: FloatArray, noise: float) -> FloatArray:
    """The roots v of (1 + strength / v) / v = excess + noise v. Newton's method rises to them from below."""
    roots = _below_the_saddle_points(excess, strength, noise)
    for first in range(0, roots.size, _NEWTON_CHUNK):
        v = roots[first : first + _NEWTON_CHUNK]
        own_excess = excess[first : first + _NEWTON_CHUNK]
        own_strength = strength[first : first + _NEWTON_CHUNK]
        for _ in range(_NEWTON_STEPS):
            moving = 0
            for i in range(v.size):
                square = v[i] * v[i]
                residual = v[i] + own_strength[i] - square * (own_excess[i] + noise * v[i])
                relative_step = residual / (v[i] + 2 * own_strength[i] + noise * square * v[i])
                v[i] += v[i] * relative_step
                moving += relative_step > _NEWTON_TOLERANCE
            if moving == 0:
                break
    return roots


@kernel
def _departures(table: FloatArray, down: FloatArray, across: FloatArray) -> FloatArray:
    """Bilinear interpolation of both parts of the table, at positions that are counted in its steps."""
    found = np.empty((2, down.size))
    one = np.uint32(1)
    for i in range(down.size):
        row = np.uint32(down[i])
        column = np.uint32(across[i])
        lower_share = down[i] - row
        right_share = across[i] - column
        for part in range(2):
            upper = table[row, column, part]
            upper += right_share * (table[row, column + one, part] - upper)
            lower = table[row + one, column, part]
            lower += right_share * (table[row + one, column + one, part] - lower)
            found[part, i] = upper + lower_share * (lower - upper)
    return found


@kernel
def _denoise_noisy(y: FloatArray, p: ComplexArray, nu: float, sigma: float, table: FloatArray) -> _Moments:
    """Find each sample's saddle point, and correct the tilted prior's moments from the table."""
    relative_noise = (sigma / nu) ** 2
    strength = np.empty(p.size)
    excess = np.empty(p.size)
    for i in range(p.size):
        strength[i] = (p[i].real ** 2 + p[i].imag ** 2) / nu
        excess[i] = y[i] / nu - relative_noise
    saddle = _saddle_points(excess, strength, relative_noise)

    inverse = 1 / saddle
    inverse_total = np.empty(p.size)
    down = np.empty(p.size)
    across = np.empty(p.size)
    for i in range(p.size):
        twice_pull = 2 * strength[i] * inverse[i]
        noise = relative_noise * saddle[i] ** 2
        inverse_total[i] = 1 / (1 + twice_pull + noise)
        pull_share = twice_pull / (twice_pull + noise + TINY)
        down[i] = _GRID_STEPS * (inverse_total[i] if inverse_total[i] < 1 else 1.0)
        across[i] = _GRID_STEPS * (pull_share if pull_share < 1 else 1.0)
    departures = _departures(table, down, across)

    factor = np.empty(p.size)
    variance = 0.0
    for i in range(p.size):
        pull = strength[i] * inverse[i]
        factor[i] = (1 + departures[_MEAN, i] * inverse_total[i]) * inverse[i]
        variance += (1 + (departures[_VARIANCE, i] - pull) * inverse_total[i]) * inverse[i]
    return _scaled(p, factor), nu * variance / p.size


@kernel
def _amplitude_misfit(root_y: FloatArray, mean: ComplexArray, variance: float, table: FloatArray) -> float:
    power = np.empty(mean.size)
    for i in range(mean.size):
        power[i] = mean[i].real ** 2 + mean[i].imag ** 2 + variance
    entries = _look_up(table, variance / power)
    total = 0.0
    for i in range(mean.size):
        amplitude_variance = variance * entries[i]
        total += (root_y[i] - math.sqrt(power[i] - amplitude_variance)) ** 2 + amplitude_variance
    return total / mean.size


@kernel
def _intensity_misfit(y: FloatArray, mean: ComplexArray, variance: float) -> float:
    total = 0.0
    for i in range(mean.size):
        power = mean[i].real ** 2 + mean[i].imag ** 2
        total += (y[i] - power - variance) ** 2 + variance * (2 * power + variance)
    return total / mean.size


class Observation:
    """The samples y = |W|^2 + sigma N(0, 1) of one block."""

    beat_gain = 1.0

    def __init__(self, y: FloatArray, sigma: float, method: str = "saddle-point") -> None:
        self.y = y
        self.sigma = sigma
        self._root = np.sqrt(np.maximum(y, 0))
        self._table = _tilted_table(method) if sigma else _bessel_table()

    def denoise(self, prior: Gaussian) -> Gaussian:
        """The posterior means of W, and their mean variance."""
        if self.sigma:
            return Gaussian(*_denoise_noisy(self.y, prior.mean, prior.variance, self.sigma, self._table))
        return Gaussian(*_denoise_noiseless(self._root, prior.mean, prior.variance, self._table))

    def score(self, intensity: FloatArray, is_seen: BoolArray | None = None) -> FloatArray:
        """The gradient, in the intensity, of the log likelihood of the samples that are seen. It needs sigma > 0."""
        score = (self.y - intensity) / self.sigma**2
        return score if is_seen is None else score * is_seen

    def misfit(self, field: Gaussian) -> float:
        """The mean of (y - |W|^2)^2 for W ~ field; without electrical noise, of (sqrt(y) - |W|)^2."""
        if self.sigma:
            return _intensity_misfit(self.y, field.mean, field.variance)
        return _amplitude_misfit(self._root, field.mean, max(field.variance, TINY), _rice_table())
