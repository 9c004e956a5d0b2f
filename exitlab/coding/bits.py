"""Checking arrays of bits."""

import numpy as np
from numpy.typing import ArrayLike

from exitlab.base import checks
from exitlab.base.arrays import BitArray
from exitlab.base.errors import InputError


def check_bits(name: str, values: ArrayLike, shape: tuple[int, ...] | None) -> BitArray:
    """Zeros and ones, in the given shape if there is one."""
    given = values if isinstance(values, np.ndarray) and values.dtype.kind in "bu" else checks.real_array(name, values)
    wrong = (given != 0) & (given != 1)
    if wrong.any():
        raise InputError(f"{name} must be bits, 0 or 1, got {checks.show(given[wrong].flat[0])}")
    if shape is not None and given.shape != shape:
        raise InputError(f"{name} must have shape {shape}, got {given.shape}")
    return np.ascontiguousarray(given, np.uint8)
