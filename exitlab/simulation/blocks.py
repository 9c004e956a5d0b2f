"""One simulated block: draw it, detect it stage by stage, and score it."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from exitlab.base.arrays import BoolArray, IntArray, complex_noise
from exitlab.denoisers.input_compiled import Alphabet
from exitlab.denoisers.messages import Gaussian
from exitlab.model.cyclic import cyclic_operator
from exitlab.model.link import Link
from exitlab.receivers import baselines
from exitlab.receivers.gvamp import gvamp, gvamp_from
from exitlab.receivers.observations import observe
from exitlab.receivers.stage import UNKNOWN, Stage
from exitlab.receivers.tuning import Tuning
from exitlab.simulation.campaign import Record
from exitlab.simulation.memory import Footprint
from exitlab.simulation.scoring import Trace, score_estimates, score_metrics, settling_iteration

TRACED_BLOCKS = 128
"""These first blocks record their rate after each iteration: enough for percentiles, and memory stays bounded."""
CHARTED_BLOCKS = 4
"""These also record the errors of their messages, which costs time."""
_TRUTH_VARIANCE = 1e5
"""A start at the truth has this many times the least variance of a message: a hundredth of the noise."""


class _StageRecord(NamedTuple):
    """What is kept of one stage of one block. The names are those in a checkpoint."""

    rate: float
    stderr: float
    symbol_error_rate: float
    bitwise_rate: float
    bit_error_rate: float
    iterations: int = 0
    settling: int = 0
    restarts: int = 0
    trace: Sequence[float] = ()
    trajectory: Sequence[Sequence[float]] = ()


class Block:
    """Symbols on their way through a link with a fresh precoder."""

    def __init__(self, link: Link, alphabet: Alphabet, sent: IntArray, rng: np.random.Generator) -> None:
        self.link = link
        self.alphabet = alphabet
        self.sent = sent
        self.operator = cyclic_operator(link, sent.size, int(rng.integers(2**62)))
        self.y, self.field = self.operator.receive(alphabet.points[sent], rng)

    def stage(self, known: IntArray, tuning: Tuning) -> Stage:
        """What a detector may see of it."""
        samples = observe(self.y, self.link, self.alphabet.power, tuning, self.sent.size)
        return Stage(self.operator, samples, self.alphabet, known)


@dataclass(frozen=True)
class RateJob:
    """The `Job` of a rate simulation. Block k has the same symbols, precoder and noise at every SNR."""

    link: Link
    snr_db: tuple[float, ...]
    stages: int
    block_length: int
    seed: int
    tuning: Tuning
    detector: str
    start: str

    @property
    def footprint(self) -> Footprint:
        """GVAMP is scored a few symbols at a time. The baselines give the likelihood of every point at once."""
        points = 0 if self.detector == "gvamp" else self.link.constellation.size
        return Footprint(self.block_length, points, states=points**2 if self.detector == "l-fba" else 0)

    def __call__(self, point: int, index: int) -> Record:
        """Simulate block number `index` at the SNR number `point`."""
        rng = np.random.default_rng([index, self.seed])
        alphabet = Alphabet(self.link.constellation, float(self.link.power(self.snr_db[point])))
        block = Block(self.link, alphabet, alphabet.draw(self.block_length, rng), rng)
        stage_of_symbol = np.arange(self.block_length) % self.stages
        records = []
        for stage in range(self.stages):
            known = np.where(stage_of_symbol < stage, block.sent, UNKNOWN)
            # With nothing known all positions are alike, so the first stage is scored on all of them.
            scored = (stage_of_symbol == stage) | (stage == 0)
            if self.detector == "gvamp":
                records.append(self._gvamp(block, stage, known, scored, index, rng))
            else:
                records.append(self._baseline(block, stage, known, scored))
        return {key: [getattr(record, key) for record in records] for key in _StageRecord._fields}

    def warm_up(self) -> None:
        """Run a tiny block, which compiles the kernels that this job needs."""
        brief = self.tuning.replace(max_iterations=3, attempts=1)
        dataclasses.replace(self, block_length=2 * self.stages + 30, tuning=brief)(0, 0)

    def _gvamp(
        self, block: Block, stage: int, known: IntArray, scored: BoolArray, index: int, rng: np.random.Generator
    ) -> _StageRecord:
        problem = block.stage(known, self.tuning)
        unknown = known == UNKNOWN
        truth = block.alphabet.points[block.sent[unknown]]
        trace = Trace(block.alphabet, truth, block.field if index < CHARTED_BLOCKS else None)
        if self.start == "truth":
            variance = _TRUTH_VARIANCE * problem.variance_floor
            start = Gaussian(block.field + complex_noise(rng, variance, block.field.size), variance)
            outcome = gvamp_from(start, problem, self.tuning, trace)
        else:
            outcome = gvamp(problem, stage, self.tuning, rng, trace)
        rates = trace.rates()
        return _StageRecord(
            *score_estimates(outcome.step.r1.mean[scored[unknown]], block.sent[scored], block.alphabet),
            iterations=outcome.iterations,
            settling=settling_iteration(rates),
            restarts=outcome.attempts - 1,
            trace=rates.round(4).tolist() if index < TRACED_BLOCKS else [],
            trajectory=[[float(f"{nu:.4g}") for nu in pair] for pair in trace.trajectory],
        )

    def _baseline(self, block: Block, stage: int, known: IntArray, scored: BoolArray) -> _StageRecord:
        receiver = baselines.train(self.link, block.alphabet.power, self.stages, self.detector)
        metrics = receiver.metrics(block.y, block.operator.phases, known, stage)[scored[known == UNKNOWN]]
        return _StageRecord(*score_metrics(metrics, block.sent[scored], self.link.constellation))
