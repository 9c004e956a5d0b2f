"""The output denoiser and the damping cost at the simulator's speed, from tables of the reference formulas.

Tilting the prior CN(p, nu) by exp((1 - v) |w|^2 / nu) and shifting y to match leaves the posterior unchanged. At
the saddle point v, y equals its tilted mean, so the posterior depends on two numbers alone: pull = |p|^2 / (nu v)
and noise = (sigma v / nu)^2. That holds for the exact denoiser and for the saddle-point one, so they share a kernel.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from exitlab.denoisers.messages import Gaussian
from exitlab.denoisers.output import output_denoiser
from exitlab.model.arrays import ComplexArray, FloatArray, floats
from exitlab.simulation.jit import kernel
from exitlab.special.bessel import bessel_ratio

_LINE, _SIDE, _DEGREE = 2048, 128, 32
_CHUNK = 256


@cache
def _bessel_table() -> FloatArray:
    """(1 - I1/I0(x)) (1 + 2x) at equal steps of 4 / (4 + x)."""
    x = 4 / np.linspace(1e-12, 1, _LINE + 1) - 4
    return np.append(bessel_ratio(x)[1] * (1 + 2 * x), 1)


@cache
def _rice_table() -> FloatArray:
    """var |W| / v for W ~ CN(z, v), at equal steps of v / (v + |z|^2)."""
    ratio = 1 / np.linspace(1e-7, 1, _LINE + 1) - 1
    mean = math.sqrt(math.pi) / 2 * ((1 + ratio) * special.i0e(ratio / 2) + ratio * special.i1e(ratio / 2))
    return floats(np.pad(1 + ratio - mean**2, (0, 1), "edge"))


@cache
def _tilted_table(method: str) -> FloatArray:
    """How mean and variance depart from a Gaussian model's, times D = 1 + 2 pull + noise.

    The axes are 1 / D and 2 pull / (D - 1), both from 0 to 1.
    """
    nodes = chebyshev.chebpts1(_DEGREE)
    total, share = np.meshgrid(2 / (1 + nodes), (1 + nodes) / 2, indexing="ij")
    pull, noise = (total - 1) * share / 2, (total - 1) * (1 - share)
    mean, variance = output_denoiser(1 + pull, np.sqrt(pull), 1.0, np.sqrt(noise), method)
    departures = (mean.real / np.sqrt(pull) - 1) * total, (variance - 1) * total + pull
    fine = np.minimum(np.arange(_SIDE + 2) * 2 / _SIDE - 1, 1)
    resample = chebyshev.chebvander(fine, _DEGREE - 1) @ np.linalg.inv(chebyshev.chebvander(nodes, _DEGREE - 1))
    return floats(np.stack([np.einsum("ij,jk,lk->il", resample, part, resample) for part in departures], axis=-1))


@kernel
def _look_up(table: FloatArray, share: float) -> float:
    position = _LINE * (share if share < 1 else 1.0)
    index = np.uint32(position)
    return float(table[index] + (position - index) * (table[index + np.uint32(1)] - table[index]))


@kernel
def _noiseless(root_y: FloatArray, p: ComplexArray, nu: float, table: FloatArray) -> tuple[ComplexArray, float]:
    factor, total = np.empty(p.size), 0.0
    for i in range(p.size):
        factor[i] = math.sqrt(p[i].real ** 2 + p[i].imag ** 2) + 1e-150
    for i in range(p.size):
        x = 2 * root_y[i] * factor[i] / nu
        rest = min(_look_up(table, 4 / (4 + x)) / (1 + 2 * x), 1.0)
        total += root_y[i] ** 2 * rest * (2 - rest)
        factor[i] = root_y[i] * (1 - rest) / factor[i]
    return p * factor, total / p.size


@kernel
def _saddle_points(excess: FloatArray, lam: FloatArray, s2: float) -> FloatArray:
    """The roots of (1 + lam / v) / v = excess + s2 v, by Newton's method from below, a chunk at a time."""
    v = np.empty(lam.size)
    for i in range(v.size):
        root = math.sqrt(excess[i] ** 2 + 4 * s2)
        v[i] = 2 / (root + excess[i]) if excess[i] > 0 else (root - excess[i]) / (2 * s2)
        # The root is at least min(sqrt(lam / (2 excess)), cbrt(lam / (2 s2))); powers 1/4 and 1/2 enclose the second.
        cube = math.sqrt(lam[i] / (2 * s2))
        v[i] = max(v[i], min(math.sqrt(lam[i] / (2 * max(excess[i], 1e-300))), cube, math.sqrt(cube)))
    for first in range(0, v.size, _CHUNK):
        x, e, a2 = v[first : first + _CHUNK], excess[first : first + _CHUNK], lam[first : first + _CHUNK]
        for _ in range(200):
            moving = 0
            for i in range(x.size):
                square = x[i] * x[i]
                step = (x[i] + a2[i] - square * (e[i] + s2 * x[i])) / (x[i] + 2 * a2[i] + s2 * square * x[i])
                x[i] += x[i] * step
                moving += step > 1e-7
            if moving == 0:
                break
    return v


@kernel
def _noisy(y: FloatArray, p: ComplexArray, nu: float, sigma: float, table: FloatArray) -> tuple[ComplexArray, float]:
    s2, lam = (sigma / nu) ** 2, (p.real**2 + p.imag**2) / nu
    v, total = _saddle_points(y / nu - s2, lam, s2), 0.0
    for i in range(p.size):
        inverse = 1 / v[i]
        pull, noise = lam[i] * inverse, s2 * v[i] ** 2
        small, share = 1 / (1 + 2 * pull + noise), 2 * pull / (2 * pull + noise + 1e-300)
        row, column = _SIDE * (small if small < 1 else 1.0), _SIDE * (share if share < 1 else 1.0)
        j, k = int(row), int(column)
        down, across = row - j, column - k
        w00, w01, w10, w11 = (1 - down) * (1 - across), (1 - down) * across, down * (1 - across), down * across
        a = w00 * table[j, k, 0] + w01 * table[j, k + 1, 0] + w10 * table[j + 1, k, 0] + w11 * table[j + 1, k + 1, 0]
        b = w00 * table[j, k, 1] + w01 * table[j, k + 1, 1] + w10 * table[j + 1, k, 1] + w11 * table[j + 1, k + 1, 1]
        v[i] = (1 + a * small) * inverse
        total += (1 + (b - pull) * small) * inverse
    return p * v, nu * total / p.size


@kernel
def _amplitude_misfit(root_y: FloatArray, z: ComplexArray, v: float, table: FloatArray) -> float:
    total = 0.0
    for i in range(z.size):
        power = z[i].real ** 2 + z[i].imag ** 2 + v
        spread = v * _look_up(table, v / power)
        total += (root_y[i] - math.sqrt(power - spread)) ** 2 + spread
    return total / z.size


@kernel
def _intensity_misfit(y: FloatArray, z: ComplexArray, v: float) -> float:
    total = 0.0
    for i in range(z.size):
        power = z[i].real ** 2 + z[i].imag ** 2
        total += (y[i] - power - v) ** 2 + v * (2 * power + v)
    return total / z.size


class Observation:
    """The samples y = |W|^2 + sigma N(0, 1) of one block."""

    def __init__(self, y: FloatArray, sigma: float, method: str = "saddle-point") -> None:
        self.y, self.sigma, self._root = y, sigma, np.sqrt(np.maximum(y, 0))
        self._table = _tilted_table(method) if sigma else _bessel_table()

    def denoise(self, prior: Gaussian) -> Gaussian:
        """The posterior means of W, and their mean variance."""
        if self.sigma:
            return Gaussian(*_noisy(self.y, prior.mean, prior.variance, self.sigma, self._table))
        return Gaussian(*_noiseless(self._root, prior.mean, prior.variance, self._table))

    def misfit(self, field: Gaussian) -> float:
        """The mean of (y - |W|^2)^2 for W ~ field; without electrical noise, of (sqrt(y) - |W|)^2."""
        if self.sigma:
            return _intensity_misfit(self.y, field.mean, field.variance)
        return _amplitude_misfit(self._root, field.mean, max(field.variance, 1e-300), _rice_table())
