"""Hypothesis strategies for links and for the arguments of denoisers.

Numbers come from coarse grids, so that a counterexample shrinks quickly to values that are easy to read.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from exitlab.model.constellation import Constellation
from exitlab.model.link import NOISES, Link
from exitlab.model.modulation import ask

__all__ = [
    "InputCase",
    "OutputCase",
    "constellations",
    "decades",
    "input_cases",
    "links",
    "modulations",
    "output_cases",
    "phases",
    "snrs_db",
]


class InputCase(NamedTuple):
    """The arguments of an input denoiser."""

    r: complex
    variance: float


class OutputCase(NamedTuple):
    """The arguments of an output denoiser."""

    y: float
    p: complex
    variance: float


def decades(low: int, high: int) -> st.SearchStrategy[float]:
    """Numbers from 10^low to 10^high, evenly in the logarithm. They shrink towards 1."""
    return st.integers(10 * low, 10 * high).map(lambda tenths: float(f"{10 ** (tenths / 10):.3g}"))


def phases() -> st.SearchStrategy[float]:
    """Angles in radians."""
    return st.integers(-31, 31).map(lambda tenths: tenths / 10)


def _deviations() -> st.SearchStrategy[float]:
    return st.integers(-40, 40).map(lambda tenths: tenths / 10)


def snrs_db(low: int = -30, high: int = 70) -> st.SearchStrategy[float]:
    """SNRs in steps of 0.01 dB."""
    return st.integers(100 * low, 100 * high).map(lambda hundredths: hundredths / 100)


def modulations(max_order: int = 1024) -> st.SearchStrategy[Constellation]:
    """M-ASK-o and M-MB-o-nu, with M a power of two and offsets from 0 to 1."""
    orders = st.integers(1, max_order.bit_length() - 1).map(lambda bits: 2**bits)
    offsets = st.integers(0, 100).map(lambda percent: percent / 100) | decades(-6, 0)
    return st.builds(ask, orders, offsets, st.sampled_from([0.0, 0.0, 1.0, 3.3, 10.0]))


@st.composite
def constellations(draw: st.DrawFn, max_size: int = 8, complex_points: bool = False) -> Constellation:
    """Irregular points with irregular probabilities."""
    level = st.integers(-30, 30)
    points = draw(
        st.lists(
            st.builds(complex, level, level) if complex_points else level, min_size=2, max_size=max_size, unique=True
        )
    )
    weights = np.array(draw(st.lists(st.integers(1, 50), min_size=len(points), max_size=len(points))))
    return Constellation(points, weights / weights.sum())


def links(max_order: int = 1024) -> st.SearchStrategy[Link]:
    """Links of every noise type, roll-off and length."""
    return st.builds(
        Link,
        modulation=modulations(max_order),
        noise=st.sampled_from(NOISES),
        rolloff=st.sampled_from([0.01, 0.0, 0.2, 0.5, 0.99, 1.0]),
        length_km=st.sampled_from([4.0, 0.0, 0.5, 10.0]),
    )


@st.composite
def input_cases(draw: st.DrawFn, constellation: Constellation, power: float = 1.0, extreme: bool = False) -> InputCase:
    """An observation within 4 deviations of a point; if `extreme`, anywhere, with any variance."""
    variance = power * draw(decades(-12, 12) if extreme else decades(-4, 2))
    noise = complex(draw(_deviations()), draw(_deviations())) if constellation.is_complex else draw(_deviations())
    reach = math.sqrt(power) * draw(decades(-6, 6)) if extreme else math.sqrt(variance)
    point = draw(st.sampled_from(constellation.points.tolist()))
    return InputCase(point * math.sqrt(power) + reach * noise, variance)


@st.composite
def output_cases(draw: st.DrawFn, sigma: float = 0.0, extreme: bool = False) -> OutputCase:
    """An intensity that the model could have produced; if `extreme`, one unrelated to p, and p or y may be 0."""
    unit = sigma or 1.0
    variance = unit * draw(decades(-10, 10) if extreme else decades(-3, 3))
    if extreme:
        y, strength = (unit * draw(decades(-10, 10) | st.just(0.0)) for _ in range(2))
        sign = draw(st.sampled_from([1, -1])) if sigma else 1
        return OutputCase(sign * y, cmath.rect(math.sqrt(strength), draw(phases())), variance)
    p = cmath.rect(math.sqrt(variance * draw(decades(-4, 6))), draw(phases()))
    w = p + math.sqrt(variance / 2) * complex(draw(_deviations()), draw(_deviations()))
    return OutputCase(abs(w) ** 2 + sigma * draw(_deviations()), p, variance)
