"""Roots of smooth functions within short brackets, from one evaluation of each at a few points."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from exitlab.base.arrays import BoolArray, FloatArray, floats

NODES = chebyshev.chebpts2(7)
"""From -1 to 1. Across half a unit of position, a polynomial through them holds the drift to about 1e-8 of its
change."""
LEAST_NARROWING = 2 / float(np.diff(NODES).max())
"""The bracket between two neighbouring nodes is shorter than the whole by this factor or more."""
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


def narrowed(position: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each row, the first two neighbouring nodes between which its values change their sign."""
    rows = np.arange(len(values))
    first = np.argmax((values[:, 1:] < 0) != (values[:, :-1] < 0), axis=1)
    return position[rows, first], position[rows, first + 1]


def interpolated_roots(values: FloatArray, leeway: float = 1.0) -> Roots:
    """For rows of values at `NODES` that change their sign between the two ends. `leeway` scales the tolerance."""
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
        is_accurate = (error < leeway * _SMOOTH) & (np.abs(place) <= 1)
        return Roots(place, floats(place[:, None] ** _POWERS @ _TO_POWERS.T), is_accurate)
