"""GVAMP for a user's own samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from exitlab.denoisers.input import log_posteriors
from exitlab.model import checks
from exitlab.model.arrays import Array, BitArray, FloatArray, IntArray, floats
from exitlab.model.checks import InputError
from exitlab.model.constellation import Constellation
from exitlab.model.link import Link, check_link, check_snr
from exitlab.model.modulation import parse_modulation
from exitlab.model.spectra import effective_sigma
from exitlab.simulation.gvamp import gvamp
from exitlab.simulation.input_kernels import Alphabet
from exitlab.simulation.output_kernels import Observation
from exitlab.simulation.stage import Stage
from exitlab.simulation.tuning import Tuning, check_tuning
from exitlab.simulation.waveform import cyclic_operator

MAX_LLR = 700.0


def bit_labels(modulation: str | Constellation) -> BitArray:
    """The Gray label of each point, (M, bits), most significant bit first. Square QAM is labelled axis by axis.

    >>> bit_labels("4-ASK-0.2").tolist()
    [[0, 0], [0, 1], [1, 1], [1, 0]]
    """
    constellation = parse_modulation(modulation)
    bits, index = (constellation.size - 1).bit_length(), np.arange(constellation.size)
    below = index >> 1
    if constellation.is_complex and bits % 2 == 0:
        below &= ~(1 << (bits // 2 - 1))
    return (((index ^ below)[:, None] >> np.arange(bits)[::-1]) & 1).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Detection:
    """The detector's view of a block: each symbol is `estimates` less Gaussian noise of `variance`.

    Attributes:
        known: The indices that were given, and -1 elsewhere. Those symbols come back as certain.
        outlier: Whether the samples fit worse than the noise explains, after every attempt. Do not trust such a block.
    """

    link: Link
    snr_db: float
    estimates: Array
    variance: float
    known: IntArray
    iterations: int
    attempts: int
    cost: float
    outlier: bool

    @cached_property
    def log_posteriors(self) -> FloatArray:
        """log P(symbol k is point a), (n, M)."""
        constellation = self.link.constellation
        points = constellation.points * np.sqrt(self.link.power(self.snr_db))
        logs = log_posteriors(self.estimates, self.variance, points, constellation.probabilities)
        given = self.known[:, None]
        return np.where(given < 0, logs, np.where(given == np.arange(points.size), 0.0, -np.inf))

    @property
    def posteriors(self) -> FloatArray:
        """P(symbol k is point a), (n, M)."""
        return np.exp(self.log_posteriors)

    @property
    def decisions(self) -> IntArray:
        """The index of each symbol's likeliest point."""
        return np.asarray(self.log_posteriors.argmax(axis=1))

    @property
    def llrs(self) -> FloatArray:
        """log(P(bit = 0) / P(bit = 1)) for the bits of `bit_labels`, (n, bits), within +-700."""
        sides = [
            [special.logsumexp(self.log_posteriors[:, column == bit], axis=1) for bit in (0, 1)]
            for column in bit_labels(self.link.constellation).T
        ]
        return floats(np.stack([zero - one for zero, one in sides], axis=1).clip(-MAX_LLR, MAX_LLR))


def observe(y: FloatArray, link: Link, power: float, tuning: Tuning) -> Observation:
    """The samples, with the noise that the detector should assume in them."""
    return Observation(y, float(effective_sigma(link, power)), tuning.output_denoiser)


def _known(known: ArrayLike | None, size: int, order: int) -> IntArray:
    indices = checks.real_array("known", np.full(size, -1) if known is None else known, -1, order - 1)
    if indices.shape != (size,) or np.any(indices % 1) or indices.min() >= 0:
        raise InputError(
            f"known must be {size} whole numbers, with -1 for at least one unknown symbol; got {checks.show(known)}"
        )
    return indices.astype(np.int64)


def detect(
    y: ArrayLike,
    link: Link,
    snr_db: float,
    *,
    precoder: int | ArrayLike = 0,
    known: ArrayLike | None = None,
    tuning: Tuning | str = "default",
    seed: int = 0,
) -> Detection:
    """Run GVAMP on the 2n samples of one cyclic block, in the link's units.

    `precoder` is as for `Waveform`. For a later SIC stage, `known` has the index of each decided symbol in the
    constellation, and -1 elsewhere. `seed` draws the random start.

    >>> from exitlab.simulation.waveform import Waveform
    >>> link, sent = Link("4-ASK-1"), np.random.default_rng(1).integers(4, size=512)
    >>> y = Waveform(link, 512).transmit(link.constellation.points[sent] * link.power(30) ** 0.5, seed=2)
    >>> bool((detect(y, link, 30).decisions == sent).all())
    True
    """
    link, snr_db, samples = check_link(link), check_snr(snr_db), checks.real_array("y", y, -1e30, 1e30)
    tuning, alphabet = check_tuning(tuning, link), Alphabet(link.constellation, float(link.power(snr_db)))
    if samples.ndim != 1 or samples.size % 4 or samples.size < 16:
        raise InputError(
            f"y must have two samples for each of an even number (8 or more) of symbols, got shape {samples.shape}"
        )
    if not link.sigma and not link.anti_aliasing and samples.min() < 0:
        raise InputError(f"y must be at least 0 on a link without electrical noise, got {samples.min():g}")
    indices = _known(known, samples.size // 2, alphabet.points.size)
    observation = observe(np.array(samples), link, alphabet.power, tuning)
    stage = Stage(cyclic_operator(link, indices.size, precoder), observation, alphabet, indices)
    rng = np.random.default_rng(checks.integer("seed", seed, 0))
    step, iterations, attempts = gvamp(stage, int(stage.share < 1), tuning, rng)
    estimates = alphabet.points[indices]
    estimates[indices < 0] = step.r1.mean
    outlier = step.excess >= tuning.outlier_ratio
    return Detection(link, snr_db, estimates, step.r1.variance, indices, iterations, attempts, step.cost, outlier)
