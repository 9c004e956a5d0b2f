"""The distribution of a weighted sum of non-central chi-squares and a Gaussian."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from exitlab.base import checks
from exitlab.base.arrays import FloatArray, floats
from exitlab.base.errors import InputError
from exitlab.special.contour import Terms
from exitlab.special.weighted_tails import log_density, log_upper_tail, support, upper_quantile

MAX_TERMS = 10_000
DF_RANGE = (1e-3, 1e10)
MAX_NC = 1e10
"""The error grows like 1e-16 times the square root of df and of nc."""
_LARGEST = 1e100
_WIDEST_SPAN = 1e-30
_FARTHEST = 1e13
"""In deviations. Beyond, the saddle point cannot be told from a singularity in floating point."""
_MAX_ORDER = 100


class weighted:  # named as scipy.stats names its distributions
    """The distribution of Y = sum(weights * ncx2(df, nc)) + sigma * N(0, 1) + loc, frozen as in scipy.stats.

    Its density and both tails have a relative error below 1e-10, however small they are. They come from an integral of
    the moment generating function along a path of steepest descent.

    Args:
        weights: The factor on each chi-square, of either sign.
        df: Their degrees of freedom, from 1e-3 to 1e10. They broadcast with the weights.
        nc: Their non-centralities, from 0 to 1e10. They broadcast likewise.
        sigma: The standard deviation of the added Gaussian.
        loc: An added constant.

    Raises:
        InputError: If a parameter is out of range, or Y is a constant.

    Examples:
        >>> round(float(weighted(weights=[2, 1], df=[2, 2], nc=0, sigma=0).sf(9)), 10)   # 2 exp(-9/4) - exp(-9/2)
        0.1996894526
    """

    def __init__(
        self, weights: ArrayLike, df: ArrayLike = 1, nc: ArrayLike = 0, sigma: float = 0, loc: float = 0
    ) -> None:
        columns = checks.broadcast(
            weights=np.atleast_1d(checks.real_array("a weight", weights, -_LARGEST, _LARGEST)),
            df=checks.real_array("df", df, *DF_RANGE),
            nc=checks.real_array("nc", nc, 0, MAX_NC),
        )
        if columns[0].ndim != 1 or columns[0].size > MAX_TERMS:
            raise InputError(
                f"weights, df and nc must be lists of up to {MAX_TERMS} numbers, got shape {columns[0].shape}"
            )
        self.weights, self.df, self.nc = (column[columns[0] != 0] for column in columns)
        self.sigma = checks.number("sigma", sigma, 0, _LARGEST)
        self.loc = checks.number("loc", loc)
        sizes = np.abs(np.append(self.weights, [self.sigma] if self.sigma else []))
        if not sizes.size:
            raise InputError("a weighted sum needs a weight or a sigma other than 0")
        checks.number("the largest weight or sigma", sizes.max(), 1 / _LARGEST, _LARGEST)
        checks.number("the smallest weight or sigma, over the largest,", sizes.min() / sizes.max(), _WIDEST_SPAN, 1)
        self._unit = math.sqrt(self.cumulant(2))
        self._terms = Terms(self.weights / self._unit, self.df, self.nc, self.sigma / self._unit)

    def __repr__(self) -> str:
        lists = ", ".join(f"{name}={checks.show(getattr(self, name).tolist())}" for name in ("weights", "df", "nc"))
        return f"weighted({lists}, sigma={self.sigma:g}, loc={self.loc:g})"

    def _standard(self, y: ArrayLike) -> FloatArray:
        """Y less `loc`, in deviations. Infinite values are allowed."""
        values = np.asarray(y)
        checks.real_array("y", np.where(np.isinf(values), 0, values) if values.dtype.kind == "f" else y)
        x = floats((values - self.loc) / self._unit)
        checks.number("|y - loc| in standard deviations", np.abs(x[np.isfinite(x)]).max(initial=0), 0, _FARTHEST)
        return x

    def logpdf(self, y: ArrayLike) -> Any:
        """The log density.

        Args:
            y: Values of Y.

        Returns:
            The natural log at each.
        """
        return (log_density(self._terms, self._standard(y)) - math.log(self._unit))[()]

    def pdf(self, y: ArrayLike) -> Any:
        """The density.

        Args:
            y: Values of Y.

        Returns:
            Its value at each, in the inverse unit of Y.
        """
        return np.exp(self.logpdf(y))

    def logsf(self, y: ArrayLike) -> Any:
        """The log of the upper tail, log P(Y > y).

        Args:
            y: Values of Y.

        Returns:
            The natural log at each, which stays accurate where `sf` underflows.
        """
        return log_upper_tail(self._terms, self._standard(y))[()]

    def logcdf(self, y: ArrayLike) -> Any:
        """The log of the lower tail, log P(Y <= y).

        Args:
            y: Values of Y.

        Returns:
            The natural log at each, which stays accurate where `cdf` underflows.
        """
        return log_upper_tail(self._terms.mirrored(), floats(-self._standard(y)))[()]

    def sf(self, y: ArrayLike) -> Any:
        """The upper tail, P(Y > y).

        Args:
            y: Values of Y.

        Returns:
            The probability at each.
        """
        return np.exp(self.logsf(y))

    def cdf(self, y: ArrayLike) -> Any:
        """The lower tail, P(Y <= y).

        Args:
            y: Values of Y.

        Returns:
            The probability at each.
        """
        return np.exp(self.logcdf(y))

    def isf(self, q: ArrayLike) -> Any:
        """The value that Y exceeds with a given probability.

        Args:
            q: Probabilities, from 0 to 1.

        Returns:
            The value for each.
        """
        return (self.loc + self._unit * upper_quantile(self._terms, checks.real_array("q", q, 0, 1)))[()]

    def ppf(self, q: ArrayLike) -> Any:
        """The quantile: the value that Y stays below with a given probability.

        Args:
            q: Probabilities, from 0 to 1.

        Returns:
            The value for each.
        """
        return (self.loc - self._unit * upper_quantile(self._terms.mirrored(), checks.real_array("q", q, 0, 1)))[()]

    def median(self) -> float:
        """The quantile at one half.

        Returns:
            Its value.
        """
        return float(self.ppf(0.5))

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The interval with equal tails on both sides.

        Args:
            confidence: The probability that it holds, from 0 to 1.

        Returns:
            Its two ends.
        """
        tail = (1 - checks.real_array("confidence", confidence, 0, 1)) / 2
        return self.ppf(tail), self.isf(tail)

    def support(self) -> tuple[float, float]:
        """The range of Y.

        Returns:
            Its two ends, which may be infinite.
        """
        low, high = support(self._terms)
        return self.loc + low, self.loc + high

    def cumulant(self, order: int) -> float:
        """A cumulant: 2^(n-1) (n-1)! sum(weights^n (df + n nc)), with `loc` in the first and sigma^2 in the second.

        Args:
            order: n, from 1 to 100.

        Returns:
            Its value.
        """
        n = checks.integer("order", order, 1, _MAX_ORDER)
        with np.errstate(over="ignore", invalid="ignore"):
            value = math.factorial(n - 1) / 2 * np.sum((2 * self.weights) ** n * (self.df + n * self.nc))
        return _finite(value + {1: self.loc, 2: self.sigma**2}.get(n, 0), n)

    def moment(self, order: int) -> float:
        """A raw moment, E[Y^n].

        Args:
            order: n, from 0 to 100.

        Returns:
            Its value.
        """
        cumulants = [self.cumulant(n + 1) for n in range(checks.integer("order", order, 0, _MAX_ORDER))]
        moments = [1.0]
        for n in range(len(cumulants)):
            moments.append(sum(math.comb(n, k) * cumulants[k] * moments[n - k] for k in range(n + 1)))
        return _finite(moments[-1], order)

    def mean(self) -> float:
        """E[Y].

        Returns:
            Its value.
        """
        return self.cumulant(1)

    def var(self) -> float:
        """The variance.

        Returns:
            Its value.
        """
        return self.cumulant(2)

    def std(self) -> float:
        """The standard deviation.

        Returns:
            Its value.
        """
        return self._unit

    def stats(self, moments: str = "mv") -> Any:
        """Several of the mean, the variance, the skewness and the excess kurtosis.

        Args:
            moments: Some of the letters m, v, s and k.

        Returns:
            Their values in that order, or the one value.
        """
        if not isinstance(moments, str) or not moments or set(moments) - set("mvsk"):
            raise InputError(f"moments must be some of the letters m, v, s and k, got {checks.show(moments)}")
        standard = weighted(*self._terms)
        values = {"m": self.mean(), "v": self.var(), "s": standard.cumulant(3), "k": standard.cumulant(4)}
        chosen = tuple(value for letter, value in values.items() if letter in moments)
        return chosen if len(chosen) > 1 else chosen[0]

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random values of Y.

        Args:
            size: Their number or shape. By default, one.
            random_state: A seed or a numpy generator.

        Returns:
            The values.
        """
        try:
            rng = np.random.default_rng(random_state)
            total = rng.normal(self.loc, self.sigma, size)
        except (TypeError, ValueError) as error:
            raise InputError(f"size {checks.show(size)} or random_state {checks.show(random_state)}: {error}") from None
        for weight, df, nc in zip(self.weights, self.df, self.nc, strict=True):
            total += weight * rng.noncentral_chisquare(df, nc, size)
        return total


def _finite(value: float, order: int) -> float:
    if not math.isfinite(value):
        raise InputError(f"at order {order} the value is beyond the range of floating point")
    return float(value)
