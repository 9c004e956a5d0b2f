"""Roots of smooth functions within short brackets, from one evaluation of each at a few points."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from exitlab.base.arrays import BoolArray, FloatArray, floats

NODES = chebyshev.chebpts2(7)
"""From -1 to 1. Across half a unit of position, a polynomial through them holds the drift to about 1e-8 of its
change."""
_POWERS = np.arange(NODES.size)
_TO_POWERS = np.linalg.inv(NODES[:, None] ** _POWERS).T
_TO_HIGHEST = np.linalg.inv(chebyshev.chebvander(NODES, NODES.size - 1)).T[:, -1]
_NEWTON_STEPS = 3
_SMOOTH = 4e-6
"""The highest Chebyshev term, and the last Newton step, may move the root by this share of half the bracket."""


class Roots(NamedTuple):
    """Each root from -1 to 1, the weights that interpolate values at `NODES` there, and whether it can be trusted."""

    place: FloatArray
    weights: FloatArray
    is_accurate: BoolArray


def interpolated_roots(values: FloatArray) -> Roots:
    """For rows of values at `NODES` that change their sign between the two ends."""
    coefficients = values @ _TO_POWERS
    derivative = coefficients[:, 1:] * _POWERS[1:]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        place = (values[:, 0] + values[:, -1]) / (values[:, 0] - values[:, -1])
        for _ in range(_NEWTON_STEPS):
            powers = place[:, None] ** _POWERS
            slope = np.einsum("ij,ij->i", derivative, powers[:, :-1])
            step = np.einsum("ij,ij->i", coefficients, powers) / slope
            place = place - step
        error = np.abs(values @ _TO_HIGHEST / slope) + step**2
        return Roots(place, floats(place[:, None] ** _POWERS @ _TO_POWERS.T), (error < _SMOOTH) & (np.abs(place) <= 1))
