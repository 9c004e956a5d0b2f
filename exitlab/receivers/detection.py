"""GVAMP for a user's own samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from exitlab.base import checks
from exitlab.base.arrays import Array, FloatArray, IntArray, floats
from exitlab.base.errors import InputError
from exitlab.denoisers.input import log_posteriors
from exitlab.denoisers.input_compiled import Alphabet
from exitlab.model.constellation import Constellation
from exitlab.model.cyclic import MIN_BLOCK_LENGTH, cyclic_operator
from exitlab.model.hardware import adc_samples
from exitlab.model.labels import bit_labels
from exitlab.model.link import Link, check_link, check_snr
from exitlab.receivers.gvamp import gvamp
from exitlab.receivers.observations import observe
from exitlab.receivers.plausibility import sample_cautions
from exitlab.receivers.stage import UNKNOWN, Stage
from exitlab.receivers.tuning import Tuning, check_tuning
from exitlab.special.quadrature import in_chunks

MAX_LLR = 700.0
"""The exponential of an LLR stays finite up to here."""
_ENTRIES_A_CHUNK = 2**18
_LARGEST_SAMPLE = 1e30
"""Far above any SNR that is allowed, and low enough that the detector's fourth powers stay finite."""


@dataclass(frozen=True, eq=False)
class Detection:
    """What `detect` found: each symbol is its estimate less Gaussian noise of one variance (the paper's Section V-B).

    Attributes:
        link: The link.
        snr_db: The SNR in dB.
        estimates: One for each symbol, at the transmit power.
        variance: The variance of their errors, in the link's units.
        known: The indices that were given, and -1 elsewhere. Those symbols come back as certain.
        iterations: All iterations that were run.
        attempts: The runs that were made. More than one means that the first fitted badly.
        cost: The divergence that the detector lowers, in nats a sample.
        outlier: Whether the samples' level or spread is not the link's, or they fit worse or far better than the noise
            explains. Do not trust such a block.
        cautions: Which of these it is, in sentences.

    Examples:
        >>> from exitlab import Waveform
        >>> link = Link("4-ASK-1")
        >>> symbols = np.random.default_rng(1).choice(link.constellation.points, 512) * link.power(30) ** 0.5
        >>> found = detect(Waveform(link, 512).transmit(symbols, seed=2), link, 30)
        >>> found.outlier, found.llrs.shape
        (False, (512, 2))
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
    cautions: tuple[str, ...] = ()

    @cached_property
    def log_posteriors(self) -> FloatArray:
        """The log of P(symbol k is point a), of shape (symbols, points)."""
        constellation = self.link.constellation
        points = constellation.points * np.sqrt(self.link.power(self.snr_db))
        detected = log_posteriors(self.estimates, self.variance, points, constellation.probabilities)
        given = self.known[:, None]
        certain = np.where(given == np.arange(points.size), 0.0, -np.inf)
        return np.where(given == UNKNOWN, detected, certain)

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
        """log(P(bit = 0) / P(bit = 1)) for the bits of `bit_labels`, of shape (symbols, bits), within +-700."""
        return _llrs(self.log_posteriors, self.link.constellation)


def _llrs(logs: FloatArray, constellation: Constellation) -> FloatArray:
    columns = []
    for bit_of_point in bit_labels(constellation).T:
        zero, one = (np.logaddexp.reduce(logs[:, bit_of_point == value], axis=1) for value in (0, 1))
        columns.append(zero - one)
    return floats(np.stack(columns, axis=1).clip(-MAX_LLR, MAX_LLR))


def bit_llrs(estimates: Array, variances: FloatArray, constellation: Constellation) -> FloatArray:
    """The LLRs of estimates of unit-power points, a few at a time."""

    def of_some(r: Array, variance: FloatArray) -> FloatArray:
        return _llrs(log_posteriors(r, variance, constellation.points, constellation.probabilities), constellation).T

    return in_chunks(of_some, estimates, variances, size=_ENTRIES_A_CHUNK // constellation.size).T


def _checked_samples(y: ArrayLike, link: Link) -> tuple[FloatArray, int]:
    """The samples, and the number of symbols that they hold."""
    samples = checks.real_array("y", y, -_LARGEST_SAMPLE, _LARGEST_SAMPLE)
    symbols = 2 * round(samples.size / link.samples_per_symbol / 2)
    if samples.ndim != 1 or adc_samples(link, symbols) != samples.size or symbols < MIN_BLOCK_LENGTH:
        each = "two" if link.samples_per_symbol == 2 else f"{link.samples_per_symbol:g}"
        raise InputError(
            f"y must have {each} samples for each of an even number ({MIN_BLOCK_LENGTH} or more) of symbols, "
            f"got shape {samples.shape}"
        )
    if not (link.sigma or link.anti_aliasing or link.rin_level) and samples.min() < 0:
        raise InputError(f"y must be at least 0 on a link without electrical noise, got {samples.min():g}")
    return np.array(samples), symbols


def _checked_known(known: ArrayLike | None, size: int, order: int) -> IntArray:
    indices = checks.real_array("known", np.full(size, UNKNOWN) if known is None else known, UNKNOWN, order - 1)
    if indices.shape != (size,) or np.any(indices % 1) or UNKNOWN not in indices:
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
    """Run GVAMP (the paper's Algorithm 1) on the samples of one cyclic block.

    Args:
        y: The samples of n symbols as `Waveform.transmit` gives them, in the link's units.
        link: The link that they came through.
        snr_db: Its SNR in dB.
        precoder: The seed or the phases of the precoder, as for `Waveform`.
        known: For a later SIC stage, the index in the constellation of each decided symbol, and -1 elsewhere.
        tuning: A `Tuning`, or the name of a preset.
        seed: Draws the random start.

    Returns:
        The estimates, with their posteriors, decisions and LLRs.

    Raises:
        InputError: If the samples cannot be those of a block on this link.
        ConvergenceError: If the detector's cost overflows.

    Examples:
        >>> from exitlab import Waveform
        >>> link, sent = Link("4-ASK-1"), np.random.default_rng(1).integers(4, size=512)
        >>> y = Waveform(link, 512).transmit(link.constellation.points[sent] * link.power(30) ** 0.5, seed=2)
        >>> bool((detect(y, link, 30).decisions == sent).all())
        True
    """
    link = check_link(link)
    snr_db = check_snr(snr_db)
    samples, symbols = _checked_samples(y, link)
    tuning = check_tuning(tuning, link)
    alphabet = Alphabet(link.constellation, float(link.power(snr_db)))
    indices = _checked_known(known, symbols, alphabet.points.size)
    rng = np.random.default_rng(checks.integer("seed", seed, 0))

    operator = cyclic_operator(link, indices.size, precoder)
    stage = Stage(operator, observe(samples, link, alphabet.power, tuning, symbols), alphabet, indices)
    outcome = gvamp(stage, 0 if stage.is_first else 1, tuning, rng)
    estimates = alphabet.points[indices]
    estimates[indices == UNKNOWN] = outcome.step.r1.mean
    cautions = sample_cautions(samples, stage, outcome.step.excess, tuning)
    return Detection(
        link=link,
        snr_db=snr_db,
        estimates=estimates,
        variance=outcome.step.r1.variance,
        known=indices,
        iterations=outcome.iterations,
        attempts=outcome.attempts,
        cost=outcome.step.cost,
        outlier=bool(cautions),
        cautions=cautions,
    )
