"""The outer code around the polar frames: framing, interleaving, and an estimate of errors too rare to simulate."""

import math
from functools import cache

import numpy as np
from scipy import special, stats

from exitlab.base.arrays import BitArray, FloatArray, IntArray, floats
from exitlab.coding import bch

DEPTH = 2
"""Product words that are interleaved together."""
DATA_SHAPE = (DEPTH, bch.DATA_BITS, bch.DATA_BITS)
DATA_BITS = math.prod(DATA_SHAPE)
CODED_BITS = DEPTH * bch.LENGTH**2
# Miscorrections, the finite length and the uneven split between words all fail before the ideal decoder does.
_MARGIN = 1.1


@cache
def _interleaver() -> IntArray:
    return np.random.default_rng(975).permutation(CODED_BITS)


def frames_needed(frame_bits: int) -> int:
    """The polar frames that one interleaved group fills."""
    return math.ceil(CODED_BITS / frame_bits)


def wrap(data: BitArray, frame_bits: int, rng: np.random.Generator) -> BitArray:
    """Encode and interleave, as (frames, frame_bits). Random bits fill the last frame, as a scrambler would."""
    coded = np.ravel([bch.product_encode(word) for word in data])[_interleaver()]
    filler = rng.integers(2, size=frames_needed(frame_bits) * frame_bits - CODED_BITS, dtype=np.uint8)
    return np.append(coded, filler).reshape(-1, frame_bits)


def unwrap(frames: BitArray) -> BitArray:
    """De-interleave and decode."""
    coded = np.empty(CODED_BITS, np.uint8)
    coded[_interleaver()] = frames.ravel()[:CODED_BITS]
    return np.array([bch.product_decode(word)[0] for word in coded.reshape(DEPTH, bch.LENGTH, bch.LENGTH)])


def residual_error_rate(p: FloatArray) -> FloatArray:
    """The product code's output bit error rate for independent errors at the rate p.

    The waterfall is density evolution of bounded-distance decoding at 1.1 p. The floor is the
    smallest pattern that stalls it, four rows by four columns.
    """
    load = _MARGIN * bch.LENGTH * p
    stuck = np.ones_like(p)
    t = bch.CORRECTS
    for _ in range(100):
        stuck = special.gammainc(t, load * stuck)
    floor = (t + 1) ** 2 / bch.LENGTH**2 * float(math.comb(bch.LENGTH, t + 1)) ** 2 * p ** ((t + 1) ** 2)
    return floats(np.minimum(p * stuck**2 + floor, p))


def estimated_error_rate(frame_error_rate: float, mean: float, variance: float, frame_bits: int) -> float:
    """The bit error rate after the outer code, if frames fail independently with this many wrong bits each.

    The wrong bits of j bad frames are taken as gamma distributed, with j times the given mean and variance.
    """
    frames = frames_needed(frame_bits)
    edges = np.append(0, np.geomspace(1, CODED_BITS, 1500))
    counts = np.arange(1, frames + 1)
    chances = stats.binom.pmf(counts, frames, frame_error_rate)
    counts = counts[chances > 1e-200]
    chances = chances[chances > 1e-200]
    scale = max(variance / mean, 1.0)
    beyond = chances @ special.gammaincc(counts[:, None] * mean / scale, edges / scale)
    return float(np.maximum(-np.diff(beyond), 0) @ residual_error_rate((edges[1:] + edges[:-1]) / (2 * CODED_BITS)))
