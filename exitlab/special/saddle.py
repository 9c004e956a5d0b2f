"""The saddle point of Z = U + s N(0, 1), where U = ncx2(2k, 2 lam) / 2.

This is the generalized chi-square with scale 1/2. Its cumulant generating function, written in v = 1 - t > 0, is

    K = -k log v + lam (1 - v) / v + s^2 (1 - v)^2 / 2.
"""

import numpy as np

from exitlab.base.arrays import FloatArray, floats
from exitlab.base.errors import ConvergenceError

_NEWTON_STEPS = 80


def cumulant(t: FloatArray, v: FloatArray, k: FloatArray, lam: FloatArray, s: FloatArray) -> FloatArray:
    """K, from both t and v = 1 - t, since either may be the small one."""
    log_v = np.where(np.abs(t) < 0.5, np.log1p(-np.minimum(t, 0.5)), np.log(v))
    return floats(lam * t / v - k * log_v + (s * t) ** 2 / 2)


def tilted_moments(v: FloatArray, k: FloatArray, lam: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Mean and standard deviation of U tilted by exp(tU). So K' = mean + s^2 t and K'' = deviation^2 + s^2."""
    return (k + lam / v) / v, np.sqrt(k + 2 * lam / v) / v


def saddle_point(z: FloatArray, k: FloatArray, lam: FloatArray, s: FloatArray) -> FloatArray:
    """The v at which K' = z. Needs s > 0 or z > 0.

    K' falls and is convex in v, so Newton's method rises to the root from any point below it. The start is the
    larger of two lower bounds, one from each pole. Cardano's formula would lose every digit at extreme arguments.
    """
    excess = z - s * s
    root = np.hypot(excess, 2 * s * np.sqrt(k))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        from_k = np.where(excess > 0, 2 * k / (root + excess), (root - excess) / (2 * s * s))
        from_lam = np.fmin(np.sqrt(lam) / np.sqrt(2 * np.abs(np.maximum(excess, 0))), np.cbrt(lam / (2 * s * s)))
    v = np.maximum(from_k, np.where(lam > 0, from_lam, 0))
    for _ in range(_NEWTON_STEPS):
        mean, deviation = tilted_moments(v, k, lam)
        spread = np.hypot(deviation, s)
        step = (mean - excess - s * s * v) / spread / spread
        v = v + step
        if np.all(step <= 1e-9 * v):
            return floats(v)
    raise ConvergenceError("the saddle point was not found: the arguments exceed the range of floating point")


def log_saddle_density(z: FloatArray, k: FloatArray, lam: FloatArray, s: FloatArray) -> FloatArray:
    """K - t z - log(2 pi K'') / 2 at the saddle point."""
    v = saddle_point(z, k, lam, s)
    spread = np.hypot(tilted_moments(v, k, lam)[1], s)
    return floats(cumulant(1 - v, v, k, lam, s) - (1 - v) * z - np.log(spread) - np.log(2 * np.pi) / 2)


def log_saddle_ratio(extra: int, pull: FloatArray, noise: FloatArray) -> FloatArray:
    """log(v^extra f[1 + extra] / f[1]), for saddle-point densities f[k] and the saddle point v of f[1].

    It depends on pull = lam / v and noise = (s v)^2 alone. Solving for the relative shift of the saddle point keeps
    full precision where subtracting two log densities would keep none.
    """
    shift = np.zeros_like(pull)
    for _ in range(8):
        q = 1 / (1 + shift)
        residual = (extra - shift) * q - pull * shift * (2 + shift) * q * q - noise * shift
        shift = shift + residual / ((1 + extra + 2 * pull * q) * q * q + noise)
    q = 1 / (1 + shift)
    exponent = shift - (1 + extra) * np.log1p(shift) + shift**2 * (pull * q + noise / 2)
    curvature = (extra - shift * (2 + shift)) * q * q - 2 * pull * shift * (3 + shift * (3 + shift)) * q**3
    return floats(exponent - np.log1p(curvature / (1 + 2 * pull + noise)) / 2)
