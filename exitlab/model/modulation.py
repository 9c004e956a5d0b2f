"""The named constellation families."""

import math
import re

import numpy as np

from exitlab.model import checks
from exitlab.model.arrays import FloatArray
from exitlab.model.checks import InputError
from exitlab.model.constellation import MAX_POINTS, Constellation

MAX_SHAPING = 50.0
_NUMBER = r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
_NAME = re.compile(rf"(\d{{1,9}})-?(ask|pam|mb|qam)(?:-?{_NUMBER})?(?:-{_NUMBER})?", re.ASCII)


def _levels(order: int) -> FloatArray:
    return np.arange(1 - order, order, 2) / (order - 1)


def ask_deviation(order: int) -> float:
    """The standard deviation of M uniform levels in [-1, 1]: an offset is this times |mean| / deviation."""
    return math.sqrt((order + 1) / (3 * (order - 1)))


def _text(value: float) -> str:
    return np.format_float_positional(value, trim="-")


def ask(order: int, offset: float = 0.2, shaping: float = 0.0) -> Constellation:
    """M-ASK-o: equally spaced levels in [-1, 1], plus an offset.

    With `shaping` nu > 0, level x has probability proportional to exp(-nu x^2) (Maxwell-Boltzmann), and the levels
    are stretched so that mean and power stay those of the uniform alphabet.

    >>> ask(4, offset=1).points.round(3).tolist()
    [0.0, 0.535, 1.069, 1.604]
    >>> ask(64, 0.25, shaping=3.3).name
    '64-MB-0.25-3.3'
    """
    order = checks.integer("the modulation order M", order, 2, MAX_POINTS)
    offset = checks.number("the offset", offset, 0, 1)
    shaping = checks.number("the shaping parameter nu", shaping, 0, MAX_SHAPING)
    levels = _levels(order)
    if shaping == 0:
        return Constellation(levels + offset, name=f"{order}-ASK-{_text(offset)}")
    weights = np.exp(-shaping * levels**2)
    weights /= weights.sum()
    stretch = np.sqrt(np.mean(levels**2) / (weights @ levels**2))
    return Constellation(stretch * levels + offset, weights, f"{order}-MB-{_text(offset)}-{_text(shaping)}")


def qam(order: int, offset: float = 0.0) -> Constellation:
    """Square M-QAM-o: levels in [-1, 1] on both axes, plus an offset on the real axis.

    >>> qam(16, 0.5).entropy
    4.0
    """
    order = checks.integer("the modulation order M", order, 4, MAX_POINTS)
    offset = checks.number("the offset", offset, 0, 1)
    side = math.isqrt(order)
    if side * side != order:
        raise InputError(f"M-QAM needs a square M (4, 16, 64, ...), got {order}; give other shapes as points")
    grid = _levels(side)[:, None] + offset + 1j * _levels(side)
    return Constellation(grid.ravel(), name=f"{order}-QAM-{_text(offset)}")


def split_name(name: str) -> tuple[str, int, float, float] | None:
    """Family ('ask' or 'qam'), order, offset and shaping of a modulation name; None for any other text."""
    match = _NAME.fullmatch(re.sub(r"\s*[-\u2010-\u2013]\s*|\s+", "-", name.strip().lower()))
    if not match:
        return None
    order, family, offset, shaping = match.groups()
    if (family == "mb") != (shaping is not None) or (family, offset is None) in (("pam", False), ("mb", True)):
        return None
    default_offset = 1 if family == "pam" else 0
    return "qam" if family == "qam" else "ask", int(order), float(offset or default_offset), float(shaping or 0)


def parse_modulation(modulation: str | Constellation) -> Constellation:
    """The constellation of a name such as 16-ASK-0.2, 64-MB-0.25-3.3, 16-PAM or 16-QAM-0.5.

    >>> parse_modulation(" 16 pam ").name
    '16-ASK-1'
    """
    if isinstance(modulation, Constellation):
        return modulation
    parts = split_name(modulation) if isinstance(modulation, str) else None
    if parts is None:
        raise InputError(
            f"unknown modulation {checks.show(modulation)}: use M-ASK-o, M-MB-o-nu, M-PAM or M-QAM-o (as in "
            "16-ASK-0.2), or give a constellation as points and probabilities"
        )
    family, order, offset, shaping = parts
    try:
        return qam(order, offset) if family == "qam" else ask(order, offset, shaping)
    except InputError as error:
        raise InputError(f"modulation {checks.show(modulation)}: {error}") from None
