"""The calls that people make one at a time, in FFT floors. The floor and each time are the least of many timings.

python -m validation.benchmarks.interactive
"""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from exitlab import Constellation, Link, exit_chart, predict, simulate
from validation.benchmarks.timing import fft_floor, report, seconds

_FRESH = itertools.count(1)


def floors(work: Callable[[], object], repeats: int) -> float:
    """The least time of some calls, over the least floor before and after them."""
    work()
    before = fft_floor(3)
    return seconds(work, repeats) / min(before, fft_floor(3))


def at_a_new_snr(function: Callable[[Link, float], object], link: Link, snr_db: float) -> object:
    """The call at an SNR that this process has not seen."""
    return function(link, snr_db + 1e-4 * next(_FRESH))


def new_constellation() -> object:
    """The first rate of 256 points on a jittered spiral."""
    index = np.arange(256) + 0.5
    points = np.sqrt(index) * np.exp(2.39996j * index) + 5 + 1e-3 * next(_FRESH)
    return predict(Link(Constellation(points)), 24, 1).rate


def main() -> None:
    """Print each figure."""
    report("the FFT floor, ms", 1e3 * fft_floor())
    for link, snr_db in ((Link(), 22), (Link(noise="electrical"), 9)):
        rate = partial(at_a_new_snr, lambda link, snr_db: predict(link, snr_db, 1).rate, link, snr_db)
        report(f"a rate at a new SNR, {link.noise}", floors(rate, 200), high=15)
        report("  an EXIT chart", floors(partial(at_a_new_snr, exit_chart, link, snr_db), 30), high=100)
        curve = partial(predict, link, snr_db + np.linspace(-15, 10, 1000))
        report("  a fixed point on a curve of 1000 SNRs and 4 stages", floors(curve, 3) / 4000, high=1)
    report("the first rate of 256 complex points", floors(new_constellation, 2), high=10_000)
    blocks = partial(simulate, Link("32-ASK-0.3"), 25, 4, 16, workers=1)
    report("a block of 32-ASK-0.3 at 25 dB with four stages", floors(blocks, 5) / 16, high=600)
    for link, snr_db in ((Link("64-ASK-0.2"), 33), (Link("64-ASK-0.2", "electrical"), 15)):
        blocks = partial(simulate, link, snr_db, 1, 16, workers=1)
        report(
            f"an iteration with its share of the channel and the scoring, {link.noise}",
            floors(blocks, 12) / blocks().total_iterations,
            high=3,
        )


if __name__ == "__main__":
    main()
