"""Speed and memory of prediction and design: python -m validation.benchmarks.theory"""

import itertools
from functools import partial

import numpy as np

from exitlab import Link, ask, optimize, predict
from exitlab.theory import awgn
from validation.benchmarks.timing import fft_floor, peak_megabytes, process, report, seconds

SNRS = {"optical": np.arange(-10.0, 37, 2), "electrical": np.arange(-5.0, 19)}
_FRESH = itertools.count(1)


def fresh_curve(order: int, noise: str) -> None:
    """24 SNRs and 4 stages of a constellation that this process has not seen."""
    predict(Link(ask(order, 0.2 + 1e-4 * next(_FRESH)), noise), SNRS[noise], 4)


def fresh_optimum(order: int, noise: str) -> None:
    """Offset and shaping, with no table left from before."""
    awgn._build.cache_clear()
    optimize(Link(ask(order), noise), 22 if noise == "optical" else 10)


def main() -> None:
    """Print each figure."""
    floor = fft_floor()
    report("the FFT floor, ms", 1e3 * floor)
    for noise, order in itertools.product(SNRS, (4, 16, 64, 256, 1024)):
        curve = seconds(partial(fresh_curve, order, noise))
        report(f"floors a fixed point, {noise}, M = {order}", curve / 96 / floor, high=10 if noise == "optical" else 20)
        if order in (16, 64):
            report("  a curve, ms", 1e3 * curve)
            report(
                "  curves to optimise offset and shaping",
                seconds(partial(fresh_optimum, order, noise), 3) / curve,
                high=10,
            )
    scipy_alone = seconds(lambda: process("-c", "import scipy.special, scipy.optimize, scipy.interpolate"))
    report(
        "`exitlab predict` over importing scipy",
        seconds(lambda: process("-m", "exitlab", "predict")) / scipy_alone,
        high=2,
    )
    few, many = (seconds(partial(predict, Link(), np.linspace(-10, 36, count)), 2) for count in (1000, 10_000))
    report("10 000 SNRs over 1000, time", many / few, high=12)
    script = "import exitlab, numpy; exitlab.predict(exitlab.Link(), numpy.linspace(-10, 36, 10000))"
    report("10 000 SNRs, MB", peak_megabytes(script), high=500)


if __name__ == "__main__":
    main()
