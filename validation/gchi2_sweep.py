"""The generalized chi-square and the output denoiser against mpmath, on a seeded sweep."""

import argparse
from collections.abc import Iterator

import numpy as np

from exitlab import gchi2
from exitlab.denoisers import output_denoiser
from exitlab.verify import oracles


def density_cases(count: int, seed: int = 0) -> Iterator[tuple[float, float, float, float, float]]:
    """(y, df, nc, scale, sigma) with densities from the peak down to about e^-2000."""
    random = np.random.default_rng(seed)
    for _ in range(count):
        df = float(random.choice([2, 4, 1, 10 ** random.uniform(-3, 1), 10 ** random.uniform(0, 4)]))
        nc = float(random.choice([0, 10 ** random.uniform(-4, 3), 10 ** random.uniform(-2, 10)], p=[0.1, 0.45, 0.45]))
        scale = 10 ** random.uniform(-3, 3)
        sigma = scale * 10 ** random.choice([random.uniform(-6, 7), random.uniform(-2, 2)])
        depth = 10 ** random.uniform(-2, 3.3)
        deviation = gchi2.std(df, nc, scale, sigma)
        centre = gchi2.mean(df, nc, scale, sigma)
        reach = deviation * np.sqrt(2 * depth)
        places = [
            centre + reach + 2 * scale * depth * random.uniform(),
            max(centre - reach, -sigma * np.sqrt(2 * depth)),
        ]
        places += [sigma * random.normal(0, 6)] if nc + 10 * df < 4000 else []
        yield float(random.choice(places)), df, nc, scale, sigma


def denoiser_cases(count: int, seed: int = 0) -> Iterator[tuple[float, complex, float, float]]:
    """(y, p, variance, sigma) with variances down to 1e-10 of |p|^2, and y up to 12 deviations out."""
    random = np.random.default_rng(seed)
    for _ in range(count):
        variance = 10 ** random.uniform(-4, 3)
        p = complex(np.sqrt(variance * 10 ** random.uniform(-4, 10)) * np.exp(6.28j * random.uniform()))
        sigma = variance * 10 ** random.uniform(-6, 7) * (random.uniform() > 0.15)
        w = p + np.sqrt(variance) * complex(*random.normal(0, 2, 2))
        yield float(abs(w) ** 2 + sigma * random.normal(0, 4)), p, variance, float(sigma)


def density_error(case: tuple[float, float, float, float, float]) -> float:
    """|error of logpdf| / max(1, |logpdf|)."""
    exact = float(oracles.gchi2_logpdf(*case, digits=14))
    return float(abs(gchi2.logpdf(*case) - exact) / max(1, abs(exact)))


def tail_error(case: tuple[float, float, float, float, float]) -> float:
    """The same for the log of the tail on y's side of the mean."""
    upper = bool(case[0] > gchi2.mean(*case[1:]))
    exact = float(oracles.gchi2_log_tail(*case, upper, digits=13))
    return float(abs((gchi2.logsf if upper else gchi2.logcdf)(*case) - exact) / max(1, abs(exact)))


def denoiser_error(case: tuple[float, complex, float, float]) -> float:
    """The larger relative error of the mean and the variance."""
    pairs = zip(output_denoiser(*case), oracles.output_moments(*case, digits=12), strict=True)
    return max(float(abs(got / complex(exact) - 1)) for got, exact in pairs)


def main() -> None:
    """Print the worst errors."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=600)
    count = parser.parse_args().cases
    print("logpdf:", max((density_error(case), case) for case in density_cases(count)), flush=True)
    print("output denoiser:", max((denoiser_error(c), str(c)) for c in denoiser_cases(count)), flush=True)
    print("logcdf and logsf:", max((tail_error(case), case) for case in density_cases(count // 3, seed=1)))


if __name__ == "__main__":
    main()
