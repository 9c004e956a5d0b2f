"""Multilevel polar-coded modulation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from exitlab.base import checks
from exitlab.base.arrays import BitArray, IntArray
from exitlab.base.errors import InputError
from exitlab.base.jit import kernel
from exitlab.coding.bits import check_bits
from exitlab.coding.list_decoder import decode_list, level_llrs, transform
from exitlab.model.link import Link

CRC_BITS = 16
MAX_LIST_SIZE = 4096
MAX_LENGTH = 2**16
MAX_LEVELS = 10
MAX_STAGES = 64
_MOST_LIST_ENTRIES = 2**25
"""Paths times symbols. This many take about 600 MB."""
_LEAST_LOG_LIKELIHOOD = -1e12
"""Stands in for the log of 0, so that differences stay numbers."""


class Decoded(NamedTuple):
    """What the list decoder found: the likeliest path that passes the CRC or, if none does, the likeliest of all.

    Attributes:
        data: The stage's data bits.
        labels: The index of the constellation point for each of the stage's symbols.
        valid: Whether the CRC passed.

    Examples:
        >>> code = PolarCode([[[0, 1]]], crc_bits=0)
        >>> code.decode([[-5.0, 0.0], [-5.0, 0.0]]).labels.tolist()
        [1, 1]
    """

    data: BitArray
    labels: IntArray
    valid: bool


@kernel
def crc16(bits: BitArray) -> BitArray:
    """The remainder by x^16 + x^12 + x^5 + 1 (CRC-16/XMODEM), highest power first."""
    register = 0
    for bit in bits:
        register = ((register << 1) & 0xFFFF) ^ (0x1021 * ((register >> 15) ^ bit))
    return ((register >> np.arange(15, -1, -1)) & 1).astype(np.uint8)


def check_shape(stages: int, levels: int, length: int) -> None:
    """Refuse a code that is too large, or whose length is no power of two."""
    checks.integer("the stages of a code", stages, 1, MAX_STAGES)
    checks.integer("the bit levels of a code", levels, 1, MAX_LEVELS)
    if length & (length - 1) or not 2 <= length <= MAX_LENGTH:
        raise InputError(f"a stage must have a power of two of symbols, from 2 to {MAX_LENGTH}; got {length}")


def bit_levels(link: Link) -> int:
    """log2 M, for a constellation that a binary code can drive."""
    constellation = link.constellation
    if constellation.size & (constellation.size - 1) or np.ptp(constellation.probabilities) > 1e-9:
        raise InputError(
            "coding needs a power of two of equally likely points (there is no distribution matcher), "
            f"got {constellation.name}"
        )
    return constellation.size.bit_length() - 1


class PolarCode:
    """One systematic polar code for each SIC stage and bit level (the paper's Section VIII-E).

    Level j is bit j of a point's index. Stage s of S holds the symbols s, s + S, ... of a frame.

    Args:
        information: Ones at the positions that are not frozen, of shape (stages, levels, symbols a stage).
        crc_bits: 16 or 0. In each stage, this many of the last such positions carry the CRC.

    Attributes:
        stages: The number of SIC stages.
        levels: log2 of the number of points.
        block_length: The symbols in a frame.
        stage_bits: The data bits of each stage.
        is_predicted: Whether `predicted_code` built it. Such a code changes when the expected rate does.
        cautions: What its user should know about how it was built. Neither of these two is saved with it.

    Raises:
        InputError: If a stage's length is no power of two, or it has no room for its CRC.

    Examples:
        >>> code = PolarCode([[[0, 0, 0, 1], [0, 1, 1, 1]]], crc_bits=0)
        >>> code.rate, code.encode([1, 0, 1, 1]).tolist()
        (1.0, [1, 1, 3, 3])
    """

    is_predicted = False
    cautions: tuple[str, ...] = ()

    def __init__(self, information: ArrayLike, crc_bits: int = CRC_BITS) -> None:
        self.information = check_bits("information", information, None).copy()
        if self.information.ndim != 3:
            raise InputError(
                f"information must have the axes (stages, levels, symbols), got shape {self.information.shape}"
            )
        check_shape(*self.information.shape)
        if crc_bits not in (0, CRC_BITS):
            raise InputError(f"crc_bits must be 0 or {CRC_BITS}, got {checks.show(crc_bits)}")
        self.information.flags.writeable = False
        self.crc_bits = int(crc_bits)
        (self.stages, self.levels, length) = self.information.shape
        self.block_length: int = self.stages * length
        self.stage_bits: list[int] = [int(stage.sum()) - self.crc_bits for stage in self.information]
        if min(self.stage_bits) < 0 or not any(self.stage_bits):
            raise InputError(
                f"each stage needs room for its CRC, and the code for data; got {self.stage_bits} data bits"
            )

    @property
    def data_bits(self) -> int:
        """The bits that a frame carries, without CRCs."""
        return sum(self.stage_bits)

    @property
    def rate(self) -> float:
        """Data bits a symbol."""
        return self.data_bits / self.block_length

    def __eq__(self, other: object) -> bool:
        same = isinstance(other, PolarCode) and np.array_equal(self.information, other.information)
        return same and self.crc_bits == getattr(other, "crc_bits", None)

    def __hash__(self) -> int:
        return hash(self.information.tobytes())

    def encode(self, data: ArrayLike) -> IntArray:
        """Encode one frame.

        Args:
            data: `data_bits` zeros and ones.

        Returns:
            The index of the constellation point for each symbol of the frame.
        """
        parts = np.split(check_bits("data", data, (self.data_bits,)), np.cumsum(self.stage_bits)[:-1])
        labels = np.zeros(self.block_length, np.int64)
        for stage, (free, part) in enumerate(zip(self.information, parts, strict=True)):
            wanted = np.zeros_like(free)
            wanted[free == 1] = np.append(part, crc16(part)[: self.crc_bits])
            for level in range(self.levels):
                # The transform is triangular with at most log2 n steps of dependence, so this loop ends by then.
                word = np.zeros_like(free[level])
                while (wrong := (word ^ wanted[level]) & free[level]).any():
                    word ^= transform(wrong)
                labels[stage :: self.stages] |= word.astype(np.int64) << level
        return labels

    def check_list_size(self, list_size: int) -> int:
        """Refuse a list that would not fit in memory at this length.

        Args:
            list_size: The number of paths.

        Returns:
            The same number.
        """
        most = min(MAX_LIST_SIZE, _MOST_LIST_ENTRIES // self.information.shape[2])
        return checks.integer("list_size", list_size, 1, most)

    def decode(self, log_likelihoods: ArrayLike, stage: int = 1, list_size: int = 32) -> Decoded:
        """Decode one SIC stage. The list of paths passes from each bit level to the next.

        Args:
            log_likelihoods: The natural log of p(output | point), of shape (symbols of the stage, points).
            stage: The stage, counted from 1.
            list_size: The number of paths.

        Returns:
            The data, the symbols, and whether the CRC passed.
        """
        free = self.information[checks.integer("stage", stage, 1, self.stages) - 1]
        metrics = checks.real_array("log_likelihoods", np.maximum(log_likelihoods, _LEAST_LOG_LIKELIHOOD))
        if metrics.shape != (free.shape[1], 2**self.levels):
            raise InputError(f"log_likelihoods must have shape {(free.shape[1], 2**self.levels)}, got {metrics.shape}")
        paths, costs = decode_list(level_llrs(np.ascontiguousarray(metrics)), free, self.check_list_size(list_size))
        ranked = paths[np.argsort(costs, kind="stable")]
        for labels in ranked:
            decoded = self._read(labels, stage)
            if decoded.valid:
                return decoded
        return self._read(ranked[0], stage)

    def _read(self, labels: IntArray, stage: int) -> Decoded:
        """The code is systematic, so a path's data and CRC stand in its labels."""
        free = self.information[stage - 1]
        by_level = [(labels[free[level] == 1] >> level) & 1 for level in range(self.levels)]
        data, crc = np.split(np.concatenate(by_level).astype(np.uint8), [self.stage_bits[stage - 1]])
        return Decoded(data, labels.astype(np.int64), np.array_equal(crc16(data)[: self.crc_bits], crc))
