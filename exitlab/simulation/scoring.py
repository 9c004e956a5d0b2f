"""Judging a detector's output against the symbols that were sent. Nothing here feeds back into a detector."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from exitlab.model.arrays import Array, ComplexArray, FloatArray, IntArray, floats
from exitlab.model.constellation import Constellation
from exitlab.simulation.input_kernels import Alphabet
from exitlab.simulation.jit import kernel
from exitlab.simulation.stage import Step, mean_square_distance
from exitlab.theory.awgn import constellation_prior

_PARTS = 8
SETTLED = 0.995


class Score(NamedTuple):
    """The GMI in bpcu, its standard error from parts of the block, and the symbol error rate."""

    rate: float
    stderr: float
    symbol_error_rate: float


def _line_search(
    information: Callable[[float, slice], float], sent: IntArray, constellation: Constellation
) -> tuple[float, float, float]:
    """The rate, its standard error and the best exponent s, from the mean of log(Q_s(x) / P(x)) over a slice.

    Scaling by H(X) over the block's own mean of -log P(x) removes the sampling noise of shaped symbols.
    """
    found = optimize.minimize_scalar(
        lambda log_s: -information(math.exp(log_s), slice(None)),
        bounds=(-9, 3),
        method="bounded",
        options={"xatol": 0.02},
    )
    s, scale = math.exp(found.x), constellation.entropy / -np.log(constellation.probabilities[sent]).mean()
    edges = np.unique(np.linspace(0, sent.size, _PARTS + 1).astype(int))
    parts = [information(s, slice(low, high)) for low, high in zip(edges[:-1], edges[1:], strict=True)]
    rate = min(max(-found.fun * scale, 0.0), constellation.entropy)
    return float(rate), float(scale * np.std(parts, ddof=1) / math.sqrt(len(parts))), s


def score_estimates(r: Array, sent: IntArray, alphabet: Alphabet) -> Score:
    """The score of a Gaussian metric around `r`, with its variance found by a line search."""
    r, truth = np.ascontiguousarray(r), alphabet.points[sent]
    error = max(mean_square_distance(r, truth), 1e-20 * alphabet.power)

    def information(s: float, part: slice) -> float:
        distance = mean_square_distance(r[part], truth[part]) / alphabet.spread(error / s)
        return -distance - alphabet.denoise(r[part], error / s).log_evidence

    rate, stderr, s = _line_search(information, sent, alphabet.constellation)
    return Score(rate, stderr, float(np.mean(alphabet.decide(r, error / s) != sent)))


def score_metrics(metrics: FloatArray, sent: IntArray, constellation: Constellation) -> Score:
    """The score of log likelihoods, (symbols, M), scaled by a line search."""
    own, logs = metrics[np.arange(sent.size), sent], np.log(np.maximum(constellation.probabilities, 1e-300))

    def information(s: float, part: slice) -> float:
        return float(np.mean(s * own[part] - special.logsumexp(s * metrics[part] + logs, axis=1)))

    rate, stderr, s = _line_search(information, sent, constellation)
    return Score(rate, stderr, float(np.mean((s * metrics + logs).argmax(axis=1) != sent)))


@kernel
def _gaussian_noise(r: Array, x: Array) -> float:
    """The larger of two noise variances: that of r - x, and that left after the best rescaling of r."""
    x, r = x - x.mean(), r - x.mean()
    power = cross = total = 0.0
    for i in range(x.size):
        power, cross = power + (x[i] * x[i].conjugate()).real, cross + (r[i] * x[i].conjugate()).real
        total += (r[i] * r[i].conjugate()).real
    slope = max(cross / (power + 1e-300), 1e-9)
    return float(max(total - 2 * cross + power, total / slope**2 - power, 1e-300) / x.size)


class Trace:
    """Watches one run. Its rates are those of Gaussian noise as strong as the measured error, which is cheap."""

    def __init__(self, alphabet: Alphabet, truth: Array, field: ComplexArray | None = None) -> None:
        self._alphabet, self._truth, self._field = alphabet, truth, field
        self._spectrum = None if field is None else np.fft.fft(field)
        self._noise: list[float] = []
        self.trajectory: list[tuple[float, float]] = []

    def __call__(self, step: Step) -> None:
        self._noise.append(_gaussian_noise(step.r1.mean, self._truth))
        if self._field is not None and self._spectrum is not None:
            nu_w2 = mean_square_distance(step.p2.mean, self._spectrum) / self._field.size
            self.trajectory.append((nu_w2, mean_square_distance(step.p1.mean, self._field)))

    def rates(self) -> FloatArray:
        """The rate after each iteration."""
        return constellation_prior(self._alphabet.constellation).information(floats(self._noise) / self._alphabet.power)


def settling_iteration(rates: FloatArray) -> int:
    """The first iteration that reaches 99.5 % of the final rate."""
    return int(np.argmax(rates >= SETTLED * rates[-1])) + 1
