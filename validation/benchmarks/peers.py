"""Beside gx2 and komm, from the `benchmark` extra.

python -m validation.benchmarks.peers
"""

import warnings
from functools import partial

import gx2
import numpy as np
from komm._util.information_theory import arimoto_blahut, mutual_information

from exitlab import blahut_arimoto, gchi2
from exitlab.base.arrays import FloatArray, floats
from exitlab.verify import oracles
from validation.benchmarks.timing import peak_megabytes, report, seconds
from validation.weighted_sums import oracle


def their_pdf(y: FloatArray, df: float, nc: float, scale: float, sigma: float) -> FloatArray:
    """gx2's density, by its default method."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return floats(gx2.pdf(y, np.array([scale]), np.array([df]), np.array([nc]), sigma, 0))


def densities() -> None:
    """10 000 points from the bulk to the far tail."""
    y = np.linspace(-8, 100, 10_000)
    parameters = (2, 1.0, 1.0, 1.0)
    theirs = seconds(partial(their_pdf, y, *parameters), 3)
    report("gx2's time over ours, 10 000 points", theirs / seconds(partial(gchi2.pdf, y, *parameters)), low=20)
    report(
        "  the same where each of our points has its own nc",
        theirs / seconds(partial(gchi2.pdf, y, 2, 1 + abs(y), 1, 1)),
    )
    exact = np.exp([float(oracles.gchi2_logpdf(point, *parameters, digits=14)) for point in y[::909]])
    for name, found in (("exitlab", gchi2.pdf(y, *parameters)), ("gx2", their_pdf(y, *parameters))):
        report(f"  largest relative error, {name}", float(np.abs(found[::909] / exact - 1).max()))
    script = (
        "import numpy; from exitlab import gchi2; y = numpy.linspace(-8, 100, 10**6); gchi2.logpdf(y, 2, abs(y), 1, 1)"
    )
    report("a million points, each with its own nc, MB", peak_megabytes(script), high=500)


def weighted_sums() -> None:
    """200 points of an upper tail that falls to 1e-30."""
    parameters = (np.array([1.0, -0.5, 0.3]), np.array([2, 1, 3]), np.array([1.0, 2, 0]), 0.5)
    ours = gchi2.weighted(*parameters)
    y = np.linspace(-5, ours.isf(1e-30), 200)

    def their_sf() -> FloatArray:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return floats(gx2.cdf(y, *parameters, 0, side="upper"))

    report("gx2's time over ours, a weighted sum's tail", seconds(their_sf, 3) / seconds(partial(ours.sf, y)), low=1)
    exact = np.array([float(oracle(ours, point, lost_digits=30)[2]) for point in y[::22]])
    for name, found in (("exitlab", ours.sf(y)), ("gx2", their_sf())):
        report(f"  largest relative error, {name}", float(np.abs(found[::22] / exact - 1).max()))


def capacities() -> None:
    """Time komm's default takes minutes here, so its solver gets 1000 steps and ours the accuracy that those reach."""
    gaussian = np.exp(-((np.linspace(-14, 14, 1024) - np.linspace(-10, 10, 256)[:, None]) ** 2) / 2)
    for name, matrix in (("Gaussian", gaussian), ("random", np.random.default_rng(0).random((256, 1024)) ** 4)):
        matrix = matrix / matrix.sum(axis=1, keepdims=True)
        found: list[float] = []

        def theirs(matrix: FloatArray = matrix, found: list[float] = found) -> None:
            found.append(mutual_information(arimoto_blahut(matrix, np.full(256, 1 / 256), 1000, 1e-12), matrix, 2))

        their_time = seconds(theirs, 1)
        error = max(abs(blahut_arimoto(matrix).rate - found[0]), 1e-10)
        report(
            f"komm's time over ours, {name} 256 x 1024, to {error:.0e} bit",
            their_time / seconds(partial(blahut_arimoto, matrix, tolerance=error), 3),
            low=1,
        )


if __name__ == "__main__":
    densities()
    weighted_sums()
    capacities()
