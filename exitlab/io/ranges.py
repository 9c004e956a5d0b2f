"""Lists and ranges of numbers, as typed."""

import math
from typing import Any

import numpy as np

from exitlab.base import checks
from exitlab.base.arrays import FloatArray
from exitlab.base.errors import InputError
from exitlab.model.link import MAX_SNRS


def parse_range(name: str, value: Any, most: int = MAX_SNRS) -> FloatArray:
    """A number, an inclusive start:step:stop, or a comma list of those. Numbers and lists pass through.

    >>> parse_range("snr", "-1:0.5:0, 7").tolist()
    [-1.0, -0.5, 0.0, 7.0]
    """
    if not isinstance(value, str):
        return np.atleast_1d(checks.real_array(name, value))
    parts: list[FloatArray] = []
    for part in value.replace("\u2212", "-").split(","):
        try:
            numbers = [float(field.replace("_", "?")) for field in part.split(":")]
        except ValueError:
            numbers = []
        if len(numbers) not in (1, 3) or not all(map(math.isfinite, numbers)):
            raise InputError(
                f"{name} must be a finite number, a comma list or start:step:stop, got {checks.show(value)}"
            )
        start, step, stop = numbers if len(numbers) == 3 else (numbers[0], 1.0, numbers[0])
        if step == 0 or (stop - start) / step < 0:
            raise InputError(f"{name}: the step must be non-zero and lead from start to stop, got {checks.show(part)}")
        steps = (stop - start) / step + 1e-9
        if steps + sum(map(len, parts)) >= most:
            raise InputError(f"{name} may have at most {most} values, got {checks.show(value)}")
        parts.append(np.array([round(start + step * i, 12) for i in range(int(steps) + 1)]))
    return np.concatenate(parts)
