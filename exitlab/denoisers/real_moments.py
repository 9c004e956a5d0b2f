"""The posterior moments of real symbols in Gaussian noise, for many observations at once.

Each function returns rows of means, variances and log evidences. Sums start at the nearest point: weights are relative
to that point's, and positions are measured from it, so nothing overflows or cancels.
"""

import math

import numpy as np

from exitlab.base.arrays import Array, FloatArray
from exitlab.base.jit import kernel
from exitlab.special.elementary import LEAST_EXPONENT, exp, log

NEGLIGIBLE_NATS = 20.0
"""Points this much less likely than the best one are left out. Each would change a mean by 2e-9 of its distance."""
MEAN, VARIANCE, LOG_EVIDENCE = range(3)
"""The rows of a table of moments."""


@kernel
def _nearest(value: float, points: FloatArray, density: float) -> int:
    """The index of the nearest of the sorted points. The first guess is exact if they are evenly spaced."""
    last = points.size - 1
    guess = (value - points[0]) * density + 0.5
    near = int(min(guess, last)) if guess > 0 else 0
    while near < last and points[near + 1] - value < value - points[near]:
        near += 1
    while near > 0 and value - points[near - 1] < points[near] - value:
        near -= 1
    return near


@kernel
def moments_of_any_points(r: FloatArray, variance: float, points: FloatArray, log_prior: FloatArray) -> FloatArray:
    """Go outward from the nearest point while the terms matter."""
    moments = np.empty((3, r.size))
    scale = 0.5 / variance
    last = points.size - 1
    likeliest = log_prior.max()
    density = last / (points[last] - points[0])
    for i in range(r.size):
        near = _nearest(r[i], points, density)
        gap = r[i] - points[near]
        reach = NEGLIGIBLE_NATS + likeliest - log_prior[near]
        total = 1.0
        first_moment = 0.0
        second_moment = 0.0
        for direction in (-1, 1):
            k = near + direction
            while 0 <= k <= last:
                step = points[k] - points[near]
                excess = step * (step - 2 * gap) * scale
                if excess > reach:
                    break
                weight = math.exp(log_prior[k] - log_prior[near] - excess)
                total += weight
                first_moment += weight * step
                second_moment += weight * step * step
                k += direction
        shift = first_moment / total
        moments[MEAN, i] = points[near] + shift
        moments[VARIANCE, i] = max(second_moment / total - shift * shift, 0.0)
        moments[LOG_EVIDENCE, i] = math.log(total) + log_prior[near] - gap * gap * scale
    return moments


@kernel
def moments_of_even_points(r: FloatArray, variance: float, points: FloatArray, log_prior: FloatArray) -> FloatArray:
    """The same sums for evenly spaced points, in loops over the observations that vectorise.

    From one point to the next the likelihood changes by a ratio, and that ratio by a constant factor. So an observation
    needs one exponential on each side, however many points matter.
    """
    last = points.size - 1
    spacing = (points[last] - points[0]) / last
    curvature = 0.5 * spacing**2 / variance
    farthest = NEGLIGIBLE_NATS + log_prior.max() - log_prior.min()
    # The point d steps from the nearest one has an exponent of at least curvature d (d - 1).
    steps = int(min(0.5 + math.sqrt(0.25 + farthest / curvature), last))
    prior = np.zeros(points.size + 2 * steps)  # padded, so that no index needs a check
    prior[steps : steps + points.size] = np.exp(log_prior - log_prior.max())

    near = np.empty(r.size, np.uint32)
    for i in range(r.size):
        position = (r[i] - points[0]) / spacing
        near[i] = np.int32(min(position, last) + 0.5 if position > 0 else 0.0)
    centre = _gathered(points, near)
    offset = (r - centre) / spacing
    own_prior = _gathered(prior[steps:], near)

    moments = np.zeros((3, r.size))
    first_moment, second_moment, total = moments[MEAN], moments[VARIANCE], moments[LOG_EVIDENCE]
    total += own_prior
    likelihood = np.empty(r.size)
    ratio = np.empty(r.size)
    factor = math.exp(-2 * curvature)
    least_share = math.exp(-NEGLIGIBLE_NATS)
    for direction in (-1, 1):
        for i in range(r.size):
            exponent = curvature * (2 * direction * offset[i] - 1)
            ratio[i] = exp(min(max(exponent, LEAST_EXPONENT), 0.0))
            likelihood[i] = 1.0
        for distance in range(1, steps + 1):
            step = direction * distance
            neighbour = _gathered(prior[steps + step :], near)
            for i in range(r.size):
                further = likelihood[i] * ratio[i]
                matters = further >= least_share * own_prior[i]
                likelihood[i] = further if matters else 0.0
                ratio[i] = (ratio[i] if matters else 0.0) * factor
            for i in range(r.size):
                weight = likelihood[i] * neighbour[i]
                total[i] += weight
                first_moment[i] += weight * step
                second_moment[i] += weight * step**2

    # The sums become the moments in place.
    likeliest = log_prior.max()
    for i in range(r.size):
        shift = first_moment[i] / total[i]
        second_moment[i] = spacing**2 * max(second_moment[i] / total[i] - shift**2, 0.0)
        first_moment[i] = centre[i] + spacing * shift
    for i in range(r.size):
        total[i] = log(total[i]) + likeliest - curvature * offset[i] ** 2
    return moments


@kernel
def _gathered(values: FloatArray, indices: Array) -> FloatArray:
    """values[indices], without a check of the range. Looking up in a loop of its own lets the others vectorise."""
    found = np.empty(indices.size)
    for i in range(indices.size):
        found[i] = values[indices[i]]
    return found


@kernel
def interpolated_moments(r: FloatArray, low: float, step: float, table: FloatArray) -> FloatArray:
    """Cubic Lagrange interpolation in a table whose column j belongs to low + (j - 1) step."""
    moments = np.empty((3, r.size))
    last_start = table.shape[1] - 4
    for i in range(r.size):
        position = (r[i] - low) / step
        start = np.uint32(min(position, last_start) if position > 0 else 0)
        t = position - start
        outer = t * (t - 1) / 6
        inner = (t + 1) * (t - 2) / 2
        before = outer * (2 - t)
        left = inner * (t - 1)
        right = -inner * t
        after = outer * (t + 1)
        for row in range(3):
            moments[row, i] = (
                before * table[row, start]
                + left * table[row, start + 1]
                + right * table[row, start + 2]
                + after * table[row, start + 3]
            )
    return moments
