"""Many integrals of exp(a log function) at once, each on panels that adapt to it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from exitlab.base.arrays import FloatArray, IntArray, floats
from exitlab.base.errors import ConvergenceError

LogFunction = Callable[[IntArray, FloatArray], FloatArray]
"""Takes a column of indices of integrals and a row of points for each, and returns the logs of the integrands."""

_ORDER = 15
_INSET = 1e-13
"""The outer nodes lie this share inside a panel, so that a jump on an edge does not count as one within."""
_ROUNDS = 70
_MOST_OPEN_PANELS = 2000
"""For each integral. Only a function that is rough everywhere needs more."""
_STEEP = 12.0
_RELEVANT = 25.0
"""A fall of more than the first between two nodes may hide a peak, which matters if within the second of the top."""
_LOWEST_LOG = -1e300
_RESOLUTION = 2e-14
"""A panel narrower than this share of its position holds too few floating-point numbers to be halved."""


def _lobatto_rule() -> tuple[FloatArray, FloatArray, FloatArray]:
    """Nodes and weights on [0, 1], and the rows that give the two highest Legendre coefficients of values there."""
    last = legendre.Legendre.basis(_ORDER - 1)
    nodes = np.concatenate([[-1], np.sort(last.deriv().roots()), [1]])
    weights = 1 / (_ORDER * (_ORDER - 1) * last(nodes) ** 2)
    highest = np.linalg.inv(legendre.legvander(nodes, _ORDER - 1))[-2:]
    return np.clip((nodes + 1) / 2, _INSET, 1 - _INSET), weights, highest


_NODES, _WEIGHTS, _HIGHEST = _lobatto_rule()


class Panels(NamedTuple):
    """A rule with a row for each panel. The weights hold the integrand over exp(`top`) of the panel's `owner`."""

    owner: IntArray
    nodes: FloatArray
    weights: FloatArray
    top: FloatArray

    def total(self, values: FloatArray | float = 1.0) -> FloatArray:
        """The weighted sum of values at the nodes, for each integral."""
        return floats(np.bincount(self.owner, np.sum(self.weights * values, axis=1), self.top.size))


def _fall_beside_the_best(logs: FloatArray) -> FloatArray:
    """How far the log falls from each panel's highest node to a neighbour. A jump to minus infinity does not count."""
    best = logs.argmax(axis=1)[:, None]
    nearby = np.take_along_axis(logs, np.clip(best + [-1, 0, 1], 0, _ORDER - 1), axis=1)
    return floats(np.maximum(nearby[:, 1], _LOWEST_LOG) - np.where(nearby > -np.inf, nearby, np.inf).min(axis=1))


def adapt(log_function: LogFunction, edges: FloatArray, tolerance: float) -> Panels:
    """Halve panels until each integral is resolved.

    Args:
        log_function: The integrands. It may return minus infinity.
        edges: A sorted row of first edges for each integral. They may repeat.
        tolerance: How much of an integral a panel's highest polynomial terms may carry. Smooth panels are far better.
    """
    count = len(edges)
    owner, index = np.nonzero(np.diff(edges) > 0)
    low = edges[owner, index]
    width = edges[owner, index + 1] - low
    top = np.full(count, _LOWEST_LOG)
    finished = []
    settled = np.zeros(count)
    for _ in range(_ROUNDS):
        nodes = low[:, None] + width[:, None] * _NODES
        logs = log_function(owner[:, None], nodes)
        highest = logs.max(axis=1)
        former_top = top.copy()
        np.maximum.at(top, owner, highest)
        settled *= np.exp(former_top - top)
        values = width[:, None] * np.exp(logs - top[owner, None])
        masses = values @ _WEIGHTS
        is_rough = (
            np.abs(values @ _HIGHEST.T).sum(axis=1) > tolerance * (settled + np.bincount(owner, masses, count))[owner]
        )

        fall = _fall_beside_the_best(logs)
        may_hide_a_peak = (fall > _STEEP) & (top[owner] - highest < fall + _RELEVANT)
        split = (is_rough | may_hide_a_peak) & (width > _RESOLUTION * np.abs(low))

        finished.append((owner[~split], nodes[~split], logs[~split], width[~split]))
        settled += np.bincount(owner[~split], masses[~split], count)
        if not split.any():
            owner, nodes, logs, width = map(np.concatenate, zip(*finished, strict=True))
            return Panels(owner, nodes, width[:, None] * _WEIGHTS * np.exp(logs - top[owner, None]), top)
        if split.sum() > _MOST_OPEN_PANELS * count:
            break
        owner = np.tile(owner[split], 2)
        low = np.append(low[split], low[split] + width[split] / 2)
        width = np.tile(width[split] / 2, 2)
    raise ConvergenceError(
        "an integral over your density or likelihood did not converge: it is unbounded, or too rough"
    )
