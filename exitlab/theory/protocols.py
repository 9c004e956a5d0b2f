"""What state evolution needs to know of a prior and of an output channel."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from exitlab.model import checks
from exitlab.model.arrays import FloatArray, floats


@runtime_checkable
class Prior(Protocol):
    """A symbol distribution with E|X|^2 = 1, described by how it behaves in Gaussian noise.

    Each method takes an array of noise variances and returns an array of that shape. The noise is real for a real
    prior and circular complex for a complex one.
    """

    @property
    def mean(self) -> complex:
        """E[X]. The variance is 1 - |mean|^2."""

    @property
    def is_complex(self) -> bool:
        """Whether X is complex."""

    def mmse(self, noise_variance: FloatArray, /) -> FloatArray:
        """E|X - E[X | X + noise]|^2."""

    def information(self, noise_variance: FloatArray, /) -> FloatArray:
        """I(X; X + noise) in bits."""

    def symbol_error_rate(self, noise_variance: FloatArray, /) -> FloatArray:
        """The error probability of the best decision; 1 for a continuous X."""


@runtime_checkable
class OutputChannel(Protocol):
    """A memoryless receiver that sees |W|, in the link's units."""

    def gain(self, magnitude: FloatArray, variance: FloatArray, /) -> FloatArray:
        """E|E[W | Y] - p|^2 / variance for W ~ CN(p, variance) and |p| = magnitude. Arguments broadcast."""


@dataclass(frozen=True)
class GaussianPrior:
    """A Gaussian input of unit power with the given mean.

    >>> GaussianPrior().information(np.array(1 / 3)).item()
    1.0
    """

    mean: float = 0.0
    is_complex: bool = False

    def __post_init__(self) -> None:
        checks.number("the mean of a unit-power prior", self.mean, -0.999999, 0.999999)

    def mmse(self, noise_variance: FloatArray) -> FloatArray:
        """The linear estimator's error."""
        return floats(1 / (1 / (1 - self.mean**2) + 1 / noise_variance))

    def information(self, noise_variance: FloatArray) -> FloatArray:
        """Shannon's formula."""
        return floats(np.log2(1 + (1 - self.mean**2) / noise_variance) / (1 if self.is_complex else 2))

    def symbol_error_rate(self, noise_variance: FloatArray) -> FloatArray:
        """Always 1."""
        return np.ones_like(noise_variance)
