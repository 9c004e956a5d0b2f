"""The generalized chi-square distribution of Y = scale * ncx2(df, nc) + sigma * N(0, 1).

Arguments broadcast as in scipy.stats, but a parameter out of range raises `InputError` where scipy returns NaN.
The ranges are 1e-12 <= df <= 1e9, 0 <= nc <= 1e20, scale > 0, and sigma = 0 or 1e-60 <= sigma / scale <= 1e20.

>>> from exitlab import gchi2
>>> round(float(gchi2.logpdf(100, df=2, nc=1, scale=1, sigma=1)), 10)
-43.1479009477
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from exitlab.model import checks
from exitlab.model.arrays import Array, FloatArray, floats
from exitlab.model.checks import ConvergenceError, InputError
from exitlab.special import convolution, saddle
from exitlab.special.bessel import log_noncentral_gamma
from exitlab.special.quadrature import in_chunks
from exitlab.special.sharing import evaluate_shared

__all__ = [
    "cdf",
    "cgf",
    "cumulant",
    "isf",
    "logcdf",
    "logpdf",
    "logsf",
    "mean",
    "moment",
    "pdf",
    "ppf",
    "rvs",
    "saddle_logpdf",
    "saddle_pdf",
    "saddle_point",
    "sf",
    "stats",
    "std",
    "var",
]

# Inside, Z = Y / unit with unit = 2 scale, and the parameters are k = df / 2, lam = nc / 2 and s = sigma / unit.
_Kernel = Callable[[FloatArray, FloatArray, FloatArray, FloatArray], FloatArray]
_FAR = 1e60


def _standard(df: ArrayLike, nc: ArrayLike, scale: ArrayLike, sigma: ArrayLike) -> tuple[Array, ...]:
    """(k, lam, s, unit), checked."""
    df, nc, scale, sigma = checks.broadcast(
        df=checks.real_array("df", df, 1e-12, 1e9),
        nc=checks.real_array("nc", nc, 0, 1e20),
        scale=checks.positive_array("scale", scale),
        sigma=checks.real_array("sigma", sigma, 0),
    )
    with np.errstate(over="ignore"):
        checks.real_array("sigma / scale, unless 0,", (sigma / scale)[sigma > 0], 1e-60, 1e20)
    return df / 2, nc / 2, sigma / (2 * scale), 2 * scale


def _with_argument(name: str, values: ArrayLike, *parameters: ArrayLike) -> tuple[Array, ...]:
    """The argument, which may be infinite, and the standard parameters, all at one shape."""
    try:
        argument = np.asarray(values)
    except ValueError:
        argument = np.asarray(None)
    checks.real_array(name, argument[~np.isinf(argument)] if argument.dtype.kind == "f" else values)
    standard = _standard(*parameters)
    checks.broadcast(**{name: argument, "parameters": standard[0]})
    return tuple(np.broadcast_arrays(floats(argument), *standard))


def _run(kernel: _Kernel, where: Array, z: Array, k: Array, lam: Array, s: Array) -> FloatArray:
    """A costly kernel at the chosen entries. Entries with the same parameters share the work."""
    if not where.any():
        return np.empty(0)
    z, parameters = z[where], [k[where], lam[where], s[where]]
    if any(np.ptp(parameter) for parameter in parameters):
        return in_chunks(kernel, z, *parameters, size=convolution.CHUNK)

    def single(points: FloatArray) -> FloatArray:
        constants = (np.broadcast_to(parameter[0], points.shape) for parameter in parameters)
        return in_chunks(kernel, points, *constants, size=convolution.CHUNK) if points.size else points

    return evaluate_shared(single, z)


def _outside(y: Array, unit: Array, s: Array) -> tuple[FloatArray, FloatArray, Array]:
    """z; the log density or log tail where it is too far out for quadrature, or off the support; and where not."""
    with np.errstate(all="ignore"):
        z = floats(y / unit)
        far = np.where(z > 0, -z, np.where(s > 0, -((z / s) ** 2) / 2, -np.inf))
    return z, far, np.asarray((np.abs(z) < _FAR) & ((s > 0) | (z > 0)))


def _finish(values: Array) -> Any:
    if np.isnan(values).any():
        raise ConvergenceError("these arguments exceed the range of floating point")
    return values[()]


def logpdf(y: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The log density, to 1e-10 max(1, |logpdf|)."""
    y, k, lam, s, unit = _with_argument("y", y, df, nc, scale, sigma)
    z, result, inside = _outside(y, unit, s)
    noisy, clean, origin = inside & (s > 0), inside & (s == 0), (z == 0) & (s == 0)
    result[noisy] = _run(convolution.log_density, noisy, z, k, lam, s)
    result[clean] = _run(lambda z, k, lam, _: log_noncentral_gamma(z, np.log(z), k, lam), clean, z, k, lam, s)
    result[origin] = np.select([k[origin] < 1, k[origin] == 1], [np.inf, -lam[origin]], -np.inf)
    return _finish(result - np.log(unit))


def pdf(y: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The density."""
    return np.exp(logpdf(y, df, nc, scale, sigma))


def _log_tail(upper: bool | Array, y: Array, k: Array, lam: Array, s: Array, unit: Array) -> FloatArray:
    z, outer, inside = _outside(y, unit, s)
    above = z >= k + lam
    for side in (inside & above, inside & ~above):
        outer[side] = _run(convolution.log_outer_tail, side, z, k, lam, s)
    with np.errstate(divide="ignore"):
        inner = np.where(outer > -0.7, np.log(-np.expm1(np.minimum(outer, -1e-16))), np.log1p(-np.exp(outer)))
    return np.where(above == upper, outer, inner)


def logcdf(y: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """log P(Y <= y)."""
    return _finish(_log_tail(False, *_with_argument("y", y, df, nc, scale, sigma)))


def logsf(y: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """log P(Y > y)."""
    return _finish(_log_tail(True, *_with_argument("y", y, df, nc, scale, sigma)))


def cdf(y: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """P(Y <= y)."""
    return np.exp(logcdf(y, df, nc, scale, sigma))


def sf(y: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """P(Y > y)."""
    return np.exp(logsf(y, df, nc, scale, sigma))


def _quantile(upper: bool, q: Array, k: Array, lam: Array, s: Array, unit: Array) -> Any:
    from scipy.optimize import elementwise

    checks.real_array("q", q, 0, 1)
    side, tail = (q > 0.5) != upper, np.minimum(q, 1 - q)
    target = np.log(np.where(tail > 0, tail, 0.5))
    # Z is sub-gamma above its mean and sub-Gaussian below, and never below its noise: that brackets the quantile.
    spread, below, above = k + 2 * lam + s * s, np.where(side, 2, 1 - target), np.where(side, 1 - target, 2)
    low = np.maximum(k + lam - np.sqrt(2 * spread * below), -s * np.sqrt(2 * below))
    high = k + lam + np.sqrt(2 * spread * above) + above
    # Searching in asinh(z / knee) finds quantiles hundreds of decades below the mean as well.
    knee = np.maximum(np.maximum(low, s), 1e-290)

    def miss(w: Array, knee: Array, target: Array, side: Array, k: Array, lam: Array, s: Array) -> Array:
        return floats(_log_tail(side > 0.5, knee * np.sinh(w), k, lam, s, np.ones_like(w)).clip(-1e4) - target)

    ends = np.arcsinh(low / knee), np.arcsinh(high / knee)
    found = elementwise.find_root(miss, ends, args=(knee, target, floats(side), k, lam, s), tolerances={"xatol": 1e-15})
    if not np.all(found.success):
        raise ConvergenceError("a quantile was not found")
    limit = np.where(side, np.inf, np.where(s > 0, -np.inf, 0))
    return _finish(np.where(tail > 0, unit * knee * np.sinh(found.x), limit))


def ppf(q: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The quantile function: the inverse of `cdf`."""
    return _quantile(False, *_with_argument("q", q, df, nc, scale, sigma))


def isf(q: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The inverse of `sf`."""
    return _quantile(True, *_with_argument("q", q, df, nc, scale, sigma))


def cumulant(order: int, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The cumulant of an order from 1 to 100: (2 scale)^n (n - 1)! (df + n nc) / 2, plus sigma^2 for n = 2."""
    return cgf(0.0, df, nc, scale, sigma, derivative=checks.integer("order", order, 1, 100))


def moment(order: int, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """E[Y^order], for an order from 0 to 100."""
    cumulants = [cumulant(n + 1, df, nc, scale, sigma) for n in range(checks.integer("order", order, 0, 100))]
    moments: list[Any] = [np.ones(_standard(df, nc, scale, sigma)[0].shape)[()]]
    for n in range(len(cumulants)):
        moments.append(sum(float(math.comb(n, j)) * cumulants[j] * moments[n - j] for j in range(n + 1)))
    return moments[-1]


def mean(df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """E[Y]."""
    return cumulant(1, df, nc, scale, sigma)


def var(df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The variance."""
    return cumulant(2, df, nc, scale, sigma)


def std(df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The standard deviation."""
    return np.sqrt(var(df, nc, scale, sigma))


def stats(df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0, moments: str = "mv") -> Any:
    """A tuple of the mean (m), variance (v), skewness (s) and excess kurtosis (k), as far as asked for."""
    if not moments or set(moments) - set("mvsk"):
        raise InputError(f"moments must be made of the letters m, v, s and k, got {checks.show(moments)}")
    first, second, third, fourth = (cumulant(n, df, nc, scale, sigma) for n in (1, 2, 3, 4))
    values = {"m": first, "v": second, "s": third / second**1.5, "k": fourth / second**2}
    return tuple(value for letter, value in values.items() if letter in moments)


def cgf(
    t: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0, derivative: int = 0
) -> Any:
    """K(t) = log E[exp(tY)] or one of its derivatives. It is infinite from t = 1 / (2 scale) on."""
    n = checks.integer("derivative", derivative, 0, 100)
    t, k, lam, s, unit = _with_argument("t", checks.real_array("t", t), df, nc, scale, sigma)
    exists = t * unit < 1
    t = np.where(exists, t * unit, 0)
    v = 1 - t
    if n == 0:
        value = saddle.cumulant(t, v, k, lam, s)
    else:
        noise = s * s * (t if n == 1 else float(n == 2))
        value = unit**n * (special.gamma(n) * (k + n * lam / v) / v**n + noise)
    return _finish(np.where(exists, value, np.inf))


def rvs(
    df: ArrayLike,
    nc: ArrayLike = 0,
    scale: ArrayLike = 1,
    sigma: ArrayLike = 0,
    size: int | tuple[int, ...] | None = None,
    random_state: int | np.random.Generator | None = None,
) -> Any:
    """Random samples."""
    k, lam, s, unit = _standard(df, nc, scale, sigma)
    try:
        generator, shape = np.random.default_rng(random_state), k.shape if size is None else size
        return unit * (generator.noncentral_chisquare(2 * k, 2 * lam, shape) / 2 + s * generator.standard_normal(shape))
    except (TypeError, ValueError) as error:
        raise InputError(f"cannot draw size {size!r} with random_state {random_state!r}: {error}") from None


def saddle_point(y: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The t below 1 / (2 scale) at which K'(t) = y: the root of the paper's cubic. -inf off the support."""
    y, k, lam, s, unit = _with_argument("y", y, df, nc, scale, sigma)
    z, _, inside = _outside(y, unit, s)
    v = np.where(z > 0, 0.0, np.inf)
    v[inside] = saddle.saddle_point(z[inside], k[inside], lam[inside], s[inside])
    return _finish((1 - v) / unit)


def saddle_logpdf(y: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The paper's approximation of `logpdf`: K(t) - t y - log(2 pi K''(t)) / 2 at the saddle point."""
    y, k, lam, s, unit = _with_argument("y", y, df, nc, scale, sigma)
    z, result, inside = _outside(y, unit, s)
    result[inside] = in_chunks(saddle.log_saddle_density, z[inside], k[inside], lam[inside], s[inside], size=8192)
    return _finish(result - np.log(unit))


def saddle_pdf(y: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The paper's approximation of `pdf`. It is not normalised."""
    return np.exp(saddle_logpdf(y, df, nc, scale, sigma))
