"""MMSE, equivocation and error rate of a finite alphabet in Gaussian noise of unit variance in each dimension.

The trapezoidal rule converges geometrically here. Its step follows the decision boundaries, which are 1/d wide
between points a distance d apart.
"""

import math

import numpy as np
from scipy import special

from exitlab.model.arrays import Array, ComplexArray, FloatArray, abs2, floats

_PAIRS_FROM = 7.0
_TERMS = 14
_FACTORIALS = special.factorial(np.arange(_TERMS))


def _logs(mmse: float, equivocation: float) -> tuple[float, float]:
    return math.log(max(mmse, 1e-300)), math.log(max(equivocation, 1e-300))


def log_real_integrals(gaps: FloatArray, probabilities: FloatArray) -> tuple[float, float]:
    """The logs of the MMSE and of the equivocation H(X|Y) in nats, for sorted real points that are `gaps` apart."""
    # An improbable point no longer keeps its two neighbours from being confused with each other.
    if gaps.min() ** 2 > _PAIRS_FROM**2 + np.abs(np.diff(np.log(probabilities), 2)).max(initial=0):
        return _log_pair_integrals(gaps, probabilities)
    widest = min(float(gaps.max()), 10.0)
    step, reach = min(0.6, 1.0 / widest), 7.3 + widest / 4
    half = int(reach / step) + 1
    # Points that do not overlap may be moved closer without effect, which bounds the length of the grid.
    position = np.concatenate([[0], np.cumsum(np.minimum(gaps, 2 * reach + 2))]) / step
    nearest, window = np.rint(position), np.arange(-half, half + 1)
    shift, grid = (position - nearest) * step, window * step
    weights = probabilities * (step / math.sqrt(2 * math.pi))

    # exp(-(shift - grid)^2 / 2) as a power series in the shift, so that points in one cell are summed first.
    first = np.flatnonzero(np.diff(nearest, prepend=-1))
    moments = np.add.reduceat(np.vander(shift, _TERMS + 1, True) * (weights * np.exp(-(shift**2) / 2))[:, None], first)
    kernel = (np.vander(grid, _TERMS, True) / _FACTORIALS).T * np.exp(-(grid**2) / 2)
    cell = (nearest[first].astype(np.intp)[:, None] + (window + half)).ravel()
    marginal = np.maximum(np.bincount(cell, (moments[:, :-1] @ kernel).ravel()), 1e-300)
    pull = np.bincount(cell, (moments[:, 1:] @ kernel - moments[:, :-1] @ (kernel * grid)).ravel())
    mmse = 1 - np.sum(pull * (pull / marginal))
    if mmse > 1e-4:
        output_entropy = -np.sum(marginal * np.log(marginal / step))
        information = output_entropy - math.log(2 * math.pi * math.e) / 2
        return _logs(mmse, -probabilities @ np.log(probabilities) - information)

    # Those two differences cancel here, so sum positive terms point by point.
    cell, offset = (nearest.astype(np.intp)[:, None] + (window + half)).ravel(), shift[:, None] - grid
    joint = (weights[:, None] * np.exp(-(offset**2) / 2)).ravel()
    marginal = np.maximum(np.bincount(cell, joint), 1e-300)
    error = offset.ravel() - (np.bincount(cell, joint * offset.ravel()) / marginal)[cell]
    return _logs(np.sum(joint * error**2), -np.sum(special.xlogy(joint, joint / marginal[cell])))


def _log_pair_integrals(gaps: FloatArray, probabilities: FloatArray) -> tuple[float, float]:
    """The same where only neighbours are confused. This form holds long after the values underflow.

    Each pair is integrated over its half log-likelihood ratio, whose weight decays like 1/cosh.
    """
    left, right = np.log(probabilities[:-1]), np.log(probabilities[1:])
    count = 1
    if np.ptp(probabilities) == 0 and np.ptp(gaps) < 1e-11 * gaps[0]:
        count, gaps, left, right = gaps.size, gaps[:1], left[:1], right[:1]
    step = 0.55
    ratio = step * np.arange(-32, 33)
    bell = ratio - (left - right)[:, None] / 2
    bell *= bell
    bell *= -2 / gaps[:, None] ** 2
    np.exp(bell, out=bell)
    log_scale = (left + right) / 2 - gaps**2 / 8 + np.log(2 * step * count / (gaps * np.sqrt(2 * np.pi)))
    peak = log_scale.max()
    scale = np.exp(log_scale - peak)
    surprise = np.exp(ratio) * np.logaddexp(0, -2 * ratio)
    mmse = (scale * gaps**2) @ bell @ (0.5 / np.cosh(ratio))
    return float(peak + np.log(mmse)), float(peak + np.log(scale @ bell @ (surprise + surprise[::-1])))


def real_error_rate(points: FloatArray, probabilities: FloatArray, deviation: FloatArray) -> FloatArray:
    """The error rate of the MAP decision for sorted real points, for each noise standard deviation."""
    gaps, spread = np.diff(points), deviation[:, None]
    boundaries = (points[1:] + points[:-1]) / 2 - spread**2 * np.diff(np.log(probabilities)) / gaps
    for row in np.flatnonzero(np.any(np.diff(boundaries) < 0, axis=1)):
        # An improbable point is never decided: pooling its boundaries leaves it an empty region.
        from scipy.optimize import isotonic_regression

        boundaries[row] = isotonic_regression(boundaries[row], weights=gaps).x
    upward = special.ndtr((points[:-1] - boundaries) / spread) @ probabilities[:-1]
    return floats(upward + special.ndtr((boundaries - points[1:]) / spread) @ probabilities[1:])


def log_complex_integrals(points: ComplexArray, probabilities: FloatArray, closest: float) -> tuple[float, float]:
    """The same two logs for points in the plane. The Gaussian separates, so sums are matrix products."""
    step, reach = min(max(0.7 / closest, 0.2), 0.5), 7.0 + closest / 4
    noise = np.arange(-int(reach / step), int(reach / step) + 1) * step
    weight = np.exp(-(noise**2) / 2)
    weight /= weight.sum()
    mmse = equivocation = 0.0
    for sent, probability in enumerate(probabilities):
        offset = points - points[sent]
        near = abs2(offset) < (reach + 7) ** 2
        near[sent] = False
        offset = offset[near]
        across = np.exp(offset.real * (noise[:, None] - offset.real / 2)) * (probabilities[near] / probability)
        along = np.exp(offset.imag * (noise[:, None] - offset.imag / 2)).T
        odds = across @ along
        error = ((across * offset.real) @ along) ** 2 + ((across * offset.imag) @ along) ** 2
        mmse += probability * (weight @ (error / (1 + odds) ** 2) @ weight)
        equivocation += probability * (weight @ np.log1p(odds) @ weight)
    return _logs(mmse, equivocation)


def complex_error_rate(points: ComplexArray, probabilities: FloatArray) -> float:
    """The error rate of the MAP decision in the plane, from where rays out of each point leave its region."""
    directions: Array = np.exp(-2j * np.pi * (np.arange(360) + 0.37) / 360)[:, None]
    total = 0.0
    for sent, probability in enumerate(probabilities):
        others = np.arange(points.size) != sent
        offset = points[others] - points[sent]
        slope = (directions * offset).real
        radius = (abs2(offset) / 2 + np.log(probability / probabilities[others])) / slope
        enter = np.where(slope < 0, radius, 0).max(axis=1).clip(0, 1e100)
        leave = np.maximum(np.where(slope > 0, radius, 1e100).min(axis=1), enter)
        total += probability * np.mean(np.exp(-(leave**2) / 2) - np.expm1(-(enter**2) / 2))
    return float(total)
