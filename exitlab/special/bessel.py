"""The Bessel ratio I1/I0, and the non-central chi-square density in logarithms."""

from functools import cache

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy import special

from exitlab.base.arrays import FloatArray, floats

_DEBYE_FROM = 30.0
_DEBYE_TERMS = 10
"""From this hypot(order, argument) on, that many terms of Debye's expansion are good to 1e-13."""
_SERIES_TERMS = 48
"""Below it, the power series has reached rounding by this term."""
_ASYMPTOTIC_FROM = 500.0
"""1 - I1/I0 loses three digits to cancellation here, and six terms of its asymptotic series lose none."""


def bessel_ratio(x: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """R = I1(x)/I0(x) and 1 - R for x >= 0, each to a relative 1e-12.

    >>> ratio, rest = bessel_ratio([2.0, 1e20])
    >>> round(float(ratio[0]), 6), float(rest[1])
    (0.697775, 5e-21)
    """
    x = floats(x)
    near = np.minimum(x, _ASYMPTOTIC_FROM)
    ratio = special.i1e(near) / special.i0e(near)
    # 1 - R cancels as x grows, where its asymptotic series is exact to rounding.
    t = 1 / np.maximum(x, _ASYMPTOTIC_FROM)
    rest = t * (1 / 2 + t * (1 / 8 + t * (1 / 8 + t * (25 / 128 + t * (13 / 32 + t * 1073 / 1024)))))
    is_near = x < _ASYMPTOTIC_FROM
    return np.where(is_near, ratio, 1 - rest), np.where(is_near, 1 - ratio, rest)


@cache
def _debye_polynomials() -> list[FloatArray]:
    """The coefficients of U_j(p) / p^j in powers of p^2 (DLMF 10.41.9), highest j first."""
    p = Polynomial([0.0, 1.0])
    terms = [Polynomial([1.0])]
    for _ in range(_DEBYE_TERMS - 1):
        terms.append(p**2 * (1 - p**2) * terms[-1].deriv() / 2 + ((1 - 5 * p**2) * terms[-1]).integ() / 8)
    return [floats(term.coef[j::2]) for j, term in enumerate(terms)][::-1]


def _debye(u: FloatArray, log_u: FloatArray, k: FloatArray, lam: FloatArray) -> FloatArray:
    order = k - 1
    root_u = np.sqrt(u)
    root_lam = np.sqrt(lam)
    x = 2 * root_u * root_lam
    radius = np.hypot(order, x)
    p2 = (order / radius) ** 2
    total = np.zeros_like(u)
    for coefficients in _debye_polynomials():
        total = total / radius + np.polynomial.polynomial.polyval(p2, coefficients)
    gap = (u - lam) / np.maximum(root_u + root_lam, 1e-300)
    power = order * (log_u - np.log((order + radius) / 2))
    return floats(order**2 / (radius + x) - gap**2 + power + np.log(total / np.sqrt(2 * np.pi * radius)))


def _series(u: FloatArray, log_u: FloatArray, k: FloatArray, lam: FloatArray) -> FloatArray:
    product = lam * u
    total = np.ones_like(u)
    for j in range(_SERIES_TERMS, 1, -1):
        total = 1 + total * product / (j * (k + (j - 1)))
    return floats((k - 1) * log_u - u - lam - special.gammaln(k + 1) + np.log(k + total * product))


def log_noncentral_gamma(u: FloatArray, log_u: FloatArray, k: FloatArray, lam: FloatArray) -> FloatArray:
    """The log density of ncx2(2k, 2 lam) / 2 at u > 0. `log_u` is passed because u may have underflowed.

    scipy's scaled Bessel function underflows at large order and fails at large argument. So this uses the power
    series while order and argument are both small, and Debye's uniform expansion everywhere else.
    """
    if np.all(k == 1):
        root_u = np.sqrt(u)
        root_lam = np.sqrt(lam)
        gap = (u - lam) / np.maximum(root_u + root_lam, 1e-300)
        return floats(np.log(special.i0e(2 * root_u * root_lam)) - gap**2)
    arguments = np.broadcast_arrays(u, log_u, k, lam)
    large = np.hypot(k - 1, 2 * np.sqrt(lam) * np.sqrt(u)) >= _DEBYE_FROM
    result = np.empty(large.shape)
    for part, formula in ((large, _debye), (~large, _series)):
        if part.any():
            result[part] = formula(*(argument[part] for argument in arguments))
    return result


_I0_STEPS = 8192
_I0_KNEE = 2.0


@cache
def _i0_table() -> tuple[FloatArray, FloatArray]:
    """Values and differences of i0e(x) / sqrt(share), at equal steps of share = knee / (knee + x)."""
    share = np.linspace(1e-14, 1, _I0_STEPS + 1)
    values = special.i0e(_I0_KNEE / share - _I0_KNEE) / np.sqrt(share)
    return values, np.append(np.diff(values), 0)


def quick_i0e(x: FloatArray) -> FloatArray:
    """exp(-x) I0(x) for x >= 0, to 1e-8 and five times as fast as scipy's.

    >>> bool(abs(quick_i0e(np.array(3.0)) / special.i0e(3.0) - 1) < 1e-8)
    True
    """
    values, differences = _i0_table()
    share = _I0_KNEE / (_I0_KNEE + x)
    position = share * _I0_STEPS
    index = position.astype(np.intp)
    return floats((values.take(index) + (position - index) * differences.take(index)) * np.sqrt(share))
