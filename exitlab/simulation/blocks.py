"""One simulated block: draw it, detect it stage by stage, and score it."""

from dataclasses import dataclass

import numpy as np

from exitlab.denoisers.messages import Gaussian
from exitlab.model.arrays import IntArray
from exitlab.model.link import Link
from exitlab.simulation import baselines
from exitlab.simulation.campaign import Record
from exitlab.simulation.detector import observe
from exitlab.simulation.gvamp import gvamp
from exitlab.simulation.input_kernels import Alphabet
from exitlab.simulation.scoring import Trace, score_estimates, score_metrics, settling_iteration
from exitlab.simulation.stage import Stage
from exitlab.simulation.tuning import Tuning
from exitlab.simulation.waveform import cyclic_operator

TRACED_BLOCKS, CHARTED_BLOCKS = 128, 4


class Block:
    """Symbols on their way through a link with a fresh precoder."""

    def __init__(self, link: Link, alphabet: Alphabet, sent: IntArray, rng: np.random.Generator) -> None:
        self.link, self.alphabet, self.sent = link, alphabet, sent
        self.operator = cyclic_operator(link, sent.size, int(rng.integers(2**62)))
        self.y, self.field = self.operator.receive(alphabet.points[sent], rng)

    def stage(self, known: IntArray, tuning: Tuning) -> Stage:
        """What a detector may see of it."""
        return Stage(self.operator, observe(self.y, self.link, self.alphabet.power, tuning), self.alphabet, known)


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

    def __call__(self, point: int, index: int) -> Record:
        rng = np.random.default_rng([index, self.seed])
        alphabet = Alphabet(self.link.constellation, float(self.link.power(self.snr_db[point])))
        block = Block(self.link, alphabet, alphabet.draw(self.block_length, rng), rng)
        order, results = np.arange(self.block_length) % self.stages, []
        for stage in range(self.stages):
            known = np.where(order < stage, block.sent, -1)
            # With nothing known all positions are alike, so the first stage is scored on all of them.
            scored = (order == stage) | (stage == 0)
            detect = self._gvamp if self.detector == "gvamp" else self._baseline
            results.append(detect(block, stage, known, scored, index, rng))
        return {key: [result[key] for result in results] for key in results[0]}

    def _gvamp(
        self, block: Block, stage: int, known: IntArray, scored: np.ndarray, index: int, rng: np.random.Generator
    ) -> Record:
        problem, unknown = block.stage(known, self.tuning), known < 0
        trace = Trace(
            block.alphabet, block.alphabet.points[block.sent[unknown]], block.field if index < CHARTED_BLOCKS else None
        )
        start = None
        if self.start == "truth":
            variance = 1e4 * problem.floor
            start = Gaussian(
                block.field + rng.normal(0, (variance / 2) ** 0.5, 2 * block.y.size).view(complex), variance
            )
        outcome = gvamp(problem, stage, self.tuning, rng, trace, start)
        rates = trace.rates()
        return score_estimates(outcome.step.r1.mean[scored[unknown]], block.sent[scored], block.alphabet)._asdict() | {
            "iterations": outcome.iterations,
            "settling": settling_iteration(rates),
            "restarts": outcome.attempts - 1,
            "trace": rates.round(4).tolist() if index < TRACED_BLOCKS else [],
            "trajectory": [[float(f"{nu:.4g}") for nu in pair] for pair in trace.trajectory],
        }

    def _baseline(
        self, block: Block, stage: int, known: IntArray, scored: np.ndarray, index: int, rng: np.random.Generator
    ) -> Record:
        receiver = baselines.train(self.link, block.alphabet.power, self.stages, self.detector)
        metrics = receiver.metrics(block.y, block.operator.phases, known, stage)[scored[known < 0]]
        score = score_metrics(metrics, block.sent[scored], self.link.constellation)
        return score._asdict() | {"iterations": 0, "settling": 0, "restarts": 0, "trace": [], "trajectory": []}
