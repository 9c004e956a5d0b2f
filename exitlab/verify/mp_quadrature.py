"""The quadrature and the Bessel function behind the mpmath oracles, at the working precision."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from mpmath import mp

from exitlab.base.errors import ConvergenceError


@cache
def _legendre(order: int, precision: int) -> list[tuple[Any, Any]]:
    with mp.workprec(precision):
        return list(zip(*mp.gauss_quadrature(order, "legendre"), strict=True))


def gauss_rule(edges: Sequence[Any], order: int) -> list[tuple[Any, Any]]:
    """(node, weight) pairs of a Gauss-Legendre rule on each panel."""
    rule = _legendre(order, 64 * (mp.prec // 64 + 1))
    panels = [(mp.mpf(low), (mp.mpf(high) - low) / 2) for low, high in zip(edges, edges[1:], strict=False)]
    return [(low + half * (1 + x), half * weight) for low, half in panels for x, weight in rule]


def integrate(integrands: Callable[[Any], list[Any]], edges: Sequence[Any], digits: int) -> list[Any]:
    """Several non-negative integrals at once. A panel is halved until its halves agree with it to `digits`."""
    order = 8 + 4 * (digits // 6)

    def over(low: Any, high: Any) -> list[Any]:
        terms = [[weight * value for value in integrands(x)] for x, weight in gauss_rule([low, high], order)]
        return [mp.fsum(column) for column in zip(*terms, strict=True)]

    def add(rows: Sequence[Sequence[Any]]) -> list[Any]:
        return [mp.fsum(column) for column in zip(*rows, strict=True)]

    pending = [(low, high, over(low, high)) for low, high in zip(edges, edges[1:], strict=False)]
    allowed = [abs(total) * mp.mpf(10) ** -digits for total in add([whole for _, _, whole in pending])]
    finished: list[Any] = []
    for _ in range(10 * len(edges) + 2000):
        if not pending:
            return add(finished)
        low, high, whole = pending.pop()
        middle = (mp.mpf(low) + high) / 2
        left = over(low, middle)
        right = over(middle, high)
        if all(abs(a + b - c) <= limit for a, b, c, limit in zip(left, right, whole, allowed, strict=True)):
            finished += [left, right]
        else:
            pending += [(low, middle, left), (middle, high, right)]
    raise ConvergenceError(f"an mpmath quadrature did not reach {digits} digits")


def peak_panels(log_function: Callable[[Any], Any], decades: Any) -> tuple[list[Any], Any]:
    """Panel edges that follow a single-peaked function on x > 0 until it has fallen by `decades`, and its peak."""
    golden = (mp.sqrt(5) - 1) / 2
    low = mp.mpf(-120)
    high = mp.mpf(80)
    inner = [high - golden * (high - low), low + golden * (high - low)]
    values = [log_function(mp.exp(w)) for w in inner]
    previous = mp.inf
    while high - low > 0.1 or max(previous, abs(values[0] - values[1])) > 0.01:
        previous = abs(values[0] - values[1])
        if values[0] > values[1]:
            high = inner[1]
            inner = [inner[1] - golden * (inner[1] - low), inner[0]]
            values = [log_function(mp.exp(inner[0])), values[0]]
        else:
            low = inner[0]
            inner = [inner[1], inner[0] + golden * (high - inner[0])]
            values = [values[1], log_function(mp.exp(inner[1]))]
    peak = mp.exp(inner[0])
    top = values[0]
    edges = [peak]
    for sign in (-1, 1):
        step = peak * (high - low)
        while True:
            x = peak + sign * step
            if x < peak / 4:
                edges.append(mp.zero)
                break
            drop = top - log_function(x)
            if drop > 1:
                edges.append(x)
            if drop > 2.31 * decades:
                break
            step *= 2
    return sorted(edges), peak


def scaled_bessel_i(order: Any, x: Any) -> Any:
    """exp(-x) I_order(x)."""
    if order < 20 or x > order**2 / 4 or x < 100:
        return mp.besseli(order, x, maxterms=10**6) * mp.exp(-x)
    # mpmath would sum millions of terms from the first. These are the same terms, outward from the largest.
    bits = mp.prec + 30
    largest = int((mp.hypot(order, x) - order) / 2)
    square = int(mp.ldexp(x * x / 4, bits))
    shift = int(mp.ldexp(order, bits))
    total = term = 1 << bits
    j = largest
    while term:
        j += 1
        term = term * square // (j * ((j << bits) + shift))
        total += term
    term = 1 << bits
    j = largest
    while term and j:
        term = term * (j * ((j << bits) + shift)) // square
        total += term
        j -= 1
    log_largest = (2 * largest + order) * mp.log(x / 2) - mp.loggamma(largest + 1) - mp.loggamma(largest + order + 1)
    return mp.ldexp(mp.mpf(total), -bits) * mp.exp(log_largest - x)
