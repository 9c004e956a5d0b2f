"""Calling a user's log density or log likelihood."""

from collections.abc import Callable
from typing import Any

import numpy as np

from exitlab.base import checks
from exitlab.base.arrays import Array, FloatArray, floats
from exitlab.base.errors import InputError

_TURNS = np.exp(1j * np.array([0.7, 2.1, -1.9]))
"""Phases at which a circular function is tried."""


class OwnFunction:
    """A user's function of real or complex arrays, whose values are checked. It may also take single numbers only."""

    def __init__(self, function: Callable[..., Any], name: str, *arguments: str) -> None:
        if not callable(function):
            raise InputError(f"{name} must be a function of {' and '.join(arguments)}, got {checks.show(function)}")
        self.function = function
        self._name = name
        self._arguments = arguments

    def __call__(self, *arrays: Array) -> FloatArray:
        """The logs, in the common shape of the arrays. They are finite or minus infinity."""
        arrays = tuple(np.broadcast_arrays(*arrays))
        try:
            with np.errstate(all="ignore"):
                values = np.broadcast_to(self._values([array.ravel() for array in arrays]), arrays[0].size)
        except Exception as error:
            raise InputError(f"{self._name} failed on an array of points: {type(error).__name__}: {error}") from error
        if values.dtype.kind not in "iuf":
            raise InputError(f"{self._name} must return real numbers, got {checks.show(values[0])}")
        bad = np.flatnonzero(~(values < np.inf))
        if bad.size:
            point = zip(self._arguments, arrays, strict=True)
            where = ", ".join(f"{name} = {array.flat[bad[0]]:.6g}" for name, array in point)
            allowed = "it must be finite, or -inf where the density is 0"
            raise InputError(
                f"{self._name} returned {'NaN' if np.isnan(values[bad[0]]) else 'inf'} at {where}; {allowed}"
            )
        return floats(values).reshape(arrays[0].shape)

    def _values(self, arrays: list[Array]) -> Array:
        try:
            return np.asarray(self.function(*arrays))
        except (TypeError, ValueError):
            return np.array(
                [self.function(*point) for point in zip(*(array.tolist() for array in arrays), strict=True)]
            )

    def require_circular(self, advice: str, *arrays: Array) -> None:
        """Refuse a function that depends on the phase of its last argument."""
        *others, magnitude = arrays
        plain = np.exp(self(*others, magnitude + 0j))
        for turn in _TURNS:
            change = np.abs(np.exp(self(*others, magnitude * turn)) - plain)
            if change.mean() > 1e-6 * plain.mean():
                raise InputError(
                    f"{self._name} must depend on |{self._arguments[-1]}| alone, if that is complex; {advice}"
                )
