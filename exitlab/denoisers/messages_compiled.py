"""Arithmetic on the means of messages, at the simulator's speed. Complex arrays are walked as pairs of reals."""

import numpy as np

from exitlab.base.arrays import Array, ComplexArray
from exitlab.base.jit import kernel


@kernel
def mean_square_distance(a: Array, b: Array) -> float:
    """The mean of |a - b|^2."""
    first = a.view(np.float64)
    second = b.view(np.float64)
    total = 0.0
    for i in range(first.size):
        total += (first[i] - second[i]) ** 2
    return total / a.size


@kernel
def mix(old: ComplexArray, new: ComplexArray, share: float) -> ComplexArray:
    """The point old + share (new - old). A share below 1 damps, and one above 1 gives an extrinsic mean."""
    start = old.view(np.float64)
    end = new.view(np.float64)
    return (start + share * (end - start)).view(np.complex128)
