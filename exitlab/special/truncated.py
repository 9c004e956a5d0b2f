"""Moments of a unit normal variable that is cut to an interval, with full accuracy in the tails."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from exitlab.base.arrays import FloatArray, floats
from exitlab.special.quadrature import gauss_legendre

_SERIES_FROM = 40.0
"""The closed form loses edge^4 in the variance, and from here on four terms of its series are good to 1e-9."""
_LOG_DROP = 40.0
"""An interval is followed until the density has fallen by this many nats."""
_NODES = 56


class Cut(NamedTuple):
    """The mean, measured from an `anchor` on or in the interval so that no digit is lost, and the variance."""

    anchor: FloatArray
    offset: FloatArray
    variance: FloatArray


def log_mills_ratio(edge: FloatArray) -> FloatArray:
    """The log of P(Z > edge) over the normal density at the edge."""
    above = np.log(math.sqrt(math.pi / 2) * special.erfcx(np.maximum(edge, 0) / math.sqrt(2)))
    below = special.log_ndtr(-edge) + edge**2 / 2 + math.log(2 * math.pi) / 2
    return floats(np.where(edge > 0, above, below))


def beyond(edge: FloatArray) -> tuple[FloatArray, FloatArray]:
    """E[Z - edge | Z > edge], and the variance of Z there.

    >>> [round(float(value), 6) for value in beyond(np.array(0.0))]
    [0.797885, 0.36338]
    """
    mean = np.exp(-log_mills_ratio(edge))
    excess = mean - edge
    small = 1 / np.maximum(edge, _SERIES_FROM)
    square = small**2
    is_far = edge > _SERIES_FROM
    return (
        np.where(is_far, small * (1 - square * (2 - square * (10 - 74 * square))), excess),
        np.where(is_far, square * (1 - square * (6 - square * (50 - 518 * square))), 1 - mean * excess),
    )


def between(low: FloatArray, high: FloatArray) -> Cut:
    """The moments of Z given low < Z < high. Either end may be infinite.

    >>> round(float(between(np.array(1e6), np.array(np.inf)).offset), 12)
    1e-06
    """
    anchor = np.clip(0, low, high)
    reach = 2 * _LOG_DROP / (np.abs(anchor) + np.sqrt(anchor**2 + 2 * _LOG_DROP))
    first = np.maximum(low - anchor, -reach)[..., None]
    last = np.minimum(high - anchor, reach)[..., None]
    nodes, weights = gauss_legendre(_NODES)
    steps = first + (last - first) * nodes
    weights = weights * np.exp(-steps * (anchor[..., None] + steps / 2))
    weights /= weights.sum(axis=-1, keepdims=True)
    offset = np.sum(weights * steps, axis=-1)
    return Cut(anchor, offset, np.sum(weights * (steps - offset[..., None]) ** 2, axis=-1))
