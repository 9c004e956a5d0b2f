"""Quadrature for Z = U + s N(0, 1), where U = ncx2(2k, 2 lam) / 2.

The integrands over u are positive, so nothing cancels however deep the tail. Exponential tilting at the saddle
point tells where their mass lies, and a fixed rule is laid there. All arguments are one-dimensional.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from exitlab.base.arrays import Array, FloatArray, floats
from exitlab.special.bessel import log_noncentral_gamma
from exitlab.special.saddle import saddle_point, tilted_moments

CHUNK = 200
"""Rows that are worked on at once. With their nodes they fit in the cache."""
_INTERIOR = np.linspace(0, 1, 44)
"""The trapezoidal rule for a bell that is clear of u = 0. Its nodes are 0.4 deviations apart."""
_REACH_SQUARED = 72
"""A Gaussian has fallen below rounding, to e^-36, at this squared distance in deviations."""
_CLEAR_OF_ZERO = 1.15
"""A bell counts as clear of u = 0 if its centre is this many times its reach away."""


class Nodes(NamedTuple):
    """A rule for some rows: the integral of h(u) p(u, z) is exp(log_scale) * sum(weights * h(u))."""

    rows: Array
    u: FloatArray
    weights: FloatArray
    log_scale: FloatArray


class _Window(NamedTuple):
    """Where tilted U has its mass: from `below` under its mean to `above` over it, or `reach` deviations."""

    saddle: FloatArray
    mean: FloatArray
    below: FloatArray
    above: FloatArray
    reach: FloatArray


def _window(z: FloatArray, k: FloatArray, lam: FloatArray, s: FloatArray) -> _Window:
    v = saddle_point(z, k, lam, s)
    mean, deviation = tilted_moments(v, k, lam)
    # For small k the spike at u = 0 outweighs the rest by 1/k, and must be followed further.
    reach = np.sqrt(_REACH_SQUARED - 2 * np.log(np.minimum(k, 1)))
    exponential_tail = reach**2 / (2 * v)
    return _Window(v, mean, reach * deviation, reach * deviation + exponential_tail, reach)


def posterior_nodes(z: FloatArray, k: FloatArray, lam: FloatArray, s: FloatArray) -> Iterator[Nodes]:
    """Trapezoidal rules for U given Z = z, with s > 0: first for the rows clear of u = 0, then for the rest."""
    v, mean, below, above, reach = _window(z, k, lam, s)
    # The narrower factor of the integrand needs its argument exact, so the nodes are measured from it.
    narrow_noise = reach * s < below
    error = np.where(narrow_noise, s * s * (v - 1), mean - z)
    centre = np.where(narrow_noise, z + error, mean)
    below = np.minimum(below, reach * s)
    above = np.minimum(above, reach * s)
    clear = centre > _CLEAR_OF_ZERO * below
    for rows in (np.flatnonzero(clear), np.flatnonzero(~clear)):
        if not rows.size:
            continue
        if clear[rows[0]]:
            width = (below + above)[rows, None]
            offset = width * _INTERIOR - below[rows, None]
            u = centre[rows, None] + offset
            log_u = np.log(u)
            log_step = np.log(width * _INTERIOR[1])
        else:
            log_u, log_step = _half_line(centre[rows, None] + above[rows, None], k[rows].min())
            u = np.exp(log_u)
            offset = u - centre[rows, None]
        start = (error / s)[rows]
        shift = offset / s[rows, None]
        log_terms = log_noncentral_gamma(u, log_u, k[rows, None], lam[rows, None]) + log_step
        log_terms -= shift * (start[:, None] + shift / 2)
        peak = log_terms.max(axis=1)
        log_scale = peak - start**2 / 2 - np.log(s[rows] * np.sqrt(2 * np.pi))
        yield Nodes(rows, u, np.exp(log_terms - peak[:, None]), log_scale)


def _half_line(top: FloatArray, k: float) -> tuple[FloatArray, FloatArray]:
    """Log nodes and log weights on (0, top) for integrands that start like u^(k - 1).

    u = softplus(t - exp(-t)) is evenly spaced at the top and approaches 0 double-exponentially.
    """
    step = 0.28
    last = 14.0
    t = np.arange(last, -np.log(40 / min(k, 1.0)), -step)
    inner = t - np.exp(-t)
    log_u = np.where(inner < -40, inner, np.log(np.logaddexp(0, np.maximum(inner, -40))))
    log_unit = np.log(top / last)
    return log_unit + log_u, log_unit + special.log_expit(inner) + np.log(step * (1 + np.exp(-t)))


def log_density(z: FloatArray, k: FloatArray, lam: FloatArray, s: FloatArray) -> FloatArray:
    """The log of p(z), for s > 0."""
    result = np.empty(z.shape)
    for nodes in posterior_nodes(z, k, lam, s):
        result[nodes.rows] = nodes.log_scale + np.log(nodes.weights.sum(axis=1))
    return result


_DEEPEST_LOG = 300.0


def log_outer_tail(z: FloatArray, k: FloatArray, lam: FloatArray, s: FloatArray) -> FloatArray:
    """The log of P(Z <= z) where z is below the mean, and log P(Z > z) elsewhere. Needs s > 0 or z > 0.

    The Gaussian factor is a step of width s at u = z, which may be far narrower than U. So the range is cut on
    either side of the step, and each piece gets a tanh-sinh rule, which also absorbs the singularity at u = 0.
    """
    v, mean, below, above, reach = _window(z, k, lam, s)
    lower = z < k + lam
    decay = reach**2 / (2 * np.maximum(np.abs(1 - v), 1e-300))
    low = np.maximum(mean - below, np.minimum(z, mean) - reach * s - np.where(lower, decay, 0)).clip(0)
    high = np.minimum(mean + above, np.maximum(z, mean) + reach * s + np.where(lower, 0, decay))
    edges = [low, np.clip(z - reach * s, low, high), np.clip(z + reach * s, low, high), high]
    step = 1 / 24
    t = np.arange(3.2, -np.log(26 / k.min(initial=1.0)), -step)
    inner = np.pi * np.sinh(t)
    log_node = special.log_expit(inner)
    log_weight_over_node = special.log_expit(-inner) + np.log(step * np.pi * np.cosh(t))
    # Below this the density is a pure power. Its 1/u and the weight's u cancel by hand, or a tiny k is lost.
    log_deep = np.minimum(log_node + _DEEPEST_LOG, 0)
    log_node -= log_deep
    total = np.full(z.shape, -np.inf)
    for start, stop in zip(edges, edges[1:], strict=False):
        rows = np.flatnonzero(stop > start)
        left = start[rows, None]
        log_width = np.log((stop - start)[rows, None])
        noise = s[rows, None]
        u = left + np.exp(log_width + log_node)
        log_u = np.where(left > 0, np.log(np.maximum(u, 1e-320)), log_width + log_node)
        margin = np.where(lower[rows, None], 1, -1) * (z[rows, None] - u) / np.where(noise > 0, noise, 1)
        log_terms = log_noncentral_gamma(u, log_u, k[rows, None], lam[rows, None]) + log_width + log_node
        log_terms += log_weight_over_node + np.where(left > 0, 1, k[rows, None]) * log_deep
        log_terms += np.where(noise > 0, special.log_ndtr(margin), 0)
        if rows.size:
            total[rows] = np.logaddexp(total[rows], special.logsumexp(log_terms, axis=1))
    # So far out that the window is narrower than one rounding step, the Chernoff exponent is exact to rounding.
    chernoff = (1 - v) * (lam / v + s * s * (1 - v) / 2 - z) - k * np.log(v)
    return floats(np.minimum(np.where(np.isfinite(total), total, chernoff), 0))
