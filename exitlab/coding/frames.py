"""A coded frame on its way through the link."""

from typing import NamedTuple

import numpy as np

from exitlab.coding.polar import PolarCode
from exitlab.model.arrays import BitArray, FloatArray, IntArray, abs2
from exitlab.model.link import Link
from exitlab.simulation.blocks import Block
from exitlab.simulation.gvamp import gvamp
from exitlab.simulation.input_kernels import Alphabet
from exitlab.simulation.tuning import Tuning


class Receiver:
    """GVAMP for each SIC stage in turn. It knows of earlier stages only what `cancel` has told it."""

    def __init__(self, block: Block, stages: int, tuning: Tuning, rng: np.random.Generator) -> None:
        self._problem, self._alphabet, self._tuning, self._rng = block.stage, block.alphabet, tuning, rng
        self._known, self._stages = np.full(block.y.size // 2, -1), stages
        self.restarts, self.outlier = 0, False

    def detect(self, stage: int) -> FloatArray:
        """Log likelihoods for the symbols of a stage, counted from 0."""
        step, _, attempts = gvamp(self._problem(self._known, self._tuning), stage, self._tuning, self._rng)
        self.restarts += attempts - 1
        self.outlier |= step.excess >= self._tuning.outlier_ratio
        r = step.r1.mean[:: self._stages - stage]
        return -abs2(r[:, None] - self._alphabet.points) / self._alphabet.spread(step.r1.variance)

    def cancel(self, stage: int, labels: IntArray) -> None:
        """Take these as the symbols of a stage."""
        self._known[stage :: self._stages] = labels


class Delivery(NamedTuple):
    """The decoded data, and the GVAMP runs that were repeated."""

    data: BitArray
    restarts: int


def send_frame(
    data: BitArray, code: PolarCode, link: Link, snr_db: float, list_size: int, tuning: Tuning, rng: np.random.Generator
) -> Delivery:
    """Encode, transmit, detect and decode. Later stages rely on the decoded symbols, right or wrong."""
    block = Block(link, Alphabet(link.constellation, float(link.power(snr_db))), code.encode(data), rng)
    receiver, parts = Receiver(block, code.stages, tuning, rng), []
    for stage in range(code.stages):
        decoded = code.decode(receiver.detect(stage), stage + 1, list_size)
        receiver.cancel(stage, decoded.labels)
        parts.append(decoded.data)
    return Delivery(np.concatenate(parts), receiver.restarts)
