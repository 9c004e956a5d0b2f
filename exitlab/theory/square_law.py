"""The square-law receiver as state evolution sees it.

In units where the prior variance nu is 1, the gain depends on a = |p| / sqrt(nu) and s = sigma / nu alone:

    g = a^2 / (2 a^2 + (1 + s^2) L(a, s)).

L lies between 1/2 and about 1 and is smooth on a compact square, so one small Chebyshev table serves every link
and gives both g and 1/2 - g to full relative accuracy. validation/gain_table.py generates it.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.polynomial import chebyshev

from exitlab.model import checks
from exitlab.model.arrays import FloatArray, floats

TABLE_PATH = Path(__file__).with_name("gain_table.npy")
_FIELD_KNEE = 1.5
_NOISE_KNEE = 1.5


@cache
def _table() -> FloatArray:
    return floats(np.load(TABLE_PATH))


def from_coordinates(field: float, noise: float) -> tuple[float, float]:
    """The (a, s) at a point of the table's square (-1, 1)^2."""
    s = _NOISE_KNEE * (1 + noise) / (1 - noise)
    return float(np.sqrt(_FIELD_KNEE * (1 + s * s) * (1 + field) / (1 - field))), s


@dataclass(frozen=True)
class SquareLaw:
    """The output channel Y = |W|^2 + sigma N(0, 1).

    >>> round(SquareLaw().gain(np.array(100.0), np.array(1.0)).item(), 4)
    0.5
    """

    sigma: float = 0.0

    def __post_init__(self) -> None:
        checks.number("sigma", self.sigma, 0)

    def gain(self, magnitude: FloatArray, variance: FloatArray) -> FloatArray:
        """E|E[W | Y] - p|^2 / variance, for W ~ CN(p, variance) and |p| = magnitude."""
        return self.gain_and_shortfall(magnitude, variance)[0]

    def gain_and_shortfall(self, magnitude: FloatArray, variance: FloatArray) -> tuple[FloatArray, FloatArray]:
        """g and 1/2 - g. At high SNR the fixed point hangs on the second, which subtraction would lose."""
        s = self.sigma / floats(variance)
        strength = floats(magnitude) ** 2 / (variance * (1 + s * s))
        table = _table()
        series = chebyshev.chebvander((s - _NOISE_KNEE) / (s + _NOISE_KNEE), len(table) - 1) @ table
        series = np.moveaxis(series, -1, 0).reshape(-1, *s.shape)
        factor = chebyshev.chebval((strength - _FIELD_KNEE) / (strength + _FIELD_KNEE), series, tensor=False)
        total = 2 * strength + factor
        return strength / total, factor / (2 * total)
