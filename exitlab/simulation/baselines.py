"""The paper's two simple receivers: a Wiener filter, and that with channel shortening and a short trellis (L-FBA).

Both are trained by least squares on blocks of their own, so they get the link's true second-order statistics.
After the Wiener filter and the inverse precoder, each unknown symbol is regressed on nearby filter outputs, on
nearby known symbols, and on the `memory` unknown symbols before it. For Gaussian symbols that is the shortened
channel of highest GMI. With memory 0 it is a symbol-wise demapper.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from exitlab.model.arrays import FloatArray, IntArray, floats
from exitlab.model.checks import InputError
from exitlab.model.link import Link
from exitlab.simulation.input_kernels import Alphabet
from exitlab.simulation.jit import kernel
from exitlab.simulation.waveform import cyclic_operator

WIENER_TAPS = 201
SHAPES = {"linear": (1, 0), "l-fba": (9, 2)}
"""The taps of the second filter, and the trellis memory."""
MAX_STAGES = 16
_MOST_FORWARD_VALUES, _MOST_TRELLIS_POINTS = 2**26, 64
_TRAINING_BLOCKS, _TRAINING_LENGTH, _CANCELLED = 16, 4096, 24


def check_baseline(link: Link, detector: str, block_length: int, stages: int) -> None:
    """Refuse what these receivers cannot do."""
    order, memory = link.constellation.size, SHAPES[detector][1]
    if link.constellation.is_complex:
        raise InputError(f"the {detector} detector takes real constellations only, got {link.constellation.name}")
    if stages > MAX_STAGES:
        raise InputError(f"the {detector} detector takes at most {MAX_STAGES} stages, got {stages}")
    if memory and order > _MOST_TRELLIS_POINTS:
        raise InputError(f"the l-fba detector takes at most {_MOST_TRELLIS_POINTS} points, got {order}")
    longest = _MOST_FORWARD_VALUES // order ** max(memory, 1)
    if block_length > longest:
        raise InputError(
            f"the {detector} detector takes a block_length up to {longest} at M = {order}, got {block_length}"
        )


def _windows(values: FloatArray, centres: IntArray, taps: int) -> FloatArray:
    return floats(values[(centres[:, None] + np.arange(taps) - taps // 2) % values.size])


def _precode(symbols: FloatArray, phases: FloatArray) -> FloatArray:
    """The precoder, relative to what it does to the carrier: the intensity does not see a common sign."""
    return floats(np.fft.irfft(np.fft.rfft(symbols) * np.exp(1j * (phases - phases[0]))))


def _least_squares(gram: FloatArray, cross: FloatArray) -> FloatArray:
    unit = np.sqrt(np.diag(gram)) + 1e-150
    return floats(np.linalg.solve(gram / np.outer(unit, unit) + 1e-10 * np.eye(unit.size), cross / unit) / unit)


@kernel
def _branches(target: float, b1: float, b2: float, scale: float, levels: FloatArray, i: int, j: int) -> FloatArray:
    """The weights of leaving the state (older i, newer j) towards each level."""
    error: FloatArray = levels - target - b1 * levels[j] - b2 * levels[i]
    return np.exp(-np.minimum(scale * error * error, 200.0))


@kernel
def forward_backward(targets: FloatArray, model: FloatArray, levels: FloatArray, weights: FloatArray) -> FloatArray:
    """The marginals of prod_k weights[x_k] exp(-scale (x_k - targets_k - b1 x_(k-1) - b2 x_(k-2))^2).

    Row k of `model` is (b1, b2, scale). The two symbols before the first are uniform.
    """
    n, m = targets.size, levels.size
    forward, marginals = np.zeros((n + 1, m, m)), np.empty((n, m))
    forward[0] = 1.0
    for k in range(n):
        for i, j in np.ndindex(m, m):
            if forward[k, i, j] > 1e-30:
                forward[k + 1, j] += forward[k, i, j] * _branches(
                    targets[k], model[k, 0], model[k, 1], model[k, 2], levels, i, j
                )
        forward[k + 1] *= weights
        forward[k + 1] /= forward[k + 1].max()
    backward = np.ones((m, m))
    for k in range(n - 1, -1, -1):
        marginals[k] = (forward[k + 1] * backward).sum(axis=0)
        after, backward = backward * weights, np.zeros((m, m))
        for i, j in np.ndindex(m, m):
            if forward[k, i, j] > 1e-30:
                backward[i, j] = (
                    after[j] * _branches(targets[k], model[k, 0], model[k, 1], model[k, 2], levels, i, j)
                ).sum()
        backward /= backward.max()
    marginals /= marginals.sum(axis=1).reshape(n, 1)
    return marginals


@dataclass
class Receiver:
    """A trained baseline. `levels` are the points as the Wiener filter shows them, at mean 0 and variance 1."""

    stages: int
    taps: int
    memory: int
    probabilities: FloatArray
    mean_intensity: float
    wiener: FloatArray
    levels: FloatArray
    regressions: dict[tuple[int, int], tuple[FloatArray, float]]

    def equalise(self, y: FloatArray, phases: FloatArray) -> FloatArray:
        """The Wiener estimate of the symbols, less their mean."""
        response = np.bincount((WIENER_TAPS // 2 - np.arange(WIENER_TAPS)) % y.size, self.wiener, y.size)
        return _precode(np.fft.irfft(np.fft.rfft(y - self.mean_intensity) * np.fft.rfft(response))[::2], -phases)

    def features(self, z: FloatArray, known: IntArray, where: IntArray) -> FloatArray:
        """What the regression sees around the positions `where`."""
        sure = np.where(known < 0, 0, self.levels[known])
        return np.hstack([_windows(z, where, self.taps), _windows(sure, where, 2 * _CANCELLED + 1)])

    def metrics(self, y: FloatArray, phases: FloatArray, known: IntArray, stage: int) -> FloatArray:
        """Log likelihoods of the unknown symbols, (unknown, M)."""
        where, z = np.flatnonzero(known < 0), self.equalise(y, phases)
        targets, model = np.empty(where.size), np.zeros((where.size, 3))
        for place in range(stage, self.stages):
            (coefficients, variance), rows = self.regressions[stage, place], where % self.stages == place
            targets[rows] = self.features(z, known, where[rows]) @ coefficients[self.memory :]
            model[rows, : self.memory], model[rows, 2] = coefficients[: self.memory], 0.5 / variance
        # The regression has a unit Gaussian prior built in, which the constellation's own must replace.
        if not self.memory:
            return floats(self.levels**2 / 2 - model[:, 2:] * (self.levels - targets[:, None]) ** 2)
        prior = np.maximum(self.probabilities, 1e-100)
        weights = prior * np.exp(np.minimum(self.levels**2 / 2, 50))
        return floats(np.log(forward_backward(targets, model, self.levels, weights) + 1e-100) - np.log(prior))


@lru_cache(maxsize=16)
def train(link: Link, power: float, stages: int, detector: str) -> Receiver:
    """Fit a receiver. Its training blocks come from a stream that no simulation uses."""
    rng, alphabet = np.random.default_rng([0, 0, 1]), Alphabet(link.constellation, power)
    length = _TRAINING_LENGTH - _TRAINING_LENGTH % (2 * stages)
    points, positions = floats(link.constellation.points - link.constellation.mean), np.arange(length)
    blocks = []
    for seed in range(_TRAINING_BLOCKS):
        operator, sent = cyclic_operator(link, length, seed), alphabet.draw(length, rng)
        blocks.append((sent, operator.phases, operator.receive(alphabet.points[sent], rng)[0]))
    mean = float(np.mean([y for _, _, y in blocks]))
    gram, cross = np.zeros((WIENER_TAPS, WIENER_TAPS)), np.zeros(WIENER_TAPS)
    for sent, phases, y in blocks:
        rows = _windows(y - mean, 2 * positions, WIENER_TAPS)
        gram += rows.T @ rows
        cross += np.dot(_precode(points[sent], phases), rows)
    probabilities = link.constellation.probabilities
    receiver = Receiver(stages, *SHAPES[detector], probabilities, mean, _least_squares(gram, cross), points, {})
    outputs, sent = [receiver.equalise(y, phases) for _, phases, y in blocks], np.concatenate([b[0] for b in blocks])
    # The square law bends the alphabet, which a parabola through the filter's outputs follows.
    basis = np.vander(points, min(3, int(np.count_nonzero(probabilities))))
    levels = basis @ _least_squares(basis[sent].T @ basis[sent], basis[sent].T @ np.concatenate(outputs))
    levels -= probabilities @ levels
    receiver.levels = levels / math.sqrt(probabilities @ levels**2)
    for stage in range(stages):
        _regress(receiver, stage, list(zip(sent.reshape(-1, length), outputs, strict=True)))
    return receiver


def _regress(receiver: Receiver, stage: int, blocks: list[tuple[IntArray, FloatArray]]) -> None:
    order = np.arange(blocks[0][0].size) % receiver.stages
    where, parts = np.flatnonzero(order >= stage), []
    for sent, z in blocks:
        shifted = [np.roll(receiver.levels[sent[where]], back) for back in range(receiver.memory + 1)]
        parts.append(np.column_stack([*shifted, receiver.features(z, np.where(order < stage, sent, -1), where)]))
    for place in range(stage, receiver.stages):
        table = np.vstack([part[order[where] == place] for part in parts])
        wanted, seen = table[:, 0], table[:, 1:]
        coefficients = _least_squares(seen.T @ seen, seen.T @ wanted)
        receiver.regressions[stage, place] = (
            coefficients,
            max(float(np.mean((wanted - seen @ coefficients) ** 2)), 1e-12),
        )
