"""Fixed points and rates over SNRs and SIC stages."""

import math
from typing import Any, NamedTuple

import numpy as np

from exitlab.model import checks
from exitlab.model.arrays import FloatArray, IntArray, floats
from exitlab.model.checks import InputError
from exitlab.theory.fixed_points import Scan
from exitlab.theory.recursion import Recursion

MAX_STAGES = 1024
MAX_FIXED_POINTS = 1_000_000
_SHOWN_OF_INFINITE = 9
_COST_OF_INFINITE = 50
_INTEGRAL_TOLERANCE = 1e-6


class StageSolution(NamedTuple):
    """The detector's fixed points, (SNRs, stages), and the mean rate over stages, (SNRs,)."""

    nu_w1: FloatArray
    nu_w2: FloatArray
    stage_rates: FloatArray
    rate: FloatArray


def check_stages(stages: Any) -> float:
    """A whole number of SIC stages, or math.inf."""
    if isinstance(stages, float | str) and str(stages).strip().lower() in ("inf", "infinity", "infinite"):
        return math.inf
    try:
        return checks.integer("stages", stages, 1, MAX_STAGES)
    except InputError:
        raise InputError(f"stages must be a whole number from 1 to {MAX_STAGES} or inf, got {stages!r}") from None


def known_fractions(stages: float) -> FloatArray:
    """(stage - 1) / stages for each stage; for infinitely many, the nine samples 0, 1/8, ..., 1."""
    return floats(np.linspace(0, 1, _SHOWN_OF_INFINITE) if math.isinf(stages) else np.arange(stages) / stages)


def check_size(snrs: int, stages: float) -> None:
    """Refuse a request with too many fixed points."""
    count = snrs * (_COST_OF_INFINITE if math.isinf(stages) else int(stages))
    if count > MAX_FIXED_POINTS:
        raise InputError(f"{snrs} SNRs with {stages} stages need {count} fixed points; the limit is {MAX_FIXED_POINTS}")


def solve(recursion: Recursion, snr_db: FloatArray, stages: float) -> StageSolution:
    """Solve every SNR and stage, a few SNRs at a time so that memory does not grow with their number."""
    check_size(snr_db.size, stages)
    unknown, power = 1 - known_fractions(stages), recursion.link.power(snr_db)
    batch = max(1, min(64, 2048 // unknown.size))
    parts = []
    for first in range(0, power.size, batch):
        scan = Scan(recursion, power[first : first + batch])
        rows = np.arange(scan.power.size)
        flat = scan.reached(np.repeat(rows, unknown.size), np.tile(unknown, rows.size))
        nu_w1, nu_w2 = (variance.reshape(rows.size, -1) for variance in flat)
        rates = recursion.ask_prior("information", nu_w2, scan.power[:, None])
        parts.append((nu_w1, nu_w2, rates, _integrate(scan, rates) if math.isinf(stages) else rates.mean(axis=1)))
    return StageSolution(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def _integrate(scan: Scan, rates: FloatArray) -> FloatArray:
    """The mean of the stage rate over known fractions from 0 to 1.

    The rate jumps where the tunnel opens, so this is Simpson's rule with bisection, for all SNRs at once.
    """

    def rate_at(rows: IntArray, known: FloatArray) -> FloatArray:
        return scan.recursion.ask_prior("information", scan.reached(rows, 1 - known)[1], scan.power[rows])

    count, panels = len(rates), (_SHOWN_OF_INFINITE - 1) // 2
    rows, left, width = np.repeat(np.arange(count), panels), np.tile(np.arange(panels) / panels, count), 1 / panels
    low, middle, high = rates[:, :-1:2].ravel(), rates[:, 1::2].ravel(), rates[:, 2::2].ravel()
    total = np.zeros(count)
    while rows.size:
        first, third = rate_at(np.tile(rows, 2), np.append(left + width / 4, left + 3 * width / 4)).reshape(2, -1)
        coarse = width * (low + 4 * middle + high) / 6
        fine = width * (low + 4 * first + 2 * middle + 4 * third + high) / 12
        split = np.abs(fine - coarse) > _INTEGRAL_TOLERANCE / 8
        total += np.bincount(rows[~split], fine[~split], count)
        width /= 2
        rows, left = np.tile(rows[split], 2), np.append(left[split], left[split] + width)
        low, middle, high = (np.append(a[split], b[split]) for a, b in ((low, middle), (first, third), (middle, high)))
    return total
