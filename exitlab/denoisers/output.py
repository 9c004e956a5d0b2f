"""The output denoiser: a complex Gaussian field seen through a square law."""

import numpy as np
from numpy.typing import ArrayLike

from exitlab.base import checks
from exitlab.base.arrays import FloatArray
from exitlab.base.errors import InputError
from exitlab.denoisers.messages import Gaussian
from exitlab.special.bessel import bessel_ratio
from exitlab.special.convolution import CHUNK, posterior_nodes
from exitlab.special.quadrature import in_chunks
from exitlab.special.saddle import log_saddle_ratio, saddle_point

METHODS = ("exact", "saddle-point")
_NEGLIGIBLE_NOISE = 1e-100
"""Below this sigma / variance the noise changes no digit, and its square would soon underflow."""

# The helpers take W ~ CN(a, 1) with a >= 0, and z = |W|^2 + s N(0, 1). They return the posterior mean and variance.


def _noiseless(z: FloatArray, a: FloatArray) -> FloatArray:
    ratio, rest = bessel_ratio(2 * np.sqrt(z) * a)
    return np.stack([np.sqrt(z) * ratio, z * rest * (1 + ratio)])


def _exact(z: FloatArray, a: FloatArray, s: FloatArray) -> FloatArray:
    """The noiseless moments, averaged over the intensity by the law of total variance.

    The paper's difference of second moments is the same number, but cancels when the variance is far below a^2.
    """
    result = np.empty((2, z.size))
    for nodes in posterior_nodes(z, np.ones_like(z), a * a, s):
        weights = nodes.weights / nodes.weights.sum(axis=1, keepdims=True)
        means, variances = _noiseless(nodes.u, a[nodes.rows, None])
        mean = np.sum(weights * means, axis=1)
        result[:, nodes.rows] = mean, np.sum(weights * (variances + (means - mean[:, None]) ** 2), axis=1)
    return result


def _saddle(z: FloatArray, a: FloatArray, s: FloatArray) -> FloatArray:
    """Mean a f4/f2 and variance (f4 + a^2 f6)/f2 - mean^2, from saddle-point densities with 2, 4 and 6 degrees."""
    v = saddle_point(z, np.ones_like(z), a * a, s)
    first, second = (log_saddle_ratio(extra, a * a / v, (s * v) ** 2) for extra in (1, 2))
    ratio = np.exp(first) / v
    return np.stack([a * ratio, ratio + (a * ratio) ** 2 * np.expm1(second - 2 * first)])


def output_denoiser(
    y: ArrayLike, p: ArrayLike, variance: ArrayLike, sigma: ArrayLike = 0.0, method: str = "exact"
) -> Gaussian:
    """The posterior mean and variance of W ~ CN(p, variance) given y = |W|^2 + sigma N(0, 1) (the paper's Appendix D).

    Where sigma = 0, both methods use the closed form. With R = I1/I0(2 sqrt(y) |p| / variance), the mean is
    sqrt(y) R p/|p| and the variance is y (1 - R^2). All arrays broadcast.

    Args:
        y: The measured intensities. They must not be negative where sigma is 0.
        p: The prior means of the field, in the square root of the unit of y.
        variance: The prior variances, in the unit of y.
        sigma: The standard deviation of the electrical noise, in the unit of y.
        method: "exact" integrates over the true intensity, and "saddle-point" is the paper's approximation (Appendix
            E).

    Returns:
        The complex mean and the variance for each sample.

    Raises:
        InputError: If a value is out of range, or the shapes do not broadcast.

    Examples:
        >>> posterior = output_denoiser(y=1.0, p=1j, variance=1.0)
        >>> round(float(posterior.mean.imag), 6), round(float(posterior.variance), 6)
        (0.697775, 0.513111)
    """
    noisy_formula = _exact if checks.choice("method", method, METHODS) == "exact" else _saddle
    y, p, variance, sigma = checks.broadcast(
        y=checks.real_array("y", y),
        p=checks.finite_array("p", p),
        variance=checks.positive_array("variance", variance),
        sigma=checks.real_array("sigma", sigma, 0),
    )
    impossible = (y < 0) & (sigma == 0)
    if impossible.any():
        raise InputError(f"y must be at least 0 where sigma is 0, got {y[impossible].flat[0]:g}")

    def moments(z: FloatArray, a: FloatArray, s: FloatArray) -> FloatArray:
        noisy = s > _NEGLIGIBLE_NOISE
        result = np.empty((2, z.size))
        result[:, ~noisy] = _noiseless(z[~noisy].clip(0), a[~noisy])
        if noisy.any():
            result[:, noisy] = noisy_formula(z[noisy], a[noisy], s[noisy])
        return result

    unit = np.sqrt(variance)
    mean, spread = in_chunks(moments, y / variance, np.abs(p) / unit, sigma / variance, size=CHUNK)
    return Gaussian(mean * unit * np.exp(1j * np.angle(p)), spread * variance)
