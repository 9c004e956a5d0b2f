"""The bits that each point of a constellation carries."""

from functools import lru_cache

import numpy as np

from exitlab.base.arrays import Array, BitArray, FloatArray, IntArray, abs2, floats
from exitlab.model.constellation import Constellation, bits_of
from exitlab.model.modulation import parse_modulation

_SAME_LEVEL = 2e-3
"""Coordinates within this share of the constellation's radius are one level. Published files have three or four
digits."""
_RESTARTS = 24
_SEARCH_WORK = 2**18
"""Restarts times squared points that a search may take, beyond its first start."""
_MOST_SWAPS = 2000
_NEIGHBOUR_SCALE = 0.7
"""Points are confused with a chance like exp(-distance^2 / (this times the typical squared distance to a
neighbour))."""


def bit_labels(modulation: str | Constellation) -> BitArray:
    """The bits of each point: those that came with the constellation, or else a Gray labelling.

    Real points, rectangular grids and rings get Gray labels, in which neighbours differ in one bit. For any
    other shape, a search swaps labels until no swap lowers the bit errors between nearby points.

    Args:
        modulation: A name such as "16-ASK-0.2", or a `Constellation`.

    Returns:
        Zeros and ones of shape (points, bits), with the most significant bit first.

    Raises:
        InputError: If the modulation is unknown.

    Examples:
        >>> bit_labels("4-ASK-0.2").tolist()
        [[0, 0], [0, 1], [1, 1], [1, 0]]
    """
    constellation = parse_modulation(modulation)
    given = constellation.labels
    return bits_of(_chosen(constellation), _width(constellation.size)) if given is None else given


def _width(count: int) -> int:
    return (count - 1).bit_length()


def _gray(index: IntArray) -> IntArray:
    return index ^ (index >> 1)


def _ranks(values: FloatArray, tolerance: float) -> IntArray:
    """The index of each value's level, counted from the lowest."""
    order = np.argsort(values)
    ranks = np.empty(values.size, np.int64)
    ranks[order] = np.cumsum(np.diff(values[order], prepend=values.min()) > tolerance)
    return ranks


def _around(ranks: IntArray) -> IntArray:
    """Gray labels that close around a circle of an even count: the middle of the reflected code."""
    count = int(ranks.max()) + 1
    return _gray(ranks + (2 ** _width(count) - count) // 2)


@lru_cache(maxsize=64)
def _chosen(constellation: Constellation) -> IntArray:
    if not constellation.is_complex:
        return _gray(np.arange(constellation.size))
    points = constellation.points - constellation.points.mean()
    points = points / np.abs(points).max()
    angle = (np.angle(points / points[np.abs(points).argmax()]) + _SAME_LEVEL) % (2 * np.pi)
    turned = points * np.exp(-0.25j * np.angle(-np.sum(points**4)))  # a square grid, turned upright
    for first, second, code in (
        (points.real, points.imag, _gray),
        (np.abs(points), angle, _around),
        (turned.real, turned.imag, _gray),
    ):
        rows = _ranks(first, _SAME_LEVEL)
        columns = _ranks(second, _SAME_LEVEL)
        height, width = int(rows.max()) + 1, int(columns.max()) + 1
        is_product = height * width == points.size == np.unique(rows * width + columns).size
        if is_product and _width(height) + _width(width) == _width(points.size):
            return _gray(rows) << _width(width) | code(columns)
    return _searched(points, constellation.probabilities)


def _halved(points: Array, bits: int, across: bool = True) -> IntArray:
    """A start: halve the points again and again, on each axis in turn, and mirror one half of each pair."""
    labels = np.zeros(points.size, np.int64)
    if points.size > 1:
        order = np.argsort(points.real if across else points.imag, kind="stable")
        low, high = np.split(order, [(points.size + 1) // 2])
        labels[low] = _halved(points[low], bits - 1, not across)
        mirrored = -points[high].conj() if across else points[high].conj()
        labels[high] = _halved(mirrored, bits - 1, not across) | 1 << (bits - 1)
    return labels


def _improved(labels: IntArray, confusion: FloatArray, bits: int) -> tuple[float, IntArray]:
    """Take the best swap of two labels until none helps (binary switching). Returns the cost too."""
    labels = labels.copy()
    for _ in range(_MOST_SWAPS):
        signs = 1 - 2.0 * bits_of(labels, bits)
        agreement = signs @ signs.T
        wearing = confusion @ signs @ signs.T  # how well each point would agree with its neighbours under each label
        own = np.diag(wearing)
        gain = wearing + wearing.T - own - own[:, None] - 2 * confusion * (bits - agreement)
        best = np.unravel_index(gain.argmax(), gain.shape)
        if gain[best] < 1e-12:
            break
        labels[list(best)] = labels[list(best[::-1])]
    return float(-own.sum()), labels


def _searched(points: Array, probabilities: FloatArray) -> IntArray:
    bits = _width(points.size)
    if points.size**2 > _SEARCH_WORK:
        return _halved(points, bits)
    squares = abs2(points[:, None] - points) + np.diag(np.full(points.size, np.inf))
    scale = _NEIGHBOUR_SCALE * np.median(squares.min(axis=1))
    confusion = floats(np.sqrt(np.outer(probabilities, probabilities)) * np.exp(-squares / scale))
    confusion = np.pad(
        confusion, (0, 2**bits - points.size)
    )  # unused labels sit on points that nothing is confused with
    rng = np.random.default_rng(0)
    starts = []
    for restart in range(1 + min(_RESTARTS, _SEARCH_WORK // points.size**2)):
        start = _halved(points * np.exp(2j * np.pi * rng.random() * (restart > 0)), bits)
        starts.append(np.append(start, np.setdiff1d(np.arange(2**bits), start)))
    return min((_improved(start, confusion, bits) for start in starts), key=lambda found: found[0])[1][: points.size]
