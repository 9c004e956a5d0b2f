"""`gchi2.weighted` against mpmath, in both tails down to 1e-100.

python -m validation.weighted_sums [CASES]

The oracle integrates the characteristic function itself along a fixed ray, with enough digits to outlast the
cancellation. It knows nothing of saddle points.
"""

import math
import sys
from typing import Any

import numpy as np
from mpmath import mp

from exitlab import gchi2
from exitlab.simulation.campaign import Record
from validation.studies import resumable_map, show

_SPARE_DIGITS = 16
_TILT = 0.11
"""The ray's angle to the real axis, over pi. It makes the integrand decay, and is flat enough for a Gaussian term."""


def oracle(distribution: Any, y: float, lost_digits: float) -> tuple[Any, Any, Any]:
    """The density, the lower tail and the upper tail, by the formulas of Gil-Pelaez, along a tilted ray."""
    terms = list(zip(distribution.weights.tolist(), distribution.df.tolist(), distribution.nc.tolist(), strict=True))
    digits = int(lost_digits + sum(distribution.nc + distribution.df) / 20) + _SPARE_DIGITS
    with mp.workdps(digits + 10):
        x = mp.mpf(y) - distribution.loc
        turn = mp.expjpi(-math.copysign(_TILT, x))
        # The trapezoidal rule in u, with t = exp(u - exp(-u)), converges geometrically.
        step = mp.mpf(0.5) * _TILT * 2 * math.pi**2 / (2.31 * digits)
        unit = turn / (20 * distribution.std())
        density = tail = mp.zero
        u = -mp.log(2.31 * digits)
        while True:
            decay = mp.exp(-u)
            t = unit * mp.exp(u - decay)
            exponent = -1j * t * x - (distribution.sigma * t) ** 2 / 2
            for weight, df, nc in terms:
                base = 1 - 2j * weight * t
                exponent += nc * (1 / base - 1) / 2 - df * mp.log(base) / 2
            value = mp.exp(exponent) * (1 + decay) * step
            density += (value * t).real
            tail += value.imag
            if u > 0 and abs(value) * (1 + abs(t)) < mp.mpf(10) ** -digits:
                break
            u += step
        upper = 0.5 + tail / mp.pi + mp.arg(turn) / mp.pi
        return density / mp.pi, 1 - upper, upper


def draw(index: int) -> tuple[Any, float, bool]:
    """A distribution, the probability of a tail, and whether that is the upper one."""
    rng = np.random.default_rng([5, index])
    count = rng.integers(1, 7)
    signs = rng.choice([-1, 1], count) if rng.random() < 0.6 else 1
    df = np.where(rng.random(count) < 0.7, rng.integers(1, 8, count), 10 ** rng.uniform(-0.3, 2, count))
    nc = 10 ** rng.uniform(-1, 2, count) * (rng.random(count) < 0.6)
    sigma = 10 ** rng.uniform(-2, 1) * (rng.random() < 0.4)
    distribution = gchi2.weighted(signs * 10 ** rng.uniform(-2, 1, count), df, nc, sigma)
    return distribution, 10 ** -rng.choice([0.4, 2, 8, 30, 100]), bool(rng.random() < 0.5)


def errors(index: int) -> Record:
    """The relative errors of one case."""
    distribution, probability, is_upper = draw(index)
    y = float(distribution.isf(probability) if is_upper else distribution.ppf(probability))
    density, lower, upper = oracle(distribution, y, -math.log10(probability))
    pairs = {
        "pdf": (distribution.pdf(y), density),
        "cdf": (distribution.cdf(y), lower),
        "sf": (distribution.sf(y), upper),
        "quantile": (probability, upper if is_upper else lower),
    }
    return {"tail": probability} | {name: float(abs(ours / exact - 1)) for name, (ours, exact) in pairs.items()}


def main() -> None:
    """Print the worst errors for each size of tail."""
    rows = resumable_map("weighted-sums", errors, int(sys.argv[1]) if len(sys.argv) > 1 else 200)
    groups = [[row for row in rows if row["tail"] == tail] for tail in sorted({row["tail"] for row in rows})]
    show([{"cases": len(group)} | {key: max(row[key] for row in group) for key in rows[0]} for group in groups])


if __name__ == "__main__":
    main()
