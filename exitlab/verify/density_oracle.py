"""The posterior moments of any factor times a Gaussian message, by Bayes' rule in mpmath."""

import math
from typing import Any, NamedTuple

import numpy as np
from mpmath import fp, mp
from scipy import special

from exitlab.base.errors import InputError
from exitlab.verify import scouting
from exitlab.verify.factors import Factor, Piece
from exitlab.verify.mp_quadrature import gauss_rule

_DIGITS = 40
"""The logs of the weights reach 1e16, and a variance is a difference that can lose 18 digits."""
_NEGLIGIBLE_LOG = 120.0
_BESSEL_SERIES_FROM = 60


class Moments(NamedTuple):
    """The posterior mean and variance, and a bound on the third absolute central moment."""

    mean: complex
    variance: float
    third: float


class _Term(NamedTuple):
    """A part of the posterior: the log of its weight, its mean, and its own variance."""

    log_weight: Any
    mean: Any
    variance: Any = 0


def _scaled_bessels(x: Any) -> tuple[Any, Any]:
    """exp(-x) times I0(x) and I1(x). For large x, mpmath is slow and Hankel's series is exact to 1e-30."""
    if x < _BESSEL_SERIES_FROM:
        return mp.besseli(0, x) * mp.exp(-x), mp.besseli(1, x) * mp.exp(-x)
    zeroth = first = term = mp.one
    for k in range(1, 2 * _BESSEL_SERIES_FROM):
        term *= (2 * k - 1) ** 2 / (8 * k * x)
        zeroth += term
        first -= term * (2 * k + 1) / (2 * k - 1)
        if term < 1e-30:
            break
    root = mp.sqrt(2 * mp.pi * x)
    return zeroth / root, first / root


def _ring(radius: Any, log_weight: Any, centre: complex, variance: float) -> _Term:
    """The message, averaged around a circle."""
    magnitude = abs(mp.mpmathify(centre))
    zeroth, first = _scaled_bessels(2 * radius * magnitude / variance)
    mean = radius * first / zeroth
    log_message = mp.log(zeroth) - (radius - magnitude) ** 2 / variance
    return _Term(log_weight + log_message, mean * (mp.sign(mp.mpmathify(centre))), radius**2 - mean**2)


def _spike_terms(factor: Factor, centre: complex, variance: float, is_complex: bool) -> list[_Term]:
    if factor.has_rings:
        return [_ring(mp.mpf(radius), math.log(weight), centre, variance) for radius, weight in factor.spikes]
    if not factor.spikes:
        return []
    spread = variance if is_complex else 2 * variance
    values, weights = map(np.array, zip(*factor.spikes, strict=True))
    rough = np.log(weights) - np.abs(values - centre) ** 2 / spread
    counts = rough >= rough.max() * (1 + 1e-12) - _NEGLIGIBLE_LOG
    spikes = [
        (mp.mpmathify(value), weight)
        for value, weight in zip(values[counts].tolist(), weights[counts].tolist(), strict=True)
    ]
    return [_Term(math.log(weight) - abs(value - centre) ** 2 / spread, value) for value, weight in spikes]


def _piece_terms(piece: Piece, centre: complex, variance: float, is_complex: bool) -> list[_Term]:
    position = abs(centre) if is_complex else centre.real

    def outline(x: float) -> float:
        if not is_complex:
            return float(piece.log(fp, x) - (x - position) ** 2 / (2 * variance))
        around = x * special.i0e(2 * x * position / variance)
        return float(piece.log(fp, x) + math.log(around) - (x - position) ** 2 / variance) if x > 0 else -math.inf

    low = 0.0 if is_complex else piece.low
    panels = scouting.find_panels(outline, piece.hints, position, math.sqrt(variance), low, piece.high)
    rule = [node for panel in panels for node in gauss_rule(panel, scouting.ORDER)]
    if is_complex:
        return [_ring(x, mp.log(2 * mp.pi * x * weight) + piece.log(mp, x), centre, variance) for x, weight in rule]
    return [_Term(mp.log(weight) + piece.log(mp, x) - (x - position) ** 2 / (2 * variance), x) for x, weight in rule]


def moments(factor: Factor, centre: complex, variance: float, is_complex: bool) -> Moments:
    """The moments of X under the factor times N(centre, variance), or times CN(centre, variance)."""
    with mp.workdps(_DIGITS):
        terms = _spike_terms(factor, centre, variance, is_complex)
        for piece in factor.pieces:
            terms += _piece_terms(piece, centre, variance, is_complex)
        if not terms:
            raise InputError(f"the density is 0 everywhere near {centre:g}")
        top = max(term.log_weight for term in terms)
        weights = [mp.exp(term.log_weight - top) for term in terms]
        total = mp.fsum(weights)
        mean = mp.fdot(weights, [term.mean for term in terms]) / total
        squares = [abs(term.mean - mean) ** 2 + term.variance for term in terms]
        spread = mp.fdot(weights, squares) / total
        fourth = mp.fdot(weights, [square**2 for square in squares]) / total
        return Moments(complex(mean), float(spread), float(mp.sqrt(spread * fourth)))
