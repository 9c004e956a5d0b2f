"""The capacity of intensity modulation with one sample a symbol, under an average power limit."""

import math

import numpy as np
from scipy import special

from exitlab.model import checks
from exitlab.model.arrays import FloatArray
from exitlab.special.quadrature import gauss_legendre
from exitlab.theory.blahut_arimoto import Capacity, blahut_arimoto

MAX_SNR_DB = {"optical": 50.0, "electrical": 22.0}
_TOLERANCE = 5e-4


def _inputs(top: float) -> FloatArray:
    """Levels in noise deviations. The best input has distinct mass points near 0, so the grid is finest there."""
    levels = [0.0]
    while levels[-1] < top:
        levels.append(levels[-1] + min(0.08 + 0.012 * levels[-1], 1.0))
    return np.array(levels)


def imdd_capacity(snr_db: float, noise: str = "optical") -> Capacity:
    """Blahut-Arimoto on a grid of inputs. The rate is achievable; the upper bound holds for that grid.

    With optical noise the output is |x + CN(0, 1/2)| with E[x^2] <= SNR / 4, a Rice channel. With electrical noise
    it is x + N(0, 1) with x >= 0 and E[x] <= SNR.

    >>> round(imdd_capacity(14, "electrical").rate, 2)
    4.16
    """
    noise = checks.choice("noise", noise, MAX_SNR_DB)
    snr = 10 ** (checks.number(f"snr_db for {noise} Blahut-Arimoto", snr_db, -100, MAX_SNR_DB[noise]) / 10)
    if noise == "optical":
        x = _inputs(4.8 * math.sqrt(snr) + 9)[:, None]
        top = x[-1, 0] + 7
        nodes, weights = gauss_legendre(8, int(top / 4) + 1)
        y = top * nodes
        density = weights * y * np.exp(-((y - x) ** 2) / 2) * special.i0e(x * y)
    else:
        x = _inputs(12 * snr + 10)[:, None]
        density = np.exp(-((np.arange(-7, x[-1, 0] + 7, 0.6) - x) ** 2) / 2)
    density[density < 1e-30] = 0  # subnormal products would slow every step
    cost = x[:, 0] ** (2 if noise == "optical" else 1)
    return blahut_arimoto(density / density.sum(axis=1, keepdims=True), cost, snr, tolerance=_TOLERANCE)
