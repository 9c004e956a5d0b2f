"""The generalized chi-square distribution of Y = scale * ncx2(df, nc) + sigma * N(0, 1).

Arguments broadcast as in scipy.stats, but a parameter out of range raises `InputError` where scipy returns NaN.
The ranges are 1e-12 <= df <= 1e9, 0 <= nc <= 1e20, scale > 0, and sigma = 0 or 1e-60 <= sigma / scale <= 1e20.

>>> from exitlab import gchi2
>>> round(float(gchi2.logpdf(100, df=2, nc=1, scale=1, sigma=1)), 10)
-43.1479009477
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from exitlab.base import checks
from exitlab.base.errors import InputError
from exitlab.special import saddle
from exitlab.special.quadratic_form import quadratic_form
from exitlab.special.quadrature import in_chunks
from exitlab.special.standard_gchi2 import finish, locate, log_density, log_tail, quantile, standardise, with_argument
from exitlab.special.weighted import weighted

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
    "quadratic_form",
    "rvs",
    "saddle_logpdf",
    "saddle_pdf",
    "saddle_point",
    "sf",
    "stats",
    "std",
    "var",
    "weighted",
]


_LARGEST_POISSON = 1e10
"""The non-centrality up to which numpy's Poisson count keeps its digits. Beyond it, `rvs` avoids that count."""


def logpdf(y: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The log density of Y = scale * ncx2(df, nc) + sigma * N(0, 1) (the paper's Appendix C).

    It is the convolution of the two densities, integrated in logarithms so that the tails keep their digits.

    Args:
        y: Values of Y. They broadcast with the parameters.
        df: The degrees of freedom, from 1e-12 to 1e9.
        nc: The non-centrality, from 0 to 1e20.
        scale: The factor on the chi-square, above 0, in the unit of Y.
        sigma: The standard deviation of the added Gaussian, in the unit of Y.

    Returns:
        The natural log, to 1e-10 max(1, |logpdf|).

    Raises:
        InputError: If an argument is out of range, or the shapes do not broadcast.
        ConvergenceError: If the arguments exceed the range of floating point.

    Examples:
        >>> round(float(logpdf(100, df=2, nc=1, scale=1, sigma=1)), 6)
        -43.147901
    """
    return finish(log_density(*with_argument("y", y, df, nc, scale, sigma)))


def pdf(y: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The density of Y = scale * ncx2(df, nc) + sigma * N(0, 1) (the paper's Appendix C).

    Args:
        y: Values of Y. They broadcast with the parameters.
        df: The degrees of freedom, from 1e-12 to 1e9.
        nc: The non-centrality, from 0 to 1e20.
        scale: The factor on the chi-square, above 0, in the unit of Y.
        sigma: The standard deviation of the added Gaussian, in the unit of Y.

    Returns:
        exp(`logpdf`), in the inverse unit of Y.

    Raises:
        InputError: If an argument is out of range, or the shapes do not broadcast.
        ConvergenceError: If the arguments exceed the range of floating point.

    Examples:
        >>> round(float(pdf(2, df=2)), 6)
        0.18394
    """
    return np.exp(logpdf(y, df, nc, scale, sigma))


def logcdf(y: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The log of the lower tail, log P(Y <= y).

    Args:
        y: Values of Y. They broadcast with the parameters.
        df: The degrees of freedom, from 1e-12 to 1e9.
        nc: The non-centrality, from 0 to 1e20.
        scale: The factor on the chi-square, above 0, in the unit of Y.
        sigma: The standard deviation of the added Gaussian, in the unit of Y.

    Returns:
        The natural log, which stays accurate where `cdf` underflows.

    Raises:
        InputError: If an argument is out of range, or the shapes do not broadcast.
        ConvergenceError: If the arguments exceed the range of floating point.

    Examples:
        >>> round(float(logcdf(-50, df=2, sigma=1)), 2)
        -1259.45
    """
    return finish(log_tail(False, *with_argument("y", y, df, nc, scale, sigma)))


def logsf(y: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The log of the upper tail, log P(Y > y).

    Args:
        y: Values of Y. They broadcast with the parameters.
        df: The degrees of freedom, from 1e-12 to 1e9.
        nc: The non-centrality, from 0 to 1e20.
        scale: The factor on the chi-square, above 0, in the unit of Y.
        sigma: The standard deviation of the added Gaussian, in the unit of Y.

    Returns:
        The natural log, which stays accurate where `sf` underflows.

    Raises:
        InputError: If an argument is out of range, or the shapes do not broadcast.
        ConvergenceError: If the arguments exceed the range of floating point.

    Examples:
        >>> round(float(logsf(4000, df=2)), 6)
        -2000.0
    """
    return finish(log_tail(True, *with_argument("y", y, df, nc, scale, sigma)))


def cdf(y: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The lower tail, P(Y <= y).

    Args:
        y: Values of Y. They broadcast with the parameters.
        df: The degrees of freedom, from 1e-12 to 1e9.
        nc: The non-centrality, from 0 to 1e20.
        scale: The factor on the chi-square, above 0, in the unit of Y.
        sigma: The standard deviation of the added Gaussian, in the unit of Y.

    Returns:
        The probabilities.

    Raises:
        InputError: If an argument is out of range, or the shapes do not broadcast.
        ConvergenceError: If the arguments exceed the range of floating point.

    Examples:
        >>> round(float(cdf(2, df=2)), 6)
        0.632121
    """
    return np.exp(logcdf(y, df, nc, scale, sigma))


def sf(y: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The upper tail, P(Y > y).

    Args:
        y: Values of Y. They broadcast with the parameters.
        df: The degrees of freedom, from 1e-12 to 1e9.
        nc: The non-centrality, from 0 to 1e20.
        scale: The factor on the chi-square, above 0, in the unit of Y.
        sigma: The standard deviation of the added Gaussian, in the unit of Y.

    Returns:
        The probabilities.

    Raises:
        InputError: If an argument is out of range, or the shapes do not broadcast.
        ConvergenceError: If the arguments exceed the range of floating point.

    Examples:
        >>> round(float(sf(2, df=2)), 6)
        0.367879
    """
    return np.exp(logsf(y, df, nc, scale, sigma))


def ppf(q: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The quantile function: the y at which `cdf` is q.

    Args:
        q: Probabilities from 0 to 1. They broadcast with the parameters.
        df: The degrees of freedom, from 1e-12 to 1e9.
        nc: The non-centrality, from 0 to 1e20.
        scale: The factor on the chi-square, above 0, in the unit of Y.
        sigma: The standard deviation of the added Gaussian, in the unit of Y.

    Returns:
        The quantiles, in the unit of Y.

    Raises:
        InputError: If an argument is out of range, or the shapes do not broadcast.
        ConvergenceError: If the arguments exceed the range of floating point.

    Examples:
        >>> round(float(ppf(0.5, df=2)), 6)
        1.386294
    """
    return finish(quantile(False, *with_argument("q", q, df, nc, scale, sigma)))


def isf(q: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The inverse of the upper tail: the y at which `sf` is q.

    Args:
        q: Probabilities from 0 to 1. They broadcast with the parameters.
        df: The degrees of freedom, from 1e-12 to 1e9.
        nc: The non-centrality, from 0 to 1e20.
        scale: The factor on the chi-square, above 0, in the unit of Y.
        sigma: The standard deviation of the added Gaussian, in the unit of Y.

    Returns:
        The quantiles, in the unit of Y.

    Raises:
        InputError: If an argument is out of range, or the shapes do not broadcast.
        ConvergenceError: If the arguments exceed the range of floating point.

    Examples:
        >>> round(float(isf(1e-100, df=2)), 4)
        460.517
    """
    return finish(quantile(True, *with_argument("q", q, df, nc, scale, sigma)))


def cumulant(order: int, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The cumulant of order n: (2 scale)^n (n - 1)! (df + n nc) / 2, plus sigma^2 for n = 2.

    Args:
        order: n, from 1 to 100.
        df: The degrees of freedom, from 1e-12 to 1e9.
        nc: The non-centrality, from 0 to 1e20.
        scale: The factor on the chi-square, above 0, in the unit of Y.
        sigma: The standard deviation of the added Gaussian, in the unit of Y.

    Returns:
        The cumulant, in the unit of Y to the power n.

    Raises:
        InputError: If an argument is out of range, or the shapes do not broadcast.

    Examples:
        >>> float(cumulant(3, df=2, nc=1))
        40.0
    """
    return cgf(0.0, df, nc, scale, sigma, derivative=checks.integer("order", order, 1, 100))


def moment(order: int, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The raw moment E[Y^n], from the cumulants.

    Args:
        order: n, from 0 to 100.
        df: The degrees of freedom, from 1e-12 to 1e9.
        nc: The non-centrality, from 0 to 1e20.
        scale: The factor on the chi-square, above 0, in the unit of Y.
        sigma: The standard deviation of the added Gaussian, in the unit of Y.

    Returns:
        The moment, in the unit of Y to the power n.

    Raises:
        InputError: If an argument is out of range, or the shapes do not broadcast.

    Examples:
        >>> float(moment(2, df=2))
        8.0
    """
    cumulants = [cumulant(n + 1, df, nc, scale, sigma) for n in range(checks.integer("order", order, 0, 100))]
    moments: list[Any] = [np.ones(standardise(df, nc, scale, sigma).k.shape)[()]]
    for n in range(len(cumulants)):
        moments.append(sum(float(math.comb(n, j)) * cumulants[j] * moments[n - j] for j in range(n + 1)))
    return moments[-1]


def mean(df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The mean, scale (df + nc).

    Args:
        df: The degrees of freedom, from 1e-12 to 1e9.
        nc: The non-centrality, from 0 to 1e20.
        scale: The factor on the chi-square, above 0, in the unit of Y.
        sigma: The standard deviation of the added Gaussian, in the unit of Y.

    Returns:
        E[Y].

    Raises:
        InputError: If an argument is out of range, or the shapes do not broadcast.

    Examples:
        >>> float(mean(df=2, nc=1, scale=3))
        9.0
    """
    return cumulant(1, df, nc, scale, sigma)


def var(df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The variance, 2 scale^2 (df + 2 nc) + sigma^2.

    Args:
        df: The degrees of freedom, from 1e-12 to 1e9.
        nc: The non-centrality, from 0 to 1e20.
        scale: The factor on the chi-square, above 0, in the unit of Y.
        sigma: The standard deviation of the added Gaussian, in the unit of Y.

    Returns:
        The variance of Y.

    Raises:
        InputError: If an argument is out of range, or the shapes do not broadcast.

    Examples:
        >>> float(var(df=2, nc=1, sigma=1))
        9.0
    """
    return cumulant(2, df, nc, scale, sigma)


def std(df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The standard deviation, which is the square root of `var`.

    Args:
        df: The degrees of freedom, from 1e-12 to 1e9.
        nc: The non-centrality, from 0 to 1e20.
        scale: The factor on the chi-square, above 0, in the unit of Y.
        sigma: The standard deviation of the added Gaussian, in the unit of Y.

    Returns:
        The standard deviation of Y.

    Raises:
        InputError: If an argument is out of range, or the shapes do not broadcast.

    Examples:
        >>> float(std(df=2, nc=1, sigma=1))
        3.0
    """
    return np.sqrt(var(df, nc, scale, sigma))


def stats(df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0, moments: str = "mv") -> Any:
    """The mean, variance, skewness and excess kurtosis, as in scipy.stats.

    Args:
        df: The degrees of freedom, from 1e-12 to 1e9.
        nc: The non-centrality, from 0 to 1e20.
        scale: The factor on the chi-square, above 0, in the unit of Y.
        sigma: The standard deviation of the added Gaussian, in the unit of Y.
        moments: Any of the letters m, v, s and k.

    Returns:
        A tuple of those that were asked for, in the order m, v, s, k.

    Raises:
        InputError: If an argument is out of range, or the shapes do not broadcast.

    Examples:
        >>> [float(value) for value in stats(df=2, moments="mvsk")]
        [2.0, 4.0, 2.0, 6.0]
    """
    if not moments or set(moments) - set("mvsk"):
        raise InputError(f"moments must be made of the letters m, v, s and k, got {checks.show(moments)}")
    first, second, third, fourth = (cumulant(n, df, nc, scale, sigma) for n in (1, 2, 3, 4))
    values = {"m": first, "v": second, "s": third / second**1.5, "k": fourth / second**2}
    return tuple(value for letter, value in values.items() if letter in moments)


def cgf(
    t: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0, derivative: int = 0
) -> Any:
    """The cumulant generating function K(t) = log E[exp(tY)], or one of its derivatives (the paper's Appendix E).

    With v = 1 - 2 scale t, K(t) = -(df / 2) log v + nc scale t / v + (sigma t)^2 / 2.

    Args:
        t: Values in the inverse unit of Y. They broadcast with the parameters.
        df: The degrees of freedom, from 1e-12 to 1e9.
        nc: The non-centrality, from 0 to 1e20.
        scale: The factor on the chi-square, above 0, in the unit of Y.
        sigma: The standard deviation of the added Gaussian, in the unit of Y.
        derivative: The order of the derivative, from 0 to 100.

    Returns:
        The value, which is infinite from t = 1 / (2 scale) on.

    Raises:
        InputError: If an argument is out of range, or the shapes do not broadcast.

    Examples:
        >>> round(float(cgf(0.25, df=2)), 6)
        0.693147
    """
    n = checks.integer("derivative", derivative, 0, 100)
    t, (k, lam, s, unit) = with_argument("t", checks.real_array("t", t), df, nc, scale, sigma)
    exists = t * unit < 1
    t = np.where(exists, t * unit, 0)
    v = 1 - t
    if n == 0:
        value = saddle.cumulant(t, v, k, lam, s)
    else:
        noise = s * s * (t if n == 1 else float(n == 2))
        value = unit**n * (special.gamma(n) * (k + n * lam / v) / v**n + noise)
    return finish(np.where(exists, value, np.inf))


def rvs(
    df: ArrayLike,
    nc: ArrayLike = 0,
    scale: ArrayLike = 1,
    sigma: ArrayLike = 0,
    size: int | tuple[int, ...] | None = None,
    random_state: int | np.random.Generator | None = None,
) -> Any:
    """Random samples of Y = scale * ncx2(df, nc) + sigma * N(0, 1).

    Args:
        df: The degrees of freedom, from 1e-12 to 1e9.
        nc: The non-centrality, from 0 to 1e20.
        scale: The factor on the chi-square, above 0, in the unit of Y.
        sigma: The standard deviation of the added Gaussian, in the unit of Y.
        size: The shape of the result. By default it is that of the parameters.
        random_state: A seed or a generator. None gives fresh samples each time.

    Returns:
        The samples.

    Raises:
        InputError: If an argument is out of range, or the shapes do not broadcast.

    Examples:
        >>> rvs(df=2, nc=1, sigma=1, size=3, random_state=0).shape
        (3,)
    """
    k, lam, s, unit = standardise(df, nc, scale, sigma)
    try:
        generator = np.random.default_rng(random_state)
        shape = k.shape if size is None else size
        # Below one degree of freedom numpy draws a Poisson count, which loses its digits and then overflows. There,
        # more degrees and a shift back give the same distribution to 1e-10.
        extra = 2.0 * ((2 * k <= 1) & (2 * lam > _LARGEST_POISSON))
        chi_square = generator.noncentral_chisquare(2 * k + extra, 2 * lam, shape) - extra
        return unit * (chi_square / 2 + s * generator.standard_normal(shape))
    except (TypeError, ValueError) as error:
        raise InputError(f"cannot draw size {size!r} with random_state {random_state!r}: {error}") from None


def saddle_point(y: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The t below 1 / (2 scale) at which K'(t) = y: the root of the paper's cubic (Appendix E).

    Args:
        y: Values of Y. They broadcast with the parameters.
        df: The degrees of freedom, from 1e-12 to 1e9.
        nc: The non-centrality, from 0 to 1e20.
        scale: The factor on the chi-square, above 0, in the unit of Y.
        sigma: The standard deviation of the added Gaussian, in the unit of Y.

    Returns:
        t, in the inverse unit of Y. It is -inf off the support.

    Raises:
        InputError: If an argument is out of range, or the shapes do not broadcast.
        ConvergenceError: If the arguments exceed the range of floating point.

    Examples:
        >>> round(float(saddle_point(4, df=2)), 6)
        0.25
    """
    y, standard = with_argument("y", y, df, nc, scale, sigma)
    k, lam, s, unit = standard
    z, _, inside = locate(y, standard)
    v = np.where(z > 0, 0.0, np.inf)
    v[inside] = saddle.saddle_point(z[inside], k[inside], lam[inside], s[inside])
    return finish((1 - v) / unit)


def saddle_logpdf(y: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The paper's approximation of `logpdf` (Appendix E): K(t) - t y - log(2 pi K''(t)) / 2 at the saddle point.

    Args:
        y: Values of Y. They broadcast with the parameters.
        df: The degrees of freedom, from 1e-12 to 1e9.
        nc: The non-centrality, from 0 to 1e20.
        scale: The factor on the chi-square, above 0, in the unit of Y.
        sigma: The standard deviation of the added Gaussian, in the unit of Y.

    Returns:
        The natural log of the approximate density.

    Raises:
        InputError: If an argument is out of range, or the shapes do not broadcast.
        ConvergenceError: If the arguments exceed the range of floating point.

    Examples:
        >>> round(float(saddle_logpdf(100, df=2, nc=1, sigma=1)), 1)
        -43.1
    """
    y, standard = with_argument("y", y, df, nc, scale, sigma)
    k, lam, s, unit = standard
    z, result, inside = locate(y, standard)
    result[inside] = in_chunks(saddle.log_saddle_density, z[inside], k[inside], lam[inside], s[inside], size=8192)
    return finish(result - np.log(unit))


def saddle_pdf(y: ArrayLike, df: ArrayLike, nc: ArrayLike = 0, scale: ArrayLike = 1, sigma: ArrayLike = 0) -> Any:
    """The paper's approximation of `pdf` (Appendix E). It is not normalised.

    Args:
        y: Values of Y. They broadcast with the parameters.
        df: The degrees of freedom, from 1e-12 to 1e9.
        nc: The non-centrality, from 0 to 1e20.
        scale: The factor on the chi-square, above 0, in the unit of Y.
        sigma: The standard deviation of the added Gaussian, in the unit of Y.

    Returns:
        exp(`saddle_logpdf`).

    Raises:
        InputError: If an argument is out of range, or the shapes do not broadcast.
        ConvergenceError: If the arguments exceed the range of floating point.

    Examples:
        >>> round(float(saddle_pdf(2, df=2) / pdf(2, df=2)), 3)
        1.084
    """
    return np.exp(saddle_logpdf(y, df, nc, scale, sigma))
