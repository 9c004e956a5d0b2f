"""The SNR at which the simulated rate reaches a target."""

import dataclasses
from typing import NamedTuple

from exitlab.design.thresholds import threshold
from exitlab.model.link import SNR_LIMIT_DB
from exitlab.simulation.blocks import RateJob
from exitlab.simulation.campaign import Execution
from exitlab.simulation.rates import measure_rates

_TOLERANCE_DB = 0.03
_MOST_TOLERANCE_DB = 0.3
"""The search ends within its own sampling error, but within these limits."""
_LARGEST_STEP_DB = 3
"""A failed detector says nothing of the distance to the threshold."""
_STEPS = 6


class SimulatedThreshold(NamedTuple):
    """An SNR and its standard error."""

    snr_db: float
    stderr_db: float


def simulated_threshold(job: RateJob, rate: float, blocks: int, execution: Execution) -> SimulatedThreshold | None:
    """Newton's method from the job's SNR, with state evolution's slope. None if it does not settle."""
    ceiling = job.link.constellation.entropy
    snr_db = job.snr_db[0]

    def predicted_db(value: float) -> float:
        return threshold(job.link, min(max(value, 1e-3), ceiling - 1e-4), job.stages).snr_db

    for _ in range(_STEPS):
        result = measure_rates(dataclasses.replace(job, snr_db=(snr_db,)), blocks, execution)
        step = predicted_db(rate) - predicted_db(result.rate[0])
        snr_db = min(snr_db + min(max(step, -_LARGEST_STEP_DB), _LARGEST_STEP_DB), SNR_LIMIT_DB)
        stderr_db = predicted_db(rate) - predicted_db(rate - result.rate_stderr[0])
        if abs(step) < max(_TOLERANCE_DB, min(stderr_db, _MOST_TOLERANCE_DB)):
            return SimulatedThreshold(snr_db, stderr_db)
    return None
