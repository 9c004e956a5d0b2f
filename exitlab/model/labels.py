"""The bits that each point of a constellation carries."""

import numpy as np

from exitlab.base.arrays import BitArray
from exitlab.model.constellation import Constellation
from exitlab.model.modulation import parse_modulation


def bit_labels(modulation: str | Constellation) -> BitArray:
    """The Gray label of each point: index i gets the bits of i XOR (i >> 1). Square QAM is labelled axis by axis.

    Args:
        modulation: A name such as "16-ASK-0.2", or a `Constellation`.

    Returns:
        Zeros and ones of shape (points, bits), with the most significant bit first.

    Raises:
        InputError: If the modulation is unknown.

    Examples:
        >>> bit_labels("4-ASK-0.2").tolist()
        [[0, 0], [0, 1], [1, 1], [1, 0]]
    """
    constellation = parse_modulation(modulation)
    bits = (constellation.size - 1).bit_length()
    index = np.arange(constellation.size)
    shifted = index >> 1
    if constellation.is_complex and bits % 2 == 0:
        # The upper half of the bits is the real axis. Its lowest bit must not spill into the imaginary axis.
        shifted &= ~(1 << (bits // 2 - 1))
    gray = index ^ shifted
    return ((gray[:, None] >> np.arange(bits)[::-1]) & 1).astype(np.uint8)
