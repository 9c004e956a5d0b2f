"""The capacity of intensity modulation with one sample a symbol, under an average power limit."""

import math

import numpy as np
from scipy import special

from exitlab.base import checks
from exitlab.base.arrays import FloatArray
from exitlab.design.blahut_arimoto import Capacity, blahut_arimoto
from exitlab.special.quadrature import gauss_legendre

MAX_SNR_DB = {"optical": 50.0, "electrical": 22.0}
_TOLERANCE = 5e-4
"""In bpcu. The grid of inputs costs about as much."""
_NOISE_REACH = 7
"""Outputs go this many noise deviations beyond the inputs."""
_NEGLIGIBLE_DENSITY = 1e-30
"""Smaller values become 0, since subnormal products would slow every step."""


def _inputs(top: float) -> FloatArray:
    """A column of levels in noise deviations. The best input has distinct mass points near 0, so it is finest there."""
    levels = [0.0]
    while levels[-1] < top:
        levels.append(levels[-1] + min(0.08 + 0.012 * levels[-1], 1.0))
    return np.array(levels)[:, None]


def _rice_channel(snr: float) -> tuple[FloatArray, FloatArray]:
    """Unnormalised transitions, and the power of each input. The best input is nearly Gaussian, so 4.8 RMS cover it."""
    amplitude = _inputs(4.8 * math.sqrt(snr) + 9)
    top = amplitude[-1, 0] + _NOISE_REACH
    nodes, weights = gauss_legendre(8, int(top / 4) + 1)
    y = top * nodes
    return weights * y * np.exp(-((y - amplitude) ** 2) / 2) * special.i0e(amplitude * y), amplitude[:, 0] ** 2


def _intensity_channel(snr: float) -> tuple[FloatArray, FloatArray]:
    """The same for a Gaussian channel. The best input is nearly exponential, so 12 means cover it."""
    intensity = _inputs(12 * snr + 10)
    y = np.arange(-_NOISE_REACH, intensity[-1, 0] + _NOISE_REACH, 0.6)
    return np.exp(-((y - intensity) ** 2) / 2), intensity[:, 0]


def imdd_capacity(snr_db: float, noise: str = "optical") -> Capacity:
    """Blahut-Arimoto on a grid of inputs. The rate is achievable; the upper bound holds for that grid.

    With optical noise the output is |x + CN(0, 1/2)| with E[x^2] <= SNR / 4, a Rice channel. With electrical noise
    it is x + N(0, 1) with x >= 0 and E[x] <= SNR.

    >>> round(imdd_capacity(14, "electrical").rate, 2)
    4.16
    """
    noise = checks.choice("noise", noise, MAX_SNR_DB)
    snr = 10 ** (checks.number(f"snr_db for {noise} Blahut-Arimoto", snr_db, -100, MAX_SNR_DB[noise]) / 10)
    density, cost = _rice_channel(snr) if noise == "optical" else _intensity_channel(snr)
    density[density < _NEGLIGIBLE_DENSITY] = 0
    return blahut_arimoto(density / density.sum(axis=1, keepdims=True), cost, snr, tolerance=_TOLERANCE)
