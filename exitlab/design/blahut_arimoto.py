"""The capacity of a discrete memoryless channel, with a certificate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from exitlab.base import checks
from exitlab.base.arrays import TINY, FloatArray, floats
from exitlab.base.errors import ConvergenceError, InputError

MAX_ENTRIES = 50_000_000
_MOST_INPUTS_FOR_NEWTON = 3000
"""A Newton step solves a dense system with a row for each input."""
_NEWTON_STEPS = 150
"""An interior-point method that has not closed the gap by then is stuck at rounding, and Blahut's steps go on."""
_PRICE_STEPS = 300
"""Enough for bisection alone to cross the range of floating point."""
_TO_THE_BOUNDARY = 0.99
"""An interior-point step goes at most this share of the way to a variable's bound."""
_ROW_SUM_TOLERANCE = 1e-6


class _Iterate(NamedTuple):
    """An input distribution, the divergence of each input from the resulting output, and the price of cost."""

    distribution: FloatArray
    divergence: FloatArray
    price: float


@dataclass(frozen=True, eq=False)
class Capacity:
    """The result of `blahut_arimoto`. The capacity lies between `rate` and `upper_bound`.

    Attributes:
        rate: The mutual information that `distribution` achieves, in bits.
        upper_bound: What no distribution within the budget exceeds, in bits.
        distribution: The probability of each input.
        iterations: The steps that were taken.

    Examples:
        >>> blahut_arimoto([[1, 0], [0, 1]]).distribution.tolist()
        [0.5, 0.5]
    """

    rate: float
    upper_bound: float
    distribution: FloatArray
    iterations: int

    @property
    def gap(self) -> float:
        """How far the rate may lie below the capacity, in bits."""
        return self.upper_bound - self.rate


def _step_length(values: FloatArray, step: FloatArray) -> float:
    """The longest share of a step, up to all of it, that keeps the values positive."""
    return float(_TO_THE_BOUNDARY / max(_TO_THE_BOUNDARY, (-step / values).max()))


class _Channel:
    """A transition matrix, and by how much each input's cost exceeds the budget."""

    def __init__(self, transition: FloatArray, excess_cost: FloatArray) -> None:
        self.transition = transition
        self.excess = excess_cost
        self.entropy = special.entr(transition).sum(axis=1)

    def output(self, p: FloatArray) -> FloatArray:
        return floats(np.maximum(p @ self.transition, TINY))

    def divergence(self, p: FloatArray) -> FloatArray:
        return floats(-self.entropy - self.transition @ np.log(self.output(p)))

    def tilt(self, log_weights: FloatArray, price: float) -> tuple[FloatArray, float]:
        """The distribution exp(log_weights - price * cost) at the lowest price that keeps the budget.

        The price is found by Newton's method from the given one, within a bracket that bisection falls back on.
        """
        p = special.softmax(log_weights)
        if p @ self.excess <= 0:
            return p, 0.0
        low = 0.0
        high = math.inf
        rounding = 1e-14 * (p @ np.abs(self.excess))
        for _ in range(_PRICE_STEPS):
            p = special.softmax(log_weights - price * self.excess)
            overspent = p @ self.excess
            if abs(overspent) <= rounding or high - low <= 1e-15 * low:
                return p, price
            low, high = (price, high) if overspent > 0 else (low, price)
            price += overspent / max(p @ (self.excess - overspent) ** 2, TINY)
            ceiling = min(high, 4 * low + 4)  # an open bracket grows fourfold a step
            if not low < price < ceiling:
                price = (low + ceiling) / 2
        raise ConvergenceError("no price of cost was found that meets the budget")

    def alternate(self) -> Iterator[_Iterate]:
        """Blahut's iteration, with the price set anew in each step."""
        p, price = self.tilt(np.zeros(self.excess.size), 0.0)
        while True:
            divergence = self.divergence(p)
            following, price = self.tilt(np.log(np.maximum(p, 1e-200)) + divergence, price)
            yield _Iterate(p, divergence, price)
            p = following

    def _interior(self, p: FloatArray) -> FloatArray:
        """A nearby distribution that uses every input and leaves some of the budget unspent."""
        cheapest = np.arange(p.size) == self.excess.argmin()
        everywhere, _ = self.tilt(np.log(p + 1e-3 / p.size), 0.0)
        return floats(0.98 * everywhere + 0.02 * (cheapest if self.excess.max() > 0 else p) + 1e-40)

    def newton(self, p: FloatArray, gap: float) -> Iterator[_Iterate]:
        """Primal-dual interior-point steps on the same problem. The last variable is the unspent budget."""
        size = p.size
        barrier = gap / size
        p = self._interior(p)
        primal = np.append(p, -p @ self.excess)
        dual = barrier / primal
        # The probabilities sum to 1, and the cost with the unspent budget meets the budget.
        constraints = np.array([np.append(np.ones(size), 0), np.append(self.excess, 1)])
        while True:
            p = primal[:size] / primal[:size].sum()
            divergence = self.divergence(p)
            gradient = np.append(divergence, 0) + barrier / primal
            solved = self._solve_hessian(p, dual / primal, np.vstack([gradient, constraints]))
            free_step = solved[:, 0]
            by_price = solved[:, 1:]
            prices = np.linalg.solve(constraints @ by_price, constraints @ (free_step + primal) - [1, 0])
            yield _Iterate(p, divergence, max(float(prices[1]), 0.0))

            step = free_step - by_price @ prices
            dual_step = barrier / primal - dual - dual * step / primal
            length = _step_length(primal, step)
            primal = primal + length * step
            dual = dual + _step_length(dual, dual_step) * dual_step
            shrink = 0.1 if length > 0.5 else 0.6  # a short step means that the barrier was lowered too fast
            barrier = max(shrink * float(primal @ dual) / primal.size, 1e-19)

    def _solve_hessian(self, p: FloatArray, barrier_curvature: FloatArray, sides: FloatArray) -> FloatArray:
        """A column of solutions for each row of `sides`. The diagonal spans many decades, so it is scaled to 1."""
        scaled = self.transition / np.sqrt(self.output(p))
        hessian = np.diag(barrier_curvature)
        hessian[: p.size, : p.size] += scaled @ scaled.T
        unit = 1 / np.sqrt(np.diag(hessian))
        balanced = hessian * np.outer(unit, unit) + 1e-15 * np.eye(unit.size)
        return floats(np.linalg.solve(balanced, (sides * unit).T) * unit[:, None])


def _checked(transition: ArrayLike, cost: ArrayLike | None, budget: float | None) -> tuple[FloatArray, FloatArray]:
    matrix = checks.real_array("transition probabilities", transition, 0, 1 + 1e-9)
    if matrix.ndim != 2 or not 1 <= matrix.size <= MAX_ENTRIES:
        raise InputError(f"transition must be a matrix of 1 to {MAX_ENTRIES} entries, got shape {matrix.shape}")
    sums = matrix.sum(axis=1)
    worst = int(np.abs(sums - 1).argmax())
    if abs(sums[worst] - 1) > _ROW_SUM_TOLERANCE:
        is_transposed = np.abs(matrix.sum(axis=0) - 1).max() <= _ROW_SUM_TOLERANCE
        hint = ". Its columns do, so it looks transposed: pass transition.T" if is_transposed else ""
        raise InputError(
            f"each row of transition (one for each input) must sum to 1; row {worst} sums to {sums[worst]:.9g}{hint}"
        )
    matrix = matrix[:, matrix.any(axis=0)] / sums[:, None]
    if (cost is None) != (budget is None):
        raise InputError("cost and budget go together: give both or neither")
    if cost is None:
        return matrix, -np.ones(len(matrix))
    costs = checks.real_array("cost", cost)
    if costs.shape != (len(matrix),):
        raise InputError(f"there must be one cost for each of the {len(matrix)} inputs, got shape {costs.shape}")
    return matrix, costs - checks.number("budget", budget, costs.min())


def blahut_arimoto(
    transition: ArrayLike,
    cost: ArrayLike | None = None,
    budget: float | None = None,
    *,
    tolerance: float = 1e-10,
    max_iterations: int = 100_000,
) -> Capacity:
    """The capacity of a discrete memoryless channel: the most I(X; Y) with E[cost[X]] <= budget.

    For any output distribution q and price >= 0, the capacity is at most the largest

        D(P(.|x) || q) - price (cost[x] - budget).

    The iteration stops when that bound is within `tolerance` of the rate. Blahut's steps close the last digits slowly,
    so Newton steps take over once they would be cheaper. The paper uses this for its IM/DD bounds (Section VIII-G).

    Args:
        transition: P(y | x), with a row for each input x and a column for each output y.
        cost: The cost of each input, in any unit.
        budget: The most mean cost, in the same unit. It goes together with `cost`.
        tolerance: The gap in bits at which to stop.
        max_iterations: The most steps.

    Returns:
        The rate, the bound and the input distribution.

    Raises:
        InputError: If a row does not sum to 1, or the budget is below every cost.
        ConvergenceError: If the gap is still open after `max_iterations`.

    Examples:
        >>> round(blahut_arimoto([[1, 0], [0.5, 0.5]]).rate, 9)     # the Z channel: log2(1.25)
        0.321928095
    """
    matrix, excess = _checked(transition, cost, budget)
    tolerance = checks.number("tolerance", tolerance, 1e-13)
    max_iterations = checks.integer("max_iterations", max_iterations, 1)
    # A budget at the lowest cost rules out every dearer input.
    allowed = excess <= 0 if excess.min() == 0 else np.ones(excess.size, dtype=bool)
    scaled_excess = excess[allowed] / np.abs(excess).max() if excess.min() < 0 else -np.ones(allowed.sum())
    channel = _Channel(matrix[allowed], scaled_excess)
    size = channel.excess.size
    rate = -math.inf
    upper = math.inf
    best = np.zeros(size)

    def iterates() -> Iterator[_Iterate]:
        plain = channel.alternate()
        if size <= _MOST_INPUTS_FOR_NEWTON:
            yield from islice(plain, 30 + size // 6)  # these cost about as much as a few Newton steps
            yield from islice(channel.newton(best, upper - rate), _NEWTON_STEPS)
        yield from plain

    for count, (p, divergence, price) in enumerate(islice(iterates(), max_iterations), 1):
        if p @ divergence > rate and p @ channel.excess <= 1e-12:
            rate = float(p @ divergence)
            best = p
        upper = min(upper, float(np.max(divergence - price * channel.excess)))
        if upper - rate <= tolerance * math.log(2):
            distribution = np.zeros(excess.size)
            distribution[allowed] = best
            return Capacity(max(rate, 0) / math.log(2), max(upper, rate, 0) / math.log(2), distribution, count)
    raise ConvergenceError(
        f"after {max_iterations} iterations the capacity lies between {rate / math.log(2):.12g} and "
        f"{upper / math.log(2):.12g} bits, not within {tolerance:g}; raise max_iterations or the tolerance"
    )
