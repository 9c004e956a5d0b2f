"""Achievable rates by Monte Carlo."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from exitlab.model import checks
from exitlab.model.arrays import FloatArray, IntArray, floats
from exitlab.model.checks import InputError
from exitlab.model.link import Link, check_link, check_snrs
from exitlab.simulation import baselines
from exitlab.simulation.blocks import RateJob
from exitlab.simulation.campaign import Execution, Record, run_campaign
from exitlab.simulation.tuning import Tuning, check_tuning
from exitlab.simulation.waveform import check_block_length
from exitlab.theory.complexity import DETECTORS, mpib
from exitlab.theory.prediction import Prediction, predict

MAX_SNRS, MAX_BLOCKS, MAX_STAGES = 1000, 10**7, 64
STARTS = ("random", "truth")
_ALIASES = {"wiener": "linear", "fba": "l-fba"}


@dataclass(frozen=True, eq=False)
class Simulation:
    """Measured rates. Arrays run over SNRs; those named stage_* have a second axis of stages.

    Attributes:
        rate: The GMI in bpcu: the mean over stages and over all blocks, failed ones included.
        failed_blocks: Blocks in which some stage of GVAMP gave under half of its state-evolution rate.
        restarts: Runs that were repeated because of an outlying cost.
        stage_iterations: The mean number of iterations to 99.5 % of a block's final rate.
        mpib: Multiplications a symbol, over all stages, divided by the measured rate.
        total_iterations: Every iteration that was run, over all SNRs, blocks, stages and attempts.
        traces: [SNR][stage]: the rate after each iteration, (blocks, iterations), of the first 128 blocks.
        trajectories: [SNR][stage][block]: the measured (nu_w2, nu_w1) of each iteration, for the first 4 blocks.
    """

    link: Link
    stages: int
    snr_db: FloatArray
    blocks: int
    block_length: int
    seed: int
    tuning: Tuning
    detector: str
    start: str
    rate: FloatArray
    rate_stderr: FloatArray
    stage_rates: FloatArray
    stage_rate_stderr: FloatArray
    stage_symbol_error_rates: FloatArray
    stage_iterations: FloatArray
    failed_blocks: IntArray
    restarts: IntArray
    mpib: FloatArray
    total_iterations: int
    traces: list[list[FloatArray]]
    trajectories: list[list[list[FloatArray]]]
    prediction: Prediction

    @property
    def symbol_error_rate(self) -> FloatArray:
        """The mean over stages."""
        return floats(self.stage_symbol_error_rates.mean(axis=1))

    @property
    def iterations(self) -> FloatArray:
        """`stage_iterations`, summed over stages."""
        return floats(self.stage_iterations.sum(axis=1))

    @property
    def cautions(self) -> tuple[str, ...]:
        """What a reader of these numbers should know."""
        found = []
        if self.start == "truth":
            found.append("Diagnostic: the detector started at the true field, so these rates are not achievable.")
        if self.failed_blocks.any():
            total = self.blocks * self.snr_db.size
            found.append(f"{self.failed_blocks.sum()} of {total} blocks failed; the rates include them.")
        if self.blocks == 1:
            found.append("With one block the standard error comes from within it, and misses block failures.")
        return tuple(found)


class _Tally:
    """Running sums for one SNR. The last entry of `mean` and `scatter` is for the mean over stages."""

    def __init__(self, limit: int, failure_rates: FloatArray) -> None:
        self.limit, self._failure_rates = limit, failure_rates
        stages = failure_rates.size
        self.count, self.failed, self.mean, self.scatter = 0, 0, np.zeros(stages + 1), np.zeros(stages + 1)
        self.sums = {
            key: np.zeros(stages) for key in ("stderr", "symbol_error_rate", "iterations", "settling", "restarts")
        }
        self.traces: list[list[FloatArray]] = [[] for _ in range(stages)]
        self.trajectories: list[list[FloatArray]] = [[] for _ in range(stages)]

    def add(self, record: Record) -> bool:
        rates = np.append(record["rate"], np.mean(record["rate"]))
        self.count, self.failed = self.count + 1, self.failed + bool(np.any(rates[:-1] < self._failure_rates))
        surprise = rates - self.mean
        self.mean += surprise / self.count
        self.scatter += surprise * (rates - self.mean)
        for key, total in self.sums.items():
            total += record[key]
        for kept, key in ((self.traces, "trace"), (self.trajectories, "trajectory")):
            for stage, values in zip(kept, record[key], strict=True):
                stage += [floats(values)] if values else []
        return False

    def stderr(self) -> FloatArray:
        if self.count > 1:
            return floats(np.sqrt(self.scatter / (self.count * (self.count - 1))))
        within = self.sums["stderr"]
        return np.append(within, np.sqrt(np.sum(within**2)) / within.size)


def _padded(traces: list[FloatArray]) -> FloatArray:
    """A block that has stopped keeps its last rate."""
    longest = max(map(len, traces), default=0)
    return floats([np.pad(trace, (0, longest - trace.size), "edge") for trace in traces]).reshape(len(traces), longest)


def plan_rates(
    link: Link,
    snr_db: ArrayLike,
    stages: Any,
    block_length: int,
    seed: int,
    tuning: Tuning | str,
    detector: str,
    start: str,
) -> RateJob:
    """The checked settings."""
    link, length = check_link(link), check_block_length(block_length)
    stages = checks.integer("stages, in a simulation,", stages, 1, min(MAX_STAGES, length // 2))
    detector = checks.choice("detector", _ALIASES.get(str(detector).strip().lower(), detector), DETECTORS)
    start = checks.choice("start", start, STARTS)
    if detector != "gvamp":
        baselines.check_baseline(link, detector, length, stages)
        if start == "truth":
            raise InputError(f"only the gvamp detector has a start, got detector {detector!r} with start 'truth'")
    snrs, seed = tuple(check_snrs(snr_db, MAX_SNRS).tolist()), checks.integer("seed", seed, 0)
    return RateJob(link, snrs, stages, length, seed, check_tuning(tuning, link), detector, start)


def measure_rates(job: RateJob, blocks: int, execution: Execution) -> Simulation:
    """Run the campaign and sum it up."""
    prediction = predict(job.link, job.snr_db, job.stages)
    tallies = [_Tally(blocks, rates / 2 * (job.detector == "gvamp")) for rates in prediction.stage_rates]
    tiny = dataclasses.replace(
        job, block_length=2 * job.stages + 30, tuning=job.tuning.replace(max_iterations=3, attempts=1)
    )
    run_campaign(job, tallies, execution, lambda: tiny(0, 0))
    means, stderr = floats([tally.mean for tally in tallies]), floats([tally.stderr() for tally in tallies])
    sums = {key: floats([tally.sums[key] for tally in tallies]) for key in tallies[0].sums}
    # A run that delivers nothing is charged as if it had delivered one bit.
    delivered = np.maximum(means[:, -1], 1 / (blocks * job.block_length))
    costs = [
        mpib(
            job.link.constellation.size,
            count or None,
            detector=job.detector,
            block_length=job.block_length,
            rate=rate,
            memory=2,
        )
        for count, rate in zip(sums["settling"].sum(axis=1) / blocks, delivered, strict=True)
    ]
    settings: dict[str, Any] = vars(job) | {"snr_db": prediction.snr_db}
    return Simulation(
        **settings,
        blocks=blocks,
        rate=means[:, -1],
        rate_stderr=stderr[:, -1],
        stage_rates=means[:, :-1],
        stage_rate_stderr=stderr[:, :-1],
        stage_symbol_error_rates=sums["symbol_error_rate"] / blocks,
        stage_iterations=sums["settling"] / blocks,
        failed_blocks=np.array([tally.failed for tally in tallies]),
        restarts=sums["restarts"].sum(axis=1).astype(np.int64),
        mpib=floats(costs),
        total_iterations=int(sums["iterations"].sum()),
        traces=[[_padded(stage) for stage in tally.traces] for tally in tallies],
        trajectories=[tally.trajectories for tally in tallies],
        prediction=prediction,
    )
