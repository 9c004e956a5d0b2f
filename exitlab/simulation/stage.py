"""The two half-iterations of GVAMP (Algorithm 1 of the paper) for one block and SIC stage."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from exitlab.denoisers import lmmse
from exitlab.denoisers.messages import Gaussian
from exitlab.model.arrays import Array, ComplexArray, FloatArray, IntArray
from exitlab.model.link import Link
from exitlab.simulation.input_kernels import Alphabet
from exitlab.simulation.jit import kernel
from exitlab.simulation.output_kernels import Observation
from exitlab.simulation.tuning import Noise

# Without electrical noise the likelihood is a delta; the paper's cost blurs the field by this variance.
_BLUR = 1e-6


class Operator(Protocol):
    """A matrix with A^H A = 2 I, in a basis where the optical noise has independent entries of N * noise_band."""

    link: Link
    noise_band: FloatArray

    def spectrum(self, samples: Array) -> ComplexArray:
        """Samples to that basis."""

    def samples(self, spectrum: ComplexArray) -> ComplexArray:
        """The way back, along the last axis."""

    def encode(self, symbols: Array) -> ComplexArray:
        """The spectrum of A x."""

    def match(self, spectrum: ComplexArray, complex_input: bool) -> Array:
        """A^H w / 2, or its real part."""


class Step(NamedTuple):
    """One iteration's messages. The mean of p2 is a spectrum, and r1 covers the unknown symbols.

    `cost` is the paper's divergence, in nats a sample. `excess` is its misfit over what the noise would explain.
    """

    p2: Gaussian
    r1: Gaussian
    p1: Gaussian
    cost: float
    excess: float


@kernel
def mean_square_distance(a: Array, b: Array) -> float:
    """The mean of |a - b|^2."""
    x, y, total = a.view(np.float64), b.view(np.float64), 0.0
    for i in range(x.size):
        total += (x[i] - y[i]) ** 2
    return total / a.size


@kernel
def mix(old: ComplexArray, new: ComplexArray, share: float) -> ComplexArray:
    """old + share (new - old)."""
    a, b = old.view(np.float64), new.view(np.float64)
    return (a + share * (b - a)).view(np.complex128)


@kernel
def _towards(p2: ComplexArray, coded: ComplexArray, band: FloatArray, level: float, gain: float) -> ComplexArray:
    """Row 0 is the spectrum of p1, and row 1 that of the estimated field. `level` is N / nu_w2."""
    both = np.empty((2, p2.size), np.complex128)
    for k in range(p2.size):
        share, step = gain / (1 + level * band[k]), coded[k] - p2[k]
        both[0, k], both[1, k] = p2[k] + complex(share * step.real, share * step.imag), coded[k]
    return both


class Stage:
    """A detection problem. `known` has the index of each symbol that earlier stages decided, and -1 elsewhere."""

    def __init__(self, operator: Operator, observation: Observation, alphabet: Alphabet, known: IntArray) -> None:
        self.operator, self.observation, self.alphabet, self.link = operator, observation, alphabet, operator.link
        self.share = float(np.mean(known < 0))
        self._unknown = slice(None) if self.share == 1 else np.flatnonzero(known < 0)
        self._symbols, self._white = alphabet.points[known], np.ones(observation.y.size)
        # Far below this variance, messages no longer change the estimate.
        self.floor = 1e-7 * (self.link.optical_noise or min(observation.sigma**2 / alphabet.power, alphabet.power))

    def output_half(self, p1: Gaussian) -> Gaussian:
        """The output denoiser and its extrinsic message p2."""
        posterior = self.observation.denoise(p1)
        # The fall in variance equals the mean's squared move on average, and the second cannot turn negative.
        moved = min(0.3 * mean_square_distance(posterior.mean, p1.mean), p1.variance / 2)
        gain = p1.variance / max(p1.variance - posterior.variance, moved, 1e-12 * p1.variance)
        spectrum = self.operator.spectrum(mix(p1.mean, posterior.mean, gain))
        return Gaussian(spectrum, max(p1.variance * (gain - 1), self.floor))

    def input_half(self, p2: Gaussian, noise: Noise) -> Step:
        """LMMSE, input denoiser and LMMSE again, with the cost of the estimate."""
        operator, alphabet = self.operator, self.alphabet
        r1 = Gaussian(
            operator.match(p2.mean, alphabet.is_complex)[self._unknown],
            lmmse.nu_u1(p2.variance, noise.to_symbols, alphabet.is_complex),
        )
        estimate = alphabet.denoise(r1.mean, r1.variance)
        self._symbols[self._unknown] = estimate.mean
        gamma, band = (1.0, self._white) if noise.white else (self.link.gamma, operator.noise_band)
        beta2 = lmmse.beta2(estimate.variance, p2.variance, noise.to_field, gamma, self.share)
        gain = 1 / max(1 - beta2 / p2.variance, 1e-12 if beta2 < p2.variance else 0.1)
        p1, field = operator.samples(
            _towards(p2.mean, operator.encode(self._symbols), band, noise.to_field / p2.variance, gain)
        )
        divergence = -estimate.distance / alphabet.spread(r1.variance) - estimate.log_evidence
        misfit, explained = self._misfit(field, self.share * estimate.variance, p2.variance)
        cost = self.share / 2 * divergence + misfit / (2 * self.observation.sigma**2 or _BLUR)
        return Step(p2, r1, Gaussian(p1, max(p2.variance * (gain - 1), self.floor)), cost, misfit / explained)

    def _misfit(self, field: ComplexArray, uncertainty: float, nu_w2: float) -> tuple[float, float]:
        """The misfit of the estimated field, and the misfit of a run that found the symbols (linearised in W)."""
        link, sigma = self.link, self.observation.sigma
        noise = link.gamma * link.optical_noise
        spread = 2 * noise + uncertainty * nu_w2 / (nu_w2 + link.optical_noise)
        explained = 2 * sigma**2 - link.sigma**2 + 2 * (self.alphabet.power + noise) * spread if sigma else spread / 2
        return self.observation.misfit(Gaussian(field, uncertainty + noise)), explained

    def random_start(self, rng: np.random.Generator, strength: float) -> Gaussian:
        """The prior mean of the field, plus noise of `strength` times the unknown symbols' power."""
        power, prior, link = self.share * self.alphabet.power, self.alphabet.constellation, self.link
        self._symbols[self._unknown] = prior.mean * math.sqrt(self.alphabet.power)
        noise = rng.normal(0, math.sqrt(strength * power / 2), 2 * self._white.size).view(np.complex128)
        variance = (prior.variance + strength) * power + link.gamma * link.optical_noise
        return Gaussian(self.operator.samples(self.operator.encode(self._symbols)) + noise, variance)
