"""Panels for an integral of exp(a log function), found in floating point so that mpmath need only sum over them."""

import math
import sys
from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import legendre

from exitlab.base.arrays import FloatArray
from exitlab.base.errors import ConvergenceError

LogFunction = Callable[[float], float]

ORDER = 12
_NODES, _WEIGHTS = legendre.leggauss(ORDER)
_ENDS = (1e-9 - 1, 1 - 1e-9)
"""Just inside a panel. A cliff between there and the outermost node would escape the rule."""
_TO_THE_ENDS = legendre.legvander(_ENDS, ORDER - 1) @ np.linalg.inv(legendre.legvander(_NODES, ORDER - 1))
_SMOOTH_ENDS = 1e-7
"""The polynomial through a smooth panel's nodes predicts its ends to this share of the whole integral."""
_NEGLIGIBLE_DROP = 60.0
_FINEST_STEP = 1e-5
"""Of the smaller of 1 and the message's deviation. Ladders start at this step, and a narrower peak is refined later."""
_RUNG = 2.5
_REACH = 80.0
_GOLDEN_STEPS = 60
_TOLERANCE = 1e-11
_MOST_SPLITS = 3000


def _ladders(seeds: Sequence[float], deviation: float, low: float, high: float) -> list[float]:
    """Points at growing distances from each seed."""
    first = _FINEST_STEP * min(deviation, 1)
    reach = max(seeds) - min(seeds) + _REACH * deviation
    steps = [first * _RUNG**rung for rung in range(int(math.log(reach / first, _RUNG)) + 2)]
    points = {seed + sign * step for seed in seeds for step in [0, *steps] for sign in (-1, 1)}
    return sorted({min(max(point, low), high) for point in points})


def _climb(function: LogFunction, left: float, best: float, right: float) -> float:
    """The peak near the best of three points, by golden sections."""
    top = function(best)
    for _ in range(_GOLDEN_STEPS):
        far = right if right - best > best - left else left
        trial = best + 0.382 * (far - best)
        value = function(trial)
        if value > top:
            left, right = sorted((best, far))
            best, top = trial, value
        elif far == right:
            right = trial
        else:
            left = trial
    return best


def _last_possible(function: LogFunction, inside: float, outside: float) -> float:
    """Where the function drops to minus infinity."""
    while (middle := (inside + outside) / 2) not in (inside, outside):
        inside, outside = (middle, outside) if function(middle) > -math.inf else (inside, middle)
    return inside


def _descent(function: LogFunction, peak: float, limit: float, first_step: float) -> list[float]:
    """Edges at doubling distances from a peak, from where the function starts to fall until it is negligible."""
    top = function(peak)
    edges = [peak]
    step = math.copysign(first_step, limit - peak)
    while edges[-1] != limit:
        point = peak + step if abs(step) < abs(limit - peak) else limit
        drop = top - function(point)
        if drop == math.inf:
            return [*edges, _last_possible(function, edges[-1], point)]
        if abs(drop) > 1 or point == limit:
            edges.append(point)
        if drop > _NEGLIGIBLE_DROP:
            break
        step *= 2
    return edges


def _refined(function: LogFunction, edges: list[float], top: float) -> list[tuple[float, float]]:
    """Halve each panel until its halves agree with it, and leave out those that do not count."""

    def sample(low: float, high: float, points: Sequence[float]) -> FloatArray:
        half = (high - low) / 2
        return half * np.exp(np.minimum([function(low + half * (1 + x)) - top for x in points], 700))

    nodes = _NODES.tolist()
    pending = [(low, high, sample(low, high, nodes)) for low, high in zip(edges, edges[1:], strict=False)]
    total = sum(_WEIGHTS @ values for _, _, values in pending)
    panels: list[tuple[float, float]] = []
    for _ in range(_MOST_SPLITS):
        if not pending:
            return panels
        low, high, values = pending.pop()
        middle = (low + high) / 2
        left = sample(low, middle, nodes)
        right = sample(middle, high, nodes)
        whole = _WEIGHTS @ values
        rounding = 300 * sys.float_info.epsilon * abs(middle) / (high - low) * whole if high > low else math.inf
        is_rough = abs(_WEIGHTS @ (left + right) - whole) > _TOLERANCE * total + rounding
        surprise = np.abs(sample(low, high, _ENDS) - _TO_THE_ENDS @ values).max()
        if is_rough or surprise > _SMOOTH_ENDS * total + 100 * rounding:
            pending += [(low, middle, left), (middle, high, right)]
        elif whole > math.exp(-_NEGLIGIBLE_DROP) * total:
            panels.append((low, high))
    raise ConvergenceError("the oracle's integral did not converge: the density is unbounded, or too rough")


def find_panels(
    function: LogFunction, hints: Sequence[float], centre: float, deviation: float, low: float, high: float
) -> list[tuple[float, float]]:
    """Intervals on which a Gauss rule of `ORDER` holds the integral. The function includes a Gaussian at `centre`."""
    points = _ladders([*hints, centre], deviation, low, high)
    values = [-math.inf, *map(function, points), -math.inf]
    around = [points[0], *points, points[-1]]
    summits = [index for index in range(1, len(points) + 1) if values[index - 1] < values[index] >= values[index + 1]]
    peaks = sorted((_climb(function, *around[index - 1 : index + 2]) for index in summits), key=function, reverse=True)
    if not peaks:
        return []
    top = function(peaks[0])
    edges: list[float] = []
    for peak in peaks:
        is_new = (
            not edges
            or not min(edges) <= peak <= max(edges)
            or all(abs(function(edge) - function(peak)) > 1 for edge in edges)
        )
        if function(peak) > top - _NEGLIGIBLE_DROP and is_new:
            first_step = max(1e-4 * _FINEST_STEP * min(deviation, 1), 4 * math.ulp(peak))
            edges += _descent(function, peak, points[0], first_step) + _descent(function, peak, points[-1], first_step)
    edges += [hint for hint in hints if min(edges) < hint < max(edges)]
    return _refined(function, sorted(set(edges)), top)
