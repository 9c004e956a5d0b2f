"""Cubic splines on a small grid, as weights on its values.

scipy.interpolate gives the same curves, but it loads scipy.optimize, and the two would add a third to the time that
`exitlab predict` takes.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from exitlab.base.arrays import FloatArray, floats


def _end_condition(kind: str, widths: FloatArray) -> tuple[FloatArray, FloatArray]:
    """One equation at the first node: its coefficients on the first three curvatures, and on the first three values."""
    near, far = widths[:2]
    equations = {
        "not-a-knot": ([far, -(near + far), near], [0, 0, 0]),  # the first two pieces are one cubic
        "natural": ([1, 0, 0], [0, 0, 0]),  # no curvature
        "clamped": ([near / 3, near / 6, 0], [-1 / near, 1 / near, 0]),  # no slope
    }
    return floats(equations[kind][0]), floats(equations[kind][1])


class Axis:
    """Four or more rising nodes, with the kind of each end: "not-a-knot", "natural" or "clamped"."""

    def __init__(self, nodes: FloatArray, ends: tuple[str, str] = ("not-a-knot", "not-a-knot")) -> None:
        self._nodes = nodes
        self._widths = widths = np.diff(nodes)
        on_curvatures = np.zeros((nodes.size, nodes.size))
        on_values = np.zeros((nodes.size, nodes.size))
        for node in range(1, nodes.size - 1):  # the slope is continuous here
            left, right = widths[node - 1 : node + 1]
            on_curvatures[node, node - 1 : node + 2] = left / 6, (left + right) / 3, right / 6
            on_values[node, node - 1 : node + 2] = 1 / left, -1 / left - 1 / right, 1 / right
        on_curvatures[0, :3], on_values[0, :3] = _end_condition(ends[0], widths)
        on_curvatures[-1, :-4:-1], on_values[-1, :-4:-1] = _end_condition(ends[1], widths[::-1])
        self._curvatures = floats(np.linalg.solve(on_curvatures, on_values))

    def weights(self, x: FloatArray) -> FloatArray:
        """For each x, a row whose product with the values at the nodes is the spline there."""
        piece = np.searchsorted(self._nodes[1:-1], x)
        width = self._widths[piece]
        after = (x - self._nodes[piece]) / width
        before = 1 - after
        bend = -(width**2) / 6 * before * after
        weights = (bend * (1 + before))[:, None] * self._curvatures[piece]
        weights += (bend * (1 + after))[:, None] * self._curvatures[piece + 1]
        rows = np.arange(x.size)
        weights[rows, piece] += before
        weights[rows, piece + 1] += after
        return floats(weights)


def interpolate(axes: Sequence[Axis], values: FloatArray, *coordinates: ArrayLike) -> FloatArray:
    """The spline along the leading axes of `values`, at coordinates that broadcast. Its further axes come last."""
    first, *others = (floats(coordinate) for coordinate in np.broadcast_arrays(*coordinates))
    result = np.tensordot(axes[0].weights(first.ravel()), values, 1)
    for axis, coordinate in zip(axes[1:], others, strict=True):
        result = np.einsum("ij,ij...->i...", axis.weights(coordinate.ravel()), result)
    return floats(result.reshape(first.shape + values.shape[len(axes) :]))
