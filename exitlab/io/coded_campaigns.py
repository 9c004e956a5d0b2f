"""The campaigns of coded modulation as users start them."""

import dataclasses

from numpy.typing import ArrayLike

from exitlab.coding.construction import TrainingJob, plan_code, train_code
from exitlab.coding.error_rates import ErrorCurve, FrameJob, measure_errors
from exitlab.coding.polar import PolarCode, bit_levels
from exitlab.io.campaigns import Progress, checkpointed
from exitlab.io.codes import code_to_dict
from exitlab.io.files import PathLike
from exitlab.model import checks
from exitlab.model.checks import InputError
from exitlab.model.link import Link, check_link, check_snrs
from exitlab.simulation.campaign import Execution
from exitlab.simulation.rates import MAX_BLOCKS, MAX_SNRS, plan_rates
from exitlab.simulation.thresholds import simulated_threshold
from exitlab.simulation.tuning import Tuning, check_tuning
from exitlab.theory.thresholds import threshold

MAX_FRAMES = 10**9
_MOST_FRAMES_A_GROUP = 5000


def monte_carlo_code(
    link: Link,
    rate: float,
    block_length: int = 4096,
    stages: int = 1,
    *,
    design_snr_db: float | None = None,
    frames: int = 256,
    seed: int = 1,
    tuning: Tuning | str = "default",
    workers: int | None = None,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> PolarCode:
    """A code of `rate` bpcu, from the errors of a genie-aided decoder behind the real detector."""
    plan, frames = (
        plan_code(link, rate, block_length, stages, design_snr_db),
        checks.integer("frames", frames, 1, MAX_BLOCKS),
    )
    job = TrainingJob(
        link, plan.shape, round(plan.design_snr_db, 3), checks.integer("seed", seed, 0), check_tuning(tuning, link)
    )
    with checkpointed(
        Execution(workers, scheduler, None, progress), checkpoint, job, kind="training", frames=frames
    ) as run:
        return train_code(plan, job, frames, run)


def error_rates(
    link: Link,
    snr_db: ArrayLike,
    code: PolarCode,
    *,
    errors: int = 50,
    frames: int = 10_000,
    list_size: int = 32,
    outer_code: bool = False,
    threshold_blocks: int = 16,
    seed: int = 1,
    tuning: Tuning | str = "default",
    workers: int | None = None,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> ErrorCurve:
    """Send coded frames at each SNR until there are `errors` frame errors, or `frames` frames.

    A code with several stages is decoded by MLC-SIC. `outer_code` adds the BCH product code. The simulated
    threshold takes `threshold_blocks` blocks a step; 0 leaves it out. The other arguments are those of `simulate`.
    """
    if not isinstance(code, PolarCode):
        raise InputError(f"code must be a PolarCode, got {checks.show(code)}")
    if bit_levels(check_link(link)) != code.levels:
        raise InputError(
            f"the code is for {2**code.levels} points, but {link.constellation.name} has {link.constellation.size}"
        )
    limits = {"errors": checks.integer("errors", errors, 1), "frames": checks.integer("frames", frames, 1, MAX_FRAMES)}
    blocks = checks.integer("threshold_blocks", threshold_blocks, 0, MAX_BLOCKS)
    predicted = threshold(link, code.rate, code.stages).snr_db
    rates = plan_rates(link, predicted + 0.5, code.stages, code.block_length, seed, tuning, "gvamp", "random")
    snrs, outer_code = tuple(check_snrs(snr_db, MAX_SNRS).tolist()), checks.flag("outer_code", outer_code)
    job = FrameJob(link, snrs, code, code.check_list_size(list_size), outer_code, rates.seed, rates.tuning)
    if job.frames_a_task > _MOST_FRAMES_A_GROUP:
        raise InputError(f"the outer code would span {job.frames_a_task} frames; the limit is {_MOST_FRAMES_A_GROUP}")
    execution = Execution(workers, scheduler, None, progress)
    with checkpointed(execution, checkpoint, job, kind="error_rates", code=code_to_dict(code), **limits) as run:
        points = measure_errors(job, limits["errors"], limits["frames"], run)
    simulated = simulated_threshold(rates, code.rate, blocks, Execution(workers, scheduler)) if blocks else None
    settings: dict[str, object] = {
        "list_size": job.list_size,
        "outer_code": outer_code,
        "seed": job.seed,
        "threshold_blocks": blocks,
    }
    settings |= {
        "max_errors": limits["errors"],
        "max_frames": limits["frames"],
        "tuning": dataclasses.asdict(job.tuning),
    }
    return ErrorCurve(link, code, job.rate, points, predicted, simulated.snr_db if simulated else None, settings)
