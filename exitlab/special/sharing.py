"""Evaluating one smooth, costly function at many points."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from exitlab.base.arrays import FloatArray

_NODES = chebyshev.chebpts2(20)
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, _NODES.size - 1))
_TOLERANCE = 2e-12
"""Just above the rounding noise of the quadratures, which a fit cannot get below."""
_FEWEST = 4 * _NODES.size
"""A panel with fewer points would save too little to risk a fit that fails."""


def evaluate_shared(function: Callable[[FloatArray], FloatArray], x: FloatArray) -> FloatArray:
    """`function(x)` for one-dimensional x, from Chebyshev panels wherever they meet 2e-12 max(1, |value|).

    A panel that misses the tolerance is cut in four, and one with few points is evaluated directly. So the result is
    never worse than the tolerance, and the cost never much above that of direct evaluation.
    """
    if x.size < 4 * _FEWEST:
        return function(x)
    order = np.argsort(x)
    ordered = x[order]
    result = np.empty(x.size)
    direct = np.ones(x.size, dtype=bool)
    panels = [(0, x.size)]
    while panels := [part for panel in panels for part in _quarters(*panel) if part[1] - part[0] >= _FEWEST]:
        low, high = ordered[np.array(panels) - [0, 1]].T
        nodes = np.clip(low[:, None] + (high - low)[:, None] * (_NODES + 1) / 2, low[:, None], high[:, None])
        values = function(nodes.ravel()).reshape(nodes.shape)
        series = values @ _FIT.T
        good = np.abs(series[:, -4:]).max(axis=1) <= _TOLERANCE * np.maximum(np.abs(values).min(axis=1), 1)
        for i in np.flatnonzero(good):
            span = slice(*panels[i])
            position = 2 * (ordered[span] - low[i]) / max(high[i] - low[i], 1e-300) - 1
            result[order[span]] = chebyshev.chebval(position, series[i])
            direct[span] = False
        panels = [panel for panel, done in zip(panels, good, strict=True) if not done]
    result[order[direct]] = function(ordered[direct])
    return result


def _quarters(start: int, stop: int) -> list[tuple[int, int]]:
    cuts = [start + (stop - start) * i // 4 for i in range(5)]
    return list(zip(cuts, cuts[1:], strict=False))
