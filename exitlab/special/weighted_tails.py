"""Tails and quantiles of a weighted sum with unit variance, with the ends of its support taken care of."""

import math
from functools import partial

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from exitlab.base.arrays import FloatArray, floats
from exitlab.base.errors import ConvergenceError
from exitlab.special.contour import Terms, log_inverse
from exitlab.special.quadrature import in_chunks

NEAREST = 1e-290
"""The least distance from a finite end of the support that is resolved."""
_ENTRIES_A_CHUNK = 4096


def support(terms: Terms) -> tuple[float, float]:
    """The range of the sum."""
    reaches_down = terms.sigma or np.any(terms.weights < 0)
    reaches_up = terms.sigma or np.any(terms.weights > 0)
    return -math.inf if reaches_down else 0.0, math.inf if reaches_up else 0.0


def _evaluate(terms: Terms, x: FloatArray, is_tail: bool) -> FloatArray:
    if not x.size:
        return x
    return in_chunks(
        partial(log_inverse, terms, is_tail=is_tail), x, size=_ENTRIES_A_CHUNK // (terms.weights.size + 1) + 1
    )


def _log_near_the_end(terms: Terms, x: FloatArray, power: float) -> FloatArray:
    """The log of c |x|^power / Gamma(power + 1). Near a finite end, the density and the tail both have this form."""
    constant = -np.sum(terms.nc + terms.df * np.log(2 * np.abs(terms.weights))) / 2
    return floats(constant + special.xlogy(power, np.abs(x)) - special.gammaln(power + 1))


def log_density(terms: Terms, x: FloatArray) -> FloatArray:
    """The log density at any x."""
    low, high = support(terms)
    logs = np.full(x.shape, -np.inf)
    is_inside = np.asarray((low <= x) & (x <= high) & np.isfinite(x))
    if 0 in (low, high):
        is_special = is_inside & (np.abs(x) < NEAREST)
        logs[is_special] = _log_near_the_end(terms, x[is_special], terms.df.sum() / 2 - 1)
    else:  # with weights of both signs and few degrees of freedom, the density has a pole at 0
        is_special = is_inside & (x == 0) & (terms.sigma == 0) & (terms.df.sum() <= 2)
        logs[is_special] = np.inf
    logs[is_inside & ~is_special] = _evaluate(terms, x[is_inside & ~is_special], is_tail=False)
    return logs


def _log_tail_directly(terms: Terms, x: FloatArray) -> FloatArray:
    low, high = support(terms)
    logs = np.where(x <= low, 0.0, -np.inf)
    is_inside = (low < x) & (x < high)
    is_at_the_end = is_inside & (high == 0) & (x > -NEAREST)
    logs[is_at_the_end] = _log_near_the_end(terms, x[is_at_the_end], terms.df.sum() / 2)
    logs[is_inside & ~is_at_the_end] = _evaluate(terms, x[is_inside & ~is_at_the_end], is_tail=True)
    return np.minimum(logs, 0)


def log_upper_tail(terms: Terms, x: FloatArray) -> FloatArray:
    """The log of P(Y > x) at any x. Below the mean it comes from the other tail, which keeps a small log accurate."""
    is_upper = np.asarray(x >= terms.weights @ (terms.df + terms.nc))
    logs = np.empty(x.shape)
    logs[is_upper] = _log_tail_directly(terms, x[is_upper])
    with np.errstate(divide="ignore"):
        logs[~is_upper] = np.log1p(-np.exp(_log_tail_directly(terms.mirrored(), -x[~is_upper])))
    return logs


def upper_quantile(terms: Terms, q: FloatArray) -> FloatArray:
    """The x with P(Y > x) = q."""
    is_small = np.asarray(q <= 0.5)
    x = np.empty(q.shape)
    x[is_small] = _solve(terms, q[is_small])
    x[~is_small] = -_solve(terms.mirrored(), 1 - q[~is_small])
    return x


def _solve(terms: Terms, q: FloatArray) -> FloatArray:
    """Bracketed by Cantelli's and by Laurent and Massart's inequality, in a coordinate that resolves a finite end."""
    low, high = support(terms)
    x = np.full(q.size, high)
    if not q.any():
        return x
    log_q = np.log(q[q > 0])
    mean = terms.weights @ (terms.df + terms.nc)
    beyond = mean + 1 + np.sqrt(-2 * log_q) - 2 * terms.weights.max(initial=0) * log_q
    ends = np.array([np.full(log_q.size, max(mean - 1.01, low)), np.minimum(beyond, high)])
    sign = 1 if low == 0 else -1 if high == 0 else 0

    def value(coordinate: FloatArray) -> FloatArray:
        return floats(sign * np.exp(sign * coordinate)) if sign else coordinate

    def excess(coordinate: FloatArray, log_q: FloatArray) -> FloatArray:
        return log_upper_tail(terms, value(coordinate)) - log_q

    if sign:
        ends = sign * np.log(np.maximum(np.abs(ends), np.finfo(float).tiny))
    found = elementwise.find_root(
        excess, tuple(ends), args=(log_q,), tolerances={"xatol": 1e-15 if sign else 1e-300, "fatol": 1e-14}
    )
    underflows = (found.status == -1) & bool(sign)
    if not np.all(found.success | underflows):
        raise ConvergenceError("a quantile of the weighted sum was not found")
    x[q > 0] = np.where(underflows, 0, value(np.where(underflows, 0, found.x)))
    return x
