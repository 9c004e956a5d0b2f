"""The SNR at which the simulated rate reaches a target."""

import dataclasses
from typing import NamedTuple

from exitlab.model.link import SNR_LIMIT_DB
from exitlab.simulation.blocks import RateJob
from exitlab.simulation.campaign import Execution
from exitlab.simulation.rates import measure_rates
from exitlab.theory.thresholds import threshold

_TOLERANCE_DB, _STEPS = 0.03, 6


class SimulatedThreshold(NamedTuple):
    """An SNR and its standard error."""

    snr_db: float
    stderr_db: float


def simulated_threshold(job: RateJob, rate: float, blocks: int, execution: Execution) -> SimulatedThreshold | None:
    """Newton's method from the job's SNR, with state evolution's slope. None if it does not settle."""
    ceiling, snr_db = job.link.constellation.entropy, job.snr_db[0]

    def predicted_db(value: float) -> float:
        return threshold(job.link, min(max(value, 1e-3), ceiling - 1e-4), job.stages).snr_db

    for _ in range(_STEPS):
        result = measure_rates(dataclasses.replace(job, snr_db=(snr_db,)), blocks, execution)
        step = predicted_db(rate) - predicted_db(result.rate[0])
        snr_db = min(snr_db + min(max(step, -3), 3), SNR_LIMIT_DB)
        stderr_db = predicted_db(rate) - predicted_db(rate - result.rate_stderr[0])
        if abs(step) < max(_TOLERANCE_DB, min(stderr_db, 0.3)):
            return SimulatedThreshold(snr_db, stderr_db)
    return None
