"""Where T1 and T2 meet.

The search runs in x = log(nu / (V - nu)), which resolves both ends of 0 < nu_w1 < V. It looks for the zeros of the
drift log(T2(T1(nu)) / nu). Iterating instead would take hundreds of steps where the curves nearly touch.
"""

from typing import Any

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from exitlab.model.arrays import Array, FloatArray, IntArray, floats
from exitlab.model.checks import ConvergenceError
from exitlab.theory.recursion import Recursion

# Close to V the drift is affine in V - nu, so a few points serve.
_NEAR_START = np.array([28.0, 23.0, 19.0, 15.5, 12.5, 10.0, 8.5])
_TOP, _STEP = 7.0, 0.5
_FLOOR = 1e-8


class Scan:
    """T1 on a grid for each of some powers, shared by all SIC stages. A problem is a row and a share of unknowns."""

    def __init__(self, recursion: Recursion, power: FloatArray) -> None:
        self.recursion, self.power = recursion, power
        self._total = recursion.start(power)
        link = recursion.link
        # Below this variance, a further fall in nu_w1 no longer changes the surrogate channel.
        settled = link.optical_noise or link.sigma**2 / power
        self.floor = np.log(_FLOOR * np.minimum(settled / self._total, 1))
        common = np.concatenate([_NEAR_START, np.arange(_TOP, self.floor.min() - _STEP, -_STEP)])
        self._x = np.maximum(common, self.floor[:, None])
        self._excess = self._t1_excess(self._x, power[:, None])

    def variance(self, x: FloatArray, power: FloatArray) -> FloatArray:
        """The nu_w1 at x."""
        return floats(self.recursion.start(power) * special.expit(x))

    def _t1_excess(self, x: FloatArray, power: FloatArray) -> FloatArray:
        return self.recursion.t1_excess(self.variance(x, power), self.variance(-x, power), power)

    def drift(self, x: FloatArray, power: FloatArray, unknown: FloatArray, excess: Array | None = None) -> FloatArray:
        """log(T2(T1(nu)) / nu): negative where an iteration makes progress."""
        excess = self._t1_excess(x, power) if excess is None else excess
        ratio = self.recursion.t2_ratio(self.variance(x, power) * (1 + excess), power, unknown)
        return floats(np.log(np.maximum(ratio * (1 + excess), 1e-300)))

    def _sample(self, rows: IntArray, unknown: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The drift on the grid, with grid points moved onto any extremum that might cross zero between them."""
        x, power = self._x[rows], self.power[rows]
        drift = self.drift(x, power[:, None], unknown[:, None], self._excess[rows])
        sign = np.where(drift[:, 1:-1] < 0, -1.0, 1.0)
        before, here, after = sign * drift[:, :-2], sign * drift[:, 1:-1], sign * drift[:, 2:]
        dips = (here < before) & (here < after) & (here < np.maximum(before, after) - here)
        i, j = np.nonzero(dips & (x[:, 2:] < x[:, 1:-1]))
        if i.size:
            found = elementwise.find_minimum(
                lambda x, power, unknown, sign: sign * self.drift(x, power, unknown),
                (x[i, j + 2], x[i, j + 1], x[i, j]),
                args=(power[i], unknown[i], sign[i, j]),
                tolerances={"xatol": 1e-5},
            )
            # A dip that is only rounding noise does not survive re-evaluation, and is left as it was.
            i, j, where, depth = (part[found.success] for part in (i, j, found.x, found.f_x))
            x[i, j + 1], drift[i, j + 1] = where, sign[i, j] * depth
        return x, drift

    def _roots(self, low: FloatArray, high: FloatArray, power: FloatArray, unknown: FloatArray) -> FloatArray:
        if not low.size:
            return low
        found: Any = elementwise.find_root(self.drift, (low, high), args=(power, unknown), tolerances={"xatol": 1e-9})
        # Where the drift at an end of the bracket is zero to rounding, its sign may differ on re-evaluation.
        at_low, at_high = np.abs(found.f_bracket)
        on_edge = (found.status == -1) & (np.minimum(at_low, at_high) < 1e-12)
        if not np.all(found.success | on_edge):
            raise ConvergenceError("a fixed point of T1 and T2 was bracketed but not found: are both continuous?")
        return floats(np.where(on_edge, np.where(at_low < at_high, low, high), found.x))

    def variances(self, x: FloatArray, rows: IntArray, unknown: FloatArray) -> tuple[FloatArray, FloatArray]:
        """(nu_w1, nu_w2) of the fixed points at x. A point on the floor stands for the limit below it."""
        power, link = self.power[rows], self.recursion.link
        nu_w1 = self.variance(x, power)
        nu_w2 = nu_w1 * (1 + self._t1_excess(x, power))
        below = x <= self.floor[rows]
        nu_w1 = np.where(below, self.recursion.t2(nu_w2, power, unknown), nu_w1)
        vanishes = below & (link.sigma == 0) & (nu_w2 < 100 * _FLOOR)
        return np.where(vanishes, 0, nu_w1), np.where(vanishes, 0, nu_w2)

    def reached(self, rows: IntArray, unknown: FloatArray) -> tuple[FloatArray, FloatArray]:
        """(nu_w1, nu_w2) of the fixed point that the detector reaches: the largest, since none exceeds its start."""
        x, drift = self._sample(rows, unknown)
        stops = drift >= 0
        first, each = stops.argmax(axis=1), np.arange(rows.size)
        result = np.where(stops.any(axis=1), x[each, first], self.floor[rows])
        i = np.flatnonzero(first > 0)
        result[i] = self._roots(x[i, first[i]], x[i, first[i] - 1], self.power[rows[i]], unknown[i])
        return self.variances(result, rows, unknown)

    def every(self, row: int, unknown: float) -> tuple[FloatArray, FloatArray, Array]:
        """nu_w1, nu_w2 and stability of all fixed points of one problem, largest first."""
        (x,), (drift,) = self._sample(np.array([row]), np.array([unknown]))
        stops = drift >= 0
        j = np.flatnonzero(stops[1:] != stops[:-1])
        found = self._roots(x[j + 1], x[j], np.full(j.size, self.power[row]), np.full(j.size, unknown))
        stable = stops[j + 1]
        if stops[0]:
            found, stable = np.append(x[0], found), np.append(True, stable)
        if not stops[-1]:
            found, stable = np.append(found, self.floor[row]), np.append(stable, True)
        return *self.variances(found, np.full(found.size, row), np.full(found.size, unknown)), stable
