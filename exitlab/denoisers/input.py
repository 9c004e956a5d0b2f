"""The input denoiser: a symbol seen in Gaussian noise."""

import numpy as np
from numpy.typing import ArrayLike

from exitlab.denoisers.messages import Gaussian
from exitlab.model import checks
from exitlab.model.arrays import Array, FloatArray, abs2, floats
from exitlab.model.checks import InputError
from exitlab.model.constellation import Constellation
from exitlab.model.modulation import parse_modulation
from exitlab.special.quadrature import in_chunks


def log_posteriors(r: Array, variance: FloatArray | float, points: Array, probabilities: FloatArray) -> FloatArray:
    """log P(U = a | R = r), with the points a along a new last axis. No checks."""
    used = points[probabilities > 0]
    # Measuring from the nearest point keeps the differences between exponents exact when r lies far outside.
    nearest = used[np.argmin(abs2(used) - 2 * (r[..., None] * used.conj()).real, axis=-1)][..., None]
    step = points - nearest
    excess = np.maximum((step.conj() * (step - 2 * (r[..., None] - nearest))).real, 0)
    spread = floats(variance)[..., None] * (1 if np.iscomplexobj(points) else 2)
    with np.errstate(divide="ignore", over="ignore"):
        logs = np.log(probabilities) - excess / spread
    logs -= logs.max(axis=-1, keepdims=True)
    return floats(logs - np.log(np.exp(logs).sum(axis=-1, keepdims=True)))


def _checked(r: ArrayLike, variance: ArrayLike, modulation: str | Constellation, power: float) -> tuple[Array, ...]:
    constellation = parse_modulation(modulation)
    observed = checks.finite_array("r", r)
    if np.iscomplexobj(observed) and not constellation.is_complex:
        raise InputError("r must be real for a real constellation, got complex numbers")
    points = constellation.points * np.sqrt(checks.positive("power", power))
    observed, noise = checks.broadcast(r=observed, variance=checks.positive_array("variance", variance))
    return observed, noise, points, constellation.probabilities


def symbol_posteriors(
    r: ArrayLike, variance: ArrayLike, modulation: str | Constellation, power: float = 1.0
) -> FloatArray:
    """P(U = a | R = r) for each point a, along a new last axis. The model is that of `input_denoiser`.

    >>> symbol_posteriors(0.0, 1.0, "2-ASK-0").tolist()
    [0.5, 0.5]
    """
    return np.exp(log_posteriors(*_checked(r, variance, modulation, power)))


def input_denoiser(r: ArrayLike, variance: ArrayLike, modulation: str | Constellation, power: float = 1.0) -> Gaussian:
    """Posterior mean and variance of U given R = U + noise, entry by entry.

    U is the constellation scaled to E|U|^2 = `power`. The noise is N(0, variance) for a real constellation and
    CN(0, variance) for a complex one.

    >>> posterior = input_denoiser(0.5, 1.0, "2-ASK-0")    # the mean is tanh(r / variance)
    >>> round(float(posterior.mean), 6), round(float(posterior.variance), 6)
    (0.462117, 0.786448)
    """
    observed, noise, points, probabilities = _checked(r, variance, modulation, power)

    def moments(r: Array, variance: FloatArray) -> Array:
        weights = np.exp(log_posteriors(r, variance, points, probabilities))
        mean = weights @ points
        return np.stack([mean, np.sum(weights * abs2(points - mean[:, None]), axis=1)])

    mean, spread = in_chunks(moments, observed, noise, size=2**16 // points.size)
    return Gaussian(mean, spread.real)
