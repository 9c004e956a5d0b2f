"""Array types shared by every layer."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IntArray = NDArray[np.int64]
BitArray = NDArray[np.uint8]
Array = NDArray[Any]
"""Real or complex, as the constellation is."""


def floats(values: ArrayLike) -> FloatArray:
    """`values` as a float64 array, without a copy where it already is one."""
    return np.asarray(values, dtype=np.float64)


def abs2(values: Array) -> FloatArray:
    """Squared magnitude."""
    return floats(values.real**2 + values.imag**2 if np.iscomplexobj(values) else values**2)
