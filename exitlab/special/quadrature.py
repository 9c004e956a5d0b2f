"""Fixed quadrature rules, smooth look-up tables and chunked evaluation."""

from collections.abc import Callable
from functools import cache

import numpy as np

from exitlab.model.arrays import Array, FloatArray, floats


@cache
def gauss_legendre(order: int, panels: int = 1) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights of a composite Gauss-Legendre rule on [0, 1].

    >>> nodes, weights = gauss_legendre(3, panels=2)
    >>> round(float(weights @ nodes**4), 12)
    0.2
    """
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (np.arange(panels)[:, None] + (nodes + 1) / 2).ravel() / panels, np.tile(weights / (2 * panels), panels)


def in_chunks(function: Callable[..., Array], *arrays: Array, size: int) -> Array:
    """Apply `function` to slices of equal-shaped arrays, so that its work arrays stay small enough for the cache.

    The function's last axis runs over the slice; leading axes are kept.
    """
    flat = [array.reshape(-1) for array in arrays]
    starts = range(0, max(flat[0].size, 1), size)
    result = np.concatenate([function(*(a[start : start + size] for a in flat)) for start in starts], axis=-1)
    return result.reshape(result.shape[:-1] + arrays[0].shape)


class UniformTable:
    """Piecewise quintic interpolation of samples on a uniform grid, held constant outside [low, high].

    Each piece passes through its six nearest samples, so the two samples at either end only support the others.
    """

    _FIT = np.linalg.inv(np.vander(np.arange(-2.0, 4.0)))

    def __init__(self, grid: FloatArray, values: FloatArray) -> None:
        self.low, self.high = float(grid[2]), float(grid[-3])
        self._step = (self.high - self.low) / (grid.size - 5)
        self._coefficients = self._FIT @ np.lib.stride_tricks.sliding_window_view(values, 6).T

    def __call__(self, x: FloatArray) -> FloatArray:
        position = (np.clip(x, self.low, self.high) - self.low) / self._step
        piece = np.minimum(position.astype(np.intp), self._coefficients.shape[1] - 1)
        position = position - piece
        result = self._coefficients[0][piece]
        for row in self._coefficients[1:]:
            result = result * position + row[piece]
        return floats(result)
