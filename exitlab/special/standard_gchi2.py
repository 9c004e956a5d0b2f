"""The generalized chi-square distribution in standard form, behind the public functions of `gchi2.py`.

The standard variable is Z = Y / unit with unit = 2 scale. Its parameters are k = df / 2, lam = nc / 2 and
s = sigma / unit, so that Z = ncx2(2k, 2 lam) / 2 + s N(0, 1).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from exitlab.base import checks
from exitlab.base.arrays import Array, BoolArray, FloatArray, floats
from exitlab.base.errors import ConvergenceError
from exitlab.special import convolution
from exitlab.special.bessel import log_noncentral_gamma
from exitlab.special.quadrature import in_chunks
from exitlab.special.sharing import evaluate_shared

_Kernel = Callable[[FloatArray, FloatArray, FloatArray, FloatArray], FloatArray]
_FAR = 1e60
"""Beyond this z, the leading term of the log density is exact to rounding."""
_LOG_HALF = -0.7
"""1 - exp(x) is best taken from expm1 above about log(1/2), and from log1p below."""
_LEAST_KNEE = 1e-290
_LOWEST_LOG_TAIL = -1e4
"""Far below the log of any float. Clipping there keeps the search for a quantile finite."""


class Standard(NamedTuple):
    """The standard parameters, all of one shape."""

    k: FloatArray
    lam: FloatArray
    s: FloatArray
    unit: FloatArray


class Located(NamedTuple):
    """Values of Z. One that is not `inside` is off the support or beyond quadrature, and has the log density `far`."""

    z: FloatArray
    far: FloatArray
    inside: BoolArray


def standardise(df: ArrayLike, nc: ArrayLike, scale: ArrayLike, sigma: ArrayLike) -> Standard:
    """Check a user's parameters."""
    df, nc, scale, sigma = checks.broadcast(
        df=checks.real_array("df", df, 1e-12, 1e9),
        nc=checks.real_array("nc", nc, 0, 1e20),
        scale=checks.positive_array("scale", scale),
        sigma=checks.real_array("sigma", sigma, 0),
    )
    with np.errstate(over="ignore"):
        checks.real_array("sigma / scale, unless 0,", (sigma / scale)[sigma > 0], 1e-60, 1e20)
    return Standard(df / 2, nc / 2, sigma / (2 * scale), 2 * scale)


def with_argument(name: str, values: ArrayLike, *parameters: ArrayLike) -> tuple[FloatArray, Standard]:
    """The argument, which may be infinite, and the standard parameters, all at one shape."""
    try:
        argument = np.asarray(values)
    except ValueError:
        argument = np.asarray(None)
    checks.real_array(name, argument[~np.isinf(argument)] if argument.dtype.kind == "f" else values)
    standard = standardise(*parameters)
    checks.broadcast(**{name: argument, "parameters": standard.k})
    argument, *shaped = np.broadcast_arrays(floats(argument), *standard)
    return argument, Standard(*shaped)


def locate(y: FloatArray, standard: Standard) -> Located:
    """Turn values of Y into values of Z."""
    s = standard.s
    with np.errstate(all="ignore"):
        z = floats(y / standard.unit)
        far = np.where(z > 0, -z, np.where(s > 0, -((z / s) ** 2) / 2, -np.inf))
    return Located(z, far, np.asarray((np.abs(z) < _FAR) & ((s > 0) | (z > 0))))


def finish(values: Array) -> Any:
    """A result for the user: never NaN, and a number if it has no axes."""
    if np.isnan(values).any():
        raise ConvergenceError("these arguments exceed the range of floating point")
    return values[()]


def _run(function: _Kernel, where: BoolArray, z: FloatArray, standard: Standard) -> FloatArray:
    """A costly function at the chosen entries. Entries with the same parameters share the work."""
    if not where.any():
        return np.empty(0)
    parameters = [standard.k[where], standard.lam[where], standard.s[where]]
    if any(np.ptp(parameter) for parameter in parameters):
        return in_chunks(function, z[where], *parameters, size=convolution.CHUNK)

    def single(points: FloatArray) -> FloatArray:
        constants = (np.broadcast_to(parameter[0], points.shape) for parameter in parameters)
        return in_chunks(function, points, *constants, size=convolution.CHUNK) if points.size else points

    return evaluate_shared(single, z[where])


def log_density(y: FloatArray, standard: Standard) -> FloatArray:
    """The log density of Y."""
    z, result, inside = locate(y, standard)
    noisy = inside & (standard.s > 0)
    result[noisy] = _run(convolution.log_density, noisy, z, standard)
    clean = inside & (standard.s == 0)
    result[clean] = _run(lambda z, k, lam, _: log_noncentral_gamma(z, np.log(z), k, lam), clean, z, standard)
    origin = (z == 0) & (standard.s == 0)
    k = standard.k[origin]
    result[origin] = np.select([k < 1, k == 1], [np.inf, -standard.lam[origin]], -np.inf)
    return floats(result - np.log(standard.unit))


def log_tail(upper: bool | BoolArray, y: FloatArray, standard: Standard) -> FloatArray:
    """The log of one tail. The tail away from the mean is integrated, and the other is its complement."""
    z, outer, inside = locate(y, standard)
    is_above_mean = z >= standard.k + standard.lam
    for side in (inside & is_above_mean, inside & ~is_above_mean):
        outer[side] = _run(convolution.log_outer_tail, side, z, standard)
    with np.errstate(divide="ignore"):
        inner = np.where(outer > _LOG_HALF, np.log(-np.expm1(np.minimum(outer, -1e-16))), np.log1p(-np.exp(outer)))
    return np.where(is_above_mean == upper, outer, inner)


def quantile(upper: bool, q: FloatArray, standard: Standard) -> FloatArray:
    """The y at which one tail is q. The search uses whichever tail is the smaller there."""
    from scipy.optimize import elementwise

    checks.real_array("q", q, 0, 1)
    k, lam, s, unit = standard
    in_upper_half = (q > 0.5) != upper
    tail = np.minimum(q, 1 - q)
    target = np.log(np.where(tail > 0, tail, 0.5))

    # Z is sub-gamma above its mean and sub-Gaussian below, and never below its noise: that brackets the quantile.
    variance = k + 2 * lam + s * s
    nats_below = np.where(in_upper_half, 2, 1 - target)
    nats_above = np.where(in_upper_half, 1 - target, 2)
    low = np.maximum(k + lam - np.sqrt(2 * variance * nats_below), -s * np.sqrt(2 * nats_below))
    high = k + lam + np.sqrt(2 * variance * nats_above) + nats_above
    # Searching in asinh(z / knee) finds quantiles hundreds of decades below the mean as well.
    knee = np.maximum(np.maximum(low, s), _LEAST_KNEE)

    def miss(position: Array, knee: Array, target: Array, side: Array, k: Array, lam: Array, s: Array) -> Array:
        found = log_tail(side > 0.5, knee * np.sinh(position), Standard(k, lam, s, np.ones_like(position)))
        return floats(found.clip(_LOWEST_LOG_TAIL) - target)

    ends = np.arcsinh(low / knee), np.arcsinh(high / knee)
    arguments = (knee, target, floats(in_upper_half), k, lam, s)
    found = elementwise.find_root(miss, ends, args=arguments, tolerances={"xatol": 1e-15})
    if not np.all(found.success):
        raise ConvergenceError("a quantile was not found")
    end_of_support = np.where(in_upper_half, np.inf, np.where(s > 0, -np.inf, 0))
    return np.where(tail > 0, unit * knee * np.sinh(found.x), end_of_support)
