"""The input denoiser: a symbol seen in Gaussian noise."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from exitlab.base import checks
from exitlab.base.arrays import Array, FloatArray, abs2, floats
from exitlab.base.errors import InputError
from exitlab.denoisers.messages import Gaussian
from exitlab.model.constellation import Constellation
from exitlab.model.modulation import parse_modulation
from exitlab.special.quadrature import in_chunks

_ENTRIES_A_CHUNK = 2**16
"""Observations times points that are worked on at once, so that the work arrays stay in the cache."""


def log_posteriors(r: Array, variance: FloatArray | float, points: Array, probabilities: FloatArray) -> FloatArray:
    """The log of P(U = a | R = r), with the points a along a new last axis. No checks."""
    used = points[probabilities > 0]
    # Measuring from the nearest point keeps the differences between exponents exact when r lies far outside.
    remoteness = abs2(used) - 2 * (r[..., None] * used.conj()).real
    nearest = used[np.argmin(remoteness, axis=-1)][..., None]
    step = points - nearest
    excess = np.maximum((step.conj() * (step - 2 * (r[..., None] - nearest))).real, 0)
    spread = floats(variance)[..., None] * (1 if np.iscomplexobj(points) else 2)
    with np.errstate(divide="ignore", over="ignore"):
        logs = np.log(probabilities) - excess / spread
    logs -= logs.max(axis=-1, keepdims=True)
    return floats(logs - np.log(np.exp(logs).sum(axis=-1, keepdims=True)))


class _Problem(NamedTuple):
    """The checked arguments of a public function, in the order that `log_posteriors` takes them."""

    r: Array
    variance: FloatArray
    points: Array
    probabilities: FloatArray


def _checked(r: ArrayLike, variance: ArrayLike, modulation: str | Constellation, power: float) -> _Problem:
    constellation = parse_modulation(modulation)
    observed = checks.finite_array("r", r)
    if np.iscomplexobj(observed) and not constellation.is_complex:
        raise InputError("r must be real for a real constellation, got complex numbers")
    points = constellation.points * np.sqrt(checks.positive("power", power))
    observed, noise = checks.broadcast(r=observed, variance=checks.positive_array("variance", variance))
    return _Problem(observed, noise, points, constellation.probabilities)


def symbol_posteriors(
    r: ArrayLike, variance: ArrayLike, modulation: str | Constellation, power: float = 1.0
) -> FloatArray:
    """The probability of each point a, given the symbol in Gaussian noise (the paper's decoding metric, Section V-B).

    P(U = a | R = r) is proportional to P(a) exp(-|r - a|^2 / (2 variance)), without the 2 for complex points.

    Args:
        r: The observations, which may be complex only if the constellation is.
        variance: The variance of the noise, in the unit of `power`. It broadcasts with `r`.
        modulation: A name such as "16-ASK-0.2", or a `Constellation`.
        power: The mean power E|U|^2 to which the constellation is scaled.

    Returns:
        The probabilities, with the points along a new last axis.

    Raises:
        InputError: If a value is not finite, a variance is not positive, or the shapes do not broadcast.

    Examples:
        >>> symbol_posteriors(0.0, 1.0, "2-ASK-0").tolist()
        [0.5, 0.5]
    """
    return np.exp(log_posteriors(*_checked(r, variance, modulation, power)))


def input_denoiser(r: ArrayLike, variance: ArrayLike, modulation: str | Constellation, power: float = 1.0) -> Gaussian:
    """The posterior mean and variance of a symbol U given R = U + Gaussian noise (the paper's Table II).

    These are the moments of `symbol_posteriors`. The noise is real for a real constellation, and circular complex for a
    complex one.

    Args:
        r: The observations, which may be complex only if the constellation is.
        variance: The variance of the noise, in the unit of `power`. It broadcasts with `r`.
        modulation: A name such as "16-ASK-0.2", or a `Constellation`.
        power: The mean power E|U|^2 to which the constellation is scaled.

    Returns:
        The mean and the variance for each observation.

    Raises:
        InputError: If a value is not finite, a variance is not positive, or the shapes do not broadcast.

    Examples:
        >>> posterior = input_denoiser(0.5, 1.0, "2-ASK-0")    # the mean is tanh(r / variance)
        >>> round(float(posterior.mean), 6), round(float(posterior.variance), 6)
        (0.462117, 0.786448)
    """
    observed, noise, points, probabilities = _checked(r, variance, modulation, power)

    def moments(r: Array, variance: FloatArray) -> Array:
        weights = np.exp(log_posteriors(r, variance, points, probabilities))
        mean = weights @ points
        return np.stack([mean, np.sum(weights * abs2(points - mean[:, None]), axis=1)])

    mean, spread = in_chunks(moments, observed, noise, size=_ENTRIES_A_CHUNK // points.size)
    return Gaussian(mean, spread.real)
