"""Choosing which positions of a multilevel polar code carry data."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from exitlab.coding.frames import Receiver
from exitlab.coding.list_decoder import level_llrs
from exitlab.coding.polar import CRC_BITS, PolarCode, bit_levels, check_shape
from exitlab.model import checks
from exitlab.model.arrays import Array, FloatArray, IntArray, abs2, floats
from exitlab.model.checks import InputError
from exitlab.model.constellation import Constellation
from exitlab.model.link import Link, check_link, check_snr
from exitlab.simulation.blocks import Block
from exitlab.simulation.campaign import Execution, Record, run_campaign
from exitlab.simulation.input_kernels import Alphabet
from exitlab.simulation.tuning import Tuning
from exitlab.theory.prediction import predict
from exitlab.theory.thresholds import threshold

BACKOFF_DB = 0.9
FRAMES_A_TASK = 16
_MOST_COMPLEX_POINTS = 64


@dataclass(frozen=True)
class CodePlan:
    """What a construction is asked for."""

    link: Link
    shape: tuple[int, int, int]
    data_bits: int
    design_snr_db: float

    def select(self, log_error: FloatArray) -> PolarCode:
        """The code on the most reliable positions of all stages and levels. Each stage first gets its CRC."""
        scores = log_error.reshape(self.shape[0], -1).copy()
        np.put_along_axis(scores, np.argsort(scores, axis=1, kind="stable")[:, :CRC_BITS], -np.inf, axis=1)
        information = np.zeros(scores.size, np.uint8)
        information[np.argsort(scores, axis=None, kind="stable")[: self.data_bits + CRC_BITS * len(scores)]] = 1
        return PolarCode(information.reshape(self.shape))


def plan_code(link: Link, rate: float, block_length: int, stages: int, design_snr_db: float | None) -> CodePlan:
    """The checked settings. The design SNR defaults to 0.9 dB above the expected threshold."""
    levels, n = bit_levels(check_link(link)), checks.integer("block_length", block_length, 32)
    stages = checks.integer("stages, for a code,", stages, 1, n // 32)
    if n % stages:
        raise InputError(f"block_length must be a multiple of the {stages} stages, got {n}")
    check_shape(stages, levels, n // stages)
    rate = checks.number(
        f"the rate of a code on {link.constellation.name}", rate, 1 / n, levels - CRC_BITS * stages / n
    )
    if design_snr_db is None:
        design_snr_db = threshold(link, rate, stages, expected=True).snr_db + BACKOFF_DB
    return CodePlan(link, (stages, levels, n // stages), round(rate * n), check_snr(design_snr_db))


def _own_llrs(log_likelihoods: FloatArray, labels: IntArray) -> FloatArray:
    """For each level, the LLR given the true lower bits, signed so that positive is right."""
    table, width = level_llrs(log_likelihoods), 1 << np.arange(log_likelihoods.shape[1].bit_length() - 1)[:, None]
    return floats(table[np.arange(labels.size), width + labels % width] * np.where(labels & width, -1, 1))


def _log_equivocations(constellation: Constellation, noise_variance: float) -> FloatArray:
    """log H(bit | output, lower bits) of each level in Gaussian noise, in nats, by the trapezoidal rule."""
    line = np.arange(-7, 7.1, 0.5 if constellation.is_complex else 0.2)
    noise: Array = (line[:, None] + 1j * line).ravel() if constellation.is_complex else line
    points = constellation.points / math.sqrt(noise_variance / (2 if constellation.is_complex else 1))
    total = np.zeros(constellation.size.bit_length() - 1)
    for label, point in enumerate(points):
        llrs = _own_llrs(-abs2((point + noise)[:, None] - points) / 2, np.full(noise.size, label))
        total += np.logaddexp(0, -llrs) @ special.softmax(-abs2(noise) / 2)
    return floats(np.log(total / points.size + 1e-300))


@cache
def _gaussian_tables() -> tuple[FloatArray, FloatArray, FloatArray]:
    """For an LLR ~ N(m, 2m): log m, the log of its equivocation, and log(-log E tanh(LLR / 2)).

    Both means are taken against exp(-m / 4) exp(-x^2 / 4m), which stays exact for large m.
    """
    mean = np.geomspace(1e-6, 2000, 1500)[:, None]
    x = np.minimum(np.sqrt(2 * mean), 10) * np.linspace(-8, 8, 321)
    weights = np.exp(x / 2 - x**2 / (4 * mean) - mean / 4) * (x[:, 1:2] - x[:, :1]) / np.sqrt(4 * np.pi * mean)
    equivocation, shortfall = (np.sum(weights * f, axis=1) for f in (np.logaddexp(0, -x), 2 * special.expit(-x)))
    return np.log(mean[:, 0]), np.log(equivocation), np.log(-np.log1p(-shortfall))


def _polarise(log_equivocation: FloatArray, length: int) -> FloatArray:
    """The mean LLR of each position, by density evolution with Gaussian LLRs."""
    log_mean, equivocation, loss = _gaussian_tables()
    means = np.exp(np.interp(-log_equivocation, -equivocation, log_mean))[..., None]
    while means.shape[-1] < length:
        checked = np.exp(np.interp(-np.interp(np.log(means), log_mean, loss) - math.log(2), -loss, log_mean))
        checked = np.where(means > 1500, means - 4 * math.log(2), checked)
        means = np.stack([checked, 2 * means], axis=-1).reshape(*means.shape[:-1], -1)
    return floats(means)


def predicted_code(
    link: Link, rate: float, block_length: int = 4096, stages: int = 1, *, design_snr_db: float | None = None
) -> PolarCode:
    """A code of `rate` bpcu from each stage's expected effective SNR, with no simulation.

    >>> code = predicted_code(Link("32-ASK-0.2"), rate=4.2)
    >>> code.data_bits, code.levels
    (17203, 5)
    """
    plan, constellation = plan_code(link, rate, block_length, stages, design_snr_db), link.constellation
    if constellation.is_complex and constellation.size > _MOST_COMPLEX_POINTS:
        raise InputError(
            f"this construction takes up to {_MOST_COMPLEX_POINTS} complex points, got {constellation.size}"
        )
    snrs = predict(link, plan.design_snr_db, stages).expected_stage_snr_db[0]
    equivocations = floats([_log_equivocations(constellation, 10 ** (-snr / 10)) for snr in snrs])
    return plan.select(-_polarise(equivocations, plan.shape[2]))


def _genie(llrs: FloatArray) -> FloatArray:
    """The LLR of each position when all earlier ones are known. Positive is right, so all bits count as 0."""
    nodes = llrs[..., None, :]
    while nodes.shape[-1] > 1:
        a, b = np.split(nodes, 2, axis=-1)
        nodes = np.stack([np.logaddexp(0, a + b) - np.logaddexp(a, b), a + b], axis=-2).reshape(
            *llrs.shape[:-1], -1, a.shape[-1]
        )
    return floats(nodes[..., 0])


@dataclass(frozen=True)
class TrainingJob:
    """Sends frames of random labels through GVAMP and a genie-aided decoder. Outliers are left out."""

    link: Link
    shape: tuple[int, int, int]
    design_snr_db: float
    seed: int
    tuning: Tuning

    def __call__(self, point: int, index: int) -> Record:
        rng, (stages, _, length) = np.random.default_rng([index, self.seed, 2]), self.shape
        alphabet, frames = Alphabet(self.link.constellation, float(self.link.power(self.design_snr_db))), []
        for _ in range(FRAMES_A_TASK):
            block = Block(self.link, alphabet, alphabet.draw(stages * length, rng), rng)
            receiver, llrs = Receiver(block, stages, self.tuning, rng), []
            for stage in range(stages):
                llrs.append(_own_llrs(receiver.detect(stage), block.sent[stage::stages]))
                receiver.cancel(stage, block.sent[stage::stages])
            frames += [] if receiver.outlier else [_genie(floats(llrs)).ravel()]
        table = floats(frames).reshape(len(frames), math.prod(self.shape))
        return {
            "frames": len(frames),
            "sum": table.sum(axis=0).round(2).tolist(),
            "errors": (table <= 0).sum(axis=0).tolist(),
        }


class _Totals:
    def __init__(self, limit: int, size: int) -> None:
        self.limit, self.frames, self.sum, self.errors = limit, 0, np.zeros(size), np.zeros(size)

    def add(self, record: Record) -> bool:
        self.frames, self.sum, self.errors = (
            self.frames + record["frames"],
            self.sum + record["sum"],
            self.errors + record["errors"],
        )
        return False


def train_code(plan: CodePlan, job: TrainingJob, frames: int, execution: Execution) -> PolarCode:
    """The Monte Carlo construction. Errors too rare to count are taken from the Gaussian tail of the mean LLR."""
    totals = _Totals(math.ceil(frames / FRAMES_A_TASK), math.prod(plan.shape))
    run_campaign(job, [totals], execution, lambda: dataclasses.replace(job, shape=(1, plan.shape[1], 32))(0, 0))
    if not totals.frames:
        raise InputError(
            f"GVAMP failed on every training frame at {plan.design_snr_db:g} dB; no code can be built for this link"
        )
    tail = special.log_ndtr(-np.sqrt(np.maximum(totals.sum, 0) / (2 * totals.frames)))
    return plan.select(np.logaddexp(tail, np.log(totals.errors / totals.frames + 1e-300)))
