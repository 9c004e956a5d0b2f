"""The exponential and the logarithm for compiled loops. The C library's keep a loop from vectorising; these do not."""

import math

import numpy as np

from exitlab.base.jit import inlined

LEAST_EXPONENT = -700.0
"""The exponential of this is still a normal number."""

_LN2 = math.log(2)
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(13, -1, -1))
"""Taylor's coefficients, highest first. Up to |x| = ln(2) / 2 they leave an error of 4e-18."""
_ARTANH_SERIES = tuple(1 / power for power in range(19, 0, -2))
"""Those of artanh(x) / x in x^2. Up to |x| = 0.172 they leave 2e-17."""


@inlined
def exp(x: float) -> float:
    """e^x as 2^k e^(x - k ln 2), for x from `LEAST_EXPONENT` to 700. It is as exact as x itself is."""
    doublings = np.floor(x / _LN2 + 0.5)
    rest = x - doublings * _LN2
    series = 0.0
    for coefficient in _EXP_SERIES:
        series = series * rest + coefficient
    bits = np.int64((np.int64(np.int32(doublings)) + _EXPONENT_BIAS) << _MANTISSA_BITS)
    return float(series * bits.view(np.float64))


@inlined
def log(x: float) -> float:
    """ln(x) for a positive normal x = 2^k m with m near 1, from ln(m) = 2 artanh((m - 1) / (m + 1))."""
    bits = np.float64(x).view(np.int64)
    doublings = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
    mantissa = np.int64(bits - (doublings << _MANTISSA_BITS)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    series = 0.0
    for coefficient in _ARTANH_SERIES:
        series = series * (ratio * ratio) + coefficient
    return float(2 * ratio * series + np.int32(doublings) * _LN2)
