"""The campaigns as users start them: checked settings, joined to a checkpoint file."""

import dataclasses
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numpy.typing import ArrayLike

from exitlab.io.checkpoints import open_checkpoint
from exitlab.io.files import PathLike
from exitlab.io.links import link_to_dict
from exitlab.model import checks
from exitlab.model.link import Link
from exitlab.simulation.campaign import Execution
from exitlab.simulation.rates import MAX_BLOCKS, Simulation, measure_rates, plan_rates
from exitlab.simulation.tuning import Tuning

Progress = Callable[[int, int], None]


@contextmanager
def checkpointed(execution: Execution, path: PathLike | None, job: Any, **settings: Any) -> Iterator[Execution]:
    """`execution` with the checkpoint for a job. `settings` add to the job's fields, or stand in for them."""
    described = vars(job) | {"link": link_to_dict(job.link), "tuning": dataclasses.asdict(job.tuning)} | settings
    with open_checkpoint(path, described) as store:
        yield dataclasses.replace(execution, store=store)


def simulate(
    link: Link,
    snr_db: ArrayLike,
    stages: int = 4,
    blocks: int = 16,
    block_length: int = 2048,
    seed: int = 1,
    workers: int | None = None,
    *,
    tuning: Tuning | str = "default",
    detector: str = "gvamp",
    start: str = "random",
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Measure a link's rates with the whole waveform channel and a real detector.

    Args:
        workers: Local processes; all cores by default. A seed gives the same numbers for any choice.
        tuning: A `Tuning`, or the name of a preset.
        detector: "gvamp", or a baseline: "linear" or "l-fba".
        start: "truth" starts GVAMP at the true field, as a diagnostic; those rates are not achievable.
        checkpoint: A file that keeps each finished block. The same call resumes from it.
        scheduler: The address of a running Dask scheduler, in place of local workers.
        progress: Called with the number of blocks done and the total.

    >>> result = simulate(Link("4-ASK-0.5"), snr_db=26, stages=2, blocks=2, block_length=512, workers=1)
    >>> result.rate.round(2).tolist(), result.failed_blocks.tolist()
    ([2.0], [0])
    """
    job = plan_rates(link, snr_db, stages, block_length, seed, tuning, detector, start)
    blocks = checks.integer("blocks", blocks, 1, MAX_BLOCKS)
    with checkpointed(
        Execution(workers, scheduler, None, progress), checkpoint, job, kind="rates", blocks=blocks
    ) as run:
        return measure_rates(job, blocks, run)
