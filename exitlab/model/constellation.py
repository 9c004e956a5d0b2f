"""A finite alphabet with probabilities."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from exitlab.base import checks
from exitlab.base.arrays import Array, BitArray, FloatArray, IntArray, abs2, floats
from exitlab.base.errors import InputError

MAX_POINTS = 4096
_MOST_BITS = 16
_SUM_TOLERANCE = 1e-6
"""How far typed probabilities may miss a sum of 1."""
_CLOSEST = 1e-7
"""Points closer than this share of the largest are taken for a duplicate."""
_ROUNDING = 1e-13
"""Values within this of their norm are left untouched, which makes saving and loading exact."""
_LEAST_VARIANCE = 1e-12
"""Below this share of the power, the signal is lost in the rounding of the carrier."""


class Constellation:
    """Real or complex points with probabilities, scaled to unit mean power (the paper's alphabet, Section III-A).

    A constellation is immutable. Real points are sorted, and complex points keep their order.

    Args:
        points: 2 to 4096 distinct numbers, in any unit.
        probabilities: One for each point, with a sum of 1. By default all points are equally likely.
        name: The label in tables and plots.
        labels: The bits that each point carries, as whole numbers, as texts such as "01", or as rows of bits. They stay
            with their points. By default, `bit_labels` chooses them.

    Raises:
        InputError: If points repeat or are not finite, or the probabilities are not a distribution.

    Examples:
        >>> on_off = Constellation([0, 2], [0.75, 0.25])
        >>> on_off.points.tolist(), on_off.mean, round(on_off.entropy, 4)
        ([0.0, 2.0], 0.5, 0.8113)
    """

    def __init__(
        self,
        points: ArrayLike,
        probabilities: ArrayLike | None = None,
        name: str = "custom",
        labels: ArrayLike | None = None,
    ) -> None:
        values = checks.finite_array("points", points)
        if values.ndim != 1 or not 2 <= values.size <= MAX_POINTS:
            raise InputError(f"points must be a list of 2 to {MAX_POINTS} numbers, got shape {values.shape}")
        weights = _probabilities(probabilities, values.size)
        self._labels = None if labels is None else _label_bits(labels, values.size)
        if not values.imag.any():
            order = np.argsort(values.real)
            values = values.real[order]
            weights = weights[order]
            self._labels = None if self._labels is None else self._labels[order]
        _require_distinct(values)
        largest = np.abs(values).max()  # dividing by it first keeps the squares from overflowing
        rms = largest * np.sqrt(weights @ abs2(values / largest))
        self._points: Array = values / rms if abs(rms - 1) > _ROUNDING else values.copy()
        self._probabilities = weights
        self._name = str(name)
        self._points.flags.writeable = self._probabilities.flags.writeable = False
        if self.variance < _LEAST_VARIANCE:
            raise InputError(
                f"the points must carry information: variance {self.variance:.3g} is below {_LEAST_VARIANCE:g} of power"
            )

    @property
    def points(self) -> Array:
        """The alphabet, at unit mean power."""
        return self._points

    @property
    def probabilities(self) -> FloatArray:
        """The probability of each point."""
        return self._probabilities

    @property
    def name(self) -> str:
        """The label in tables and plots."""
        return self._name

    @property
    def labels(self) -> BitArray | None:
        """The bits that were given for each point, of shape (points, bits), or None."""
        return None if self._labels is None else self._labels.copy()

    @property
    def size(self) -> int:
        """The number of points, M."""
        return self._points.size

    @property
    def is_complex(self) -> bool:
        """Whether any point lies off the real axis."""
        return bool(np.iscomplexobj(self._points))

    @cached_property
    def mean(self) -> complex:
        """E[X]; a float for real points."""
        mean = self._probabilities @ self._points
        return complex(mean) if self.is_complex else float(mean)

    @cached_property
    def variance(self) -> float:
        """E|X - E[X]|^2."""
        return float(self._probabilities @ abs2(self._points - self.mean))

    @cached_property
    def entropy(self) -> float:
        """H(X) in bits."""
        used = self._probabilities[self._probabilities > 0]
        return float(-used @ np.log2(used))

    def _key(self) -> tuple[bytes, ...]:
        labels = b"" if self._labels is None else self._labels.tobytes()
        return self._points.tobytes(), self._probabilities.tobytes(), labels

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Constellation) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        return f"<Constellation {self._name!r}, {self.size} points>"


def _probabilities(given: ArrayLike | None, size: int) -> FloatArray:
    if given is None:
        return np.full(size, 1 / size)
    weights = checks.real_array("probabilities", given, 0, 1)
    if weights.shape != (size,):
        raise InputError(f"there must be one probability for each of the {size} points, got shape {weights.shape}")
    total = weights.sum()
    if abs(total - 1) > _SUM_TOLERANCE:
        raise InputError(f"probabilities must sum to 1 (within {_SUM_TOLERANCE:g}), got a sum of {total:.9g}")
    if np.count_nonzero(weights) < 2:
        raise InputError("at least 2 points must have a probability above 0, got 1")
    return weights / total if abs(total - 1) > _ROUNDING else weights.copy()


def _label_bits(labels: ArrayLike, size: int) -> BitArray:
    given = np.asarray(labels, dtype=object)
    if given.ndim == 1 and all(isinstance(text, str) and set(text) <= {"0", "1"} for text in given):
        width = max(map(len, given), default=0)
        given = np.array([list(map(int, text.zfill(width))) for text in given], dtype=object)
    numbers = checks.real_array("labels", given.tolist(), 0, 2**_MOST_BITS - 1)
    if numbers.ndim == 1 and not np.any(numbers % 1):
        numbers = floats(bits_of(numbers.astype(np.int64), int(numbers.max(initial=1)).bit_length()))
    if numbers.ndim != 2 or len(numbers) != size or numbers.shape[1] > _MOST_BITS or not np.isin(numbers, (0, 1)).all():
        raise InputError(
            f"labels must be {size} whole numbers or words of up to {_MOST_BITS} bits, got {checks.show(labels)}"
        )
    words, counts = np.unique(numbers.astype(np.uint8), axis=0, return_counts=True)
    if counts.max() > 1:
        raise InputError(f"each point needs a label of its own, got {''.join(map(str, words[counts.argmax()]))} twice")
    return numbers.astype(np.uint8)


def bits_of(numbers: IntArray, width: int) -> BitArray:
    """A row of bits for each number, with the most significant first."""
    return ((numbers[:, None] >> np.arange(width)[::-1]) & 1).astype(np.uint8)


def _require_distinct(points: Array) -> None:
    ordered = np.sort(points)
    close = np.abs(np.diff(ordered)) <= _CLOSEST * np.abs(points).max()
    if close.any():
        raise InputError(
            f"points must differ by more than {_CLOSEST:g} of the largest, "
            f"got {checks.show(ordered[1:][close][0])} twice"
        )
