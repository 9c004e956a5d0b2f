"""The denoiser of any density or likelihood: its product with a Gaussian message, integrated numerically."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from exitlab.base.arrays import TINY, Array, FloatArray, IntArray, abs2, floats
from exitlab.special.adaptive import LogFunction, adapt
from exitlab.special.bessel import bessel_ratio

_WINDOW = np.array([-60, -20, -9, -6, -3, 0, 3, 6, 9, 20, 60.0])
"""First edges, in deviations of the message. The outer ones catch a factor that pulls the posterior far away."""
_TOLERANCE = 1e-7


class Posterior(NamedTuple):
    """The log of the integral of the product, and its mean and variance."""

    log_evidence: FloatArray
    mean: Array
    variance: FloatArray


def combine(parts: list[Posterior]) -> Posterior:
    """The posterior of a sum of factors, from that of each."""
    logs, means, variances = (np.array(np.broadcast_arrays(*field)) for field in zip(*parts, strict=True))
    top = logs.max(axis=0)
    weights = np.exp(logs - top)
    total = weights.sum(axis=0)
    weights /= total
    mean = np.sum(weights * means, axis=0)
    return Posterior(top + np.log(total), mean, np.sum(weights * (variances + abs2(means - mean)), axis=0))


def log_gaussian(distance: Array, variance: FloatArray | float, is_complex: bool) -> FloatArray:
    """The log density of N(0, variance) or CN(0, variance)."""
    if is_complex:
        return floats(-abs2(distance) / variance - np.log(math.pi * variance))
    return floats(-(distance**2 / variance + np.log(2 * math.pi * variance)) / 2)


def log_ring(radius: FloatArray, centre: FloatArray, variance: FloatArray | float) -> FloatArray:
    """The log density of |X| for X ~ CN(centre, variance), which is Rice's."""
    scaled_bessel = special.i0e(2 * radius * centre / variance)
    return floats(np.log(np.maximum(2 * radius / variance * scaled_bessel, TINY)) - (radius - centre) ** 2 / variance)


def posterior(log_factor: LogFunction, centre: Array, variance: float, landmarks: FloatArray) -> Posterior:
    """The moments of X under the density N(x; centre, variance) times a factor.

    Args:
        log_factor: The log of each entry's factor. For complex X it must depend on |x| alone, and is given that.
        centre: The means of the message, in one dimension. X is complex if they are.
        variance: The variance of the message.
        landmarks: Points near which the factor changes.
    """
    is_complex = np.iscomplexobj(centre)
    position = np.abs(centre) if is_complex else centre
    window = position[:, None] + math.sqrt(variance) * _WINDOW
    edges = np.sort(np.hstack([window, np.clip(landmarks, window[:, :1], window[:, -1:])]))

    def log_product(entry: IntArray, x: FloatArray) -> FloatArray:
        if is_complex:
            return log_factor(entry, x) + log_ring(x, position[entry], variance)
        return log_factor(entry, x) + log_gaussian(x - position[entry], variance, is_complex=False)

    rule = adapt(log_product, np.maximum(edges, 0) if is_complex else edges, _TOLERANCE)
    mass = np.maximum(rule.total(), TINY)
    values = rule.nodes
    on_ring: FloatArray | float = 0.0
    if is_complex:  # around each ring, the phase has a von Mises distribution
        ratio, rest = bessel_ratio(2 * rule.nodes * position[rule.owner, None] / variance)
        values = rule.nodes * ratio
        on_ring = rule.nodes**2 * rest * (1 + ratio)
    mean = rule.total(values) / mass
    spread = rule.total(on_ring + (values - mean[rule.owner, None]) ** 2) / mass
    return Posterior(rule.top + np.log(mass), mean * np.exp(1j * np.angle(centre)) if is_complex else mean, spread)
