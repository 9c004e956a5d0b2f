"""Detector cost in multiplications per information bit (mpib), counted as in the paper."""

import math

from exitlab.model import checks
from exitlab.model.checks import InputError

DETECTORS = ("gvamp", "linear", "l-fba")
NOMINAL_LOAD = 0.85

# Multiplications a symbol by M, as plotted by Plabst et al. for about 0.5 km at 300 GBd. Quoted, not computed.
QUOTED = {
    "fba": {4: 1e6, 8: 16e6},
    "gibbs": {4: 2e5, 8: 2e5, 32: 2e7},
    "neural": {4: 3e4, 8: 5e4, 16: 1e5, 32: 2e5, 64: 5e5},
}
# The paper's table of optimised settings: M to the mean number of iterations.
PAPER_ITERATIONS = {4: 33.54615, 8: 27.36154, 16: 32.06154, 32: 34.09231, 64: 37.21538}


def mpib(
    order: int,
    iterations: float | None = None,
    *,
    detector: str = "gvamp",
    block_length: int = 2048,
    rate: float | None = None,
    memory: int = 1,
) -> float:
    """Multiplications a symbol, divided by the rate, which defaults to 85 % of log2 M.

    A symbol costs iterations * log2 n + M in GVAMP, log2 n + M in the linear detector, and log2 n + M^(memory + 1)
    in the linear filter followed by a forward-backward algorithm (L-FBA).

    >>> round(mpib(64, iterations=37.21538), 2)
    92.82
    """
    order, detector = checks.integer("order", order, 2, 2**20), checks.choice("detector", detector, DETECTORS)
    transform = math.log2(checks.integer("block_length", block_length, 2))
    bits = NOMINAL_LOAD * math.log2(order) if rate is None else checks.positive("rate", rate)
    if detector == "gvamp":
        if iterations is None:
            raise InputError("GVAMP's cost needs the number of iterations")
        return (checks.positive("iterations", iterations) * transform + order) / bits
    return (
        float(transform + order ** (1 if detector == "linear" else checks.integer("memory", memory, 0, 16) + 1)) / bits
    )


def quoted_mpib(order: int) -> dict[str, float]:
    """The forward-backward, Gibbs and neural figures that the paper quotes for this M, at 85 % of log2 M."""
    bits = NOMINAL_LOAD * math.log2(checks.integer("order", order, 2))
    return {name: figures[order] / bits for name, figures in QUOTED.items() if order in figures}
