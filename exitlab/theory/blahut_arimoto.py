"""The capacity of a discrete memoryless channel, with a certificate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from exitlab.model import checks
from exitlab.model.arrays import FloatArray, floats
from exitlab.model.checks import ConvergenceError, InputError

MAX_ENTRIES = 50_000_000
_MOST_INPUTS_FOR_NEWTON = 3000

# An input distribution, the divergence of each input from the resulting output, and the price of cost.
_Iterate = tuple[FloatArray, FloatArray, float]


@dataclass(frozen=True, eq=False)
class Capacity:
    """`distribution` achieves `rate`, and no distribution within the budget exceeds `upper_bound`. In bits."""

    rate: float
    upper_bound: float
    distribution: FloatArray
    iterations: int

    @property
    def gap(self) -> float:
        """upper_bound - rate."""
        return self.upper_bound - self.rate


class _Channel:
    def __init__(self, transition: FloatArray, excess_cost: FloatArray) -> None:
        self.transition, self.excess = transition, excess_cost
        self.entropy = special.entr(transition).sum(axis=1)

    def output(self, p: FloatArray) -> FloatArray:
        return floats(np.maximum(p @ self.transition, 1e-300))

    def divergence(self, p: FloatArray) -> FloatArray:
        return floats(-self.entropy - self.transition @ np.log(self.output(p)))

    def tilt(self, log_weights: FloatArray, price: float) -> tuple[FloatArray, float]:
        """The distribution exp(log_weights - price * cost) at the lowest price that keeps the budget."""
        p = special.softmax(log_weights)
        if p @ self.excess <= 0:
            return p, 0.0
        low, high, slack = 0.0, math.inf, 1e-14 * (p @ np.abs(self.excess))
        for _ in range(300):
            p = special.softmax(log_weights - price * self.excess)
            over = p @ self.excess
            if abs(over) <= slack or high - low <= 1e-15 * low:
                return p, price
            low, high = (price, high) if over > 0 else (low, price)
            price += over / max(p @ (self.excess - over) ** 2, 1e-300)
            if not low < price < min(high, 4 * low + 4):
                price = (low + min(high, 4 * low + 4)) / 2
        raise ConvergenceError("no price of cost was found that meets the budget")

    def alternate(self) -> Iterator[_Iterate]:
        """Blahut's iteration, with the price set anew in each step."""
        p, price = self.tilt(np.zeros(self.excess.size), 0.0)
        while True:
            divergence = self.divergence(p)
            following, price = self.tilt(np.log(np.maximum(p, 1e-200)) + divergence, price)
            yield p, divergence, price
            p = following

    def newton(self, p: FloatArray, gap: float) -> Iterator[_Iterate]:
        """Primal-dual interior-point steps on the same problem. The last variable is the unspent budget."""
        size, barrier = p.size, gap / p.size
        cheapest = np.arange(size) == self.excess.argmin()
        p = (
            0.98 * self.tilt(np.log(p + 1e-3 / size), 0.0)[0]
            + 0.02 * (cheapest if self.excess.max() > 0 else p)
            + 1e-40
        )
        x = np.append(p, -p @ self.excess)
        dual, rows = barrier / x, np.array([np.append(np.ones(size), 0), np.append(self.excess, 1)])
        while True:
            p = x[:size] / x[:size].sum()
            divergence, scaled = self.divergence(p), self.transition / np.sqrt(self.output(p))
            system = np.diag(dual / x)
            system[:size, :size] += scaled @ scaled.T
            unit = 1 / np.sqrt(np.diag(system))
            sides = np.vstack([np.append(divergence, 0) + barrier / x, rows]) * unit
            solved = np.linalg.solve(system * np.outer(unit, unit) + 1e-15 * np.eye(size + 1), sides.T) * unit[:, None]
            prices = np.linalg.solve(rows @ solved[:, 1:], rows @ (solved[:, 0] + x) - [1, 0])
            yield p, divergence, max(float(prices[1]), 0.0)
            step = solved[:, 0] - solved[:, 1:] @ prices
            dual_step = barrier / x - dual - dual * step / x
            length, dual_length = (0.99 / max(0.99, (-d / v).max()) for v, d in ((x, step), (dual, dual_step)))
            x, dual = x + length * step, dual + dual_length * dual_step
            barrier = max((0.1 if length > 0.5 else 0.6) * float(x @ dual) / x.size, 1e-19)


def _checked(transition: ArrayLike, cost: ArrayLike | None, budget: float | None) -> tuple[FloatArray, FloatArray]:
    matrix = checks.real_array("transition probabilities", transition, 0, 1 + 1e-9)
    if matrix.ndim != 2 or not 1 <= matrix.size <= MAX_ENTRIES:
        raise InputError(f"transition must be a matrix of 1 to {MAX_ENTRIES} entries, got shape {matrix.shape}")
    sums = matrix.sum(axis=1)
    worst = int(np.abs(sums - 1).argmax())
    if abs(sums[worst] - 1) > 1e-6:
        raise InputError(
            f"each row of transition (one for each input) must sum to 1; row {worst} sums to {sums[worst]:.9g}"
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
    """Maximise I(X; Y), where transition[x, y] = P(y | x), subject to E[cost[X]] <= budget.

    For any output distribution q and price >= 0, the largest D(P(.|x) || q) - price (cost[x] - budget) bounds the
    capacity. The iteration stops when that is within `tolerance` bits of the rate, and raises `ConvergenceError`
    otherwise. Blahut's steps close the last digits slowly, so Newton steps take over once they would be cheaper.

    >>> round(blahut_arimoto([[1, 0], [0.5, 0.5]]).rate, 9)     # the Z channel: log2(1.25)
    0.321928095
    """
    matrix, excess = _checked(transition, cost, budget)
    tolerance = checks.number("tolerance", tolerance, 1e-13)
    max_iterations = checks.integer("max_iterations", max_iterations, 1)
    # A budget at the lowest cost rules out every dearer input.
    allowed = excess <= 0 if excess.min() == 0 else np.ones(excess.size, dtype=bool)
    channel = _Channel(
        matrix[allowed], excess[allowed] / np.abs(excess).max() if excess.min() < 0 else -np.ones(allowed.sum())
    )
    size = channel.excess.size
    rate, upper, best = -math.inf, math.inf, np.zeros(size)

    def iterates() -> Iterator[_Iterate]:
        plain = channel.alternate()
        if size <= _MOST_INPUTS_FOR_NEWTON:
            yield from islice(plain, 30 + size // 6)
            yield from islice(channel.newton(best, upper - rate), 150)
        yield from plain

    for count, (p, divergence, price) in enumerate(islice(iterates(), max_iterations), 1):
        if p @ divergence > rate and p @ channel.excess <= 1e-12:
            rate, best = float(p @ divergence), p
        upper = min(upper, float(np.max(divergence - price * channel.excess)))
        if upper - rate <= tolerance * math.log(2):
            distribution = np.zeros(excess.size)
            distribution[allowed] = best
            return Capacity(max(rate, 0) / math.log(2), max(upper, rate, 0) / math.log(2), distribution, count)
    raise ConvergenceError(
        f"after {max_iterations} iterations the capacity lies between {rate / math.log(2):.12g} and "
        f"{upper / math.log(2):.12g} bits, not within {tolerance:g}; raise max_iterations or the tolerance"
    )
