"""Simulate a seeded, space-filling set of links.

    python -m validation.trust.measure calibration     # writes validation/data/calibration.csv
    python -m validation.trust.measure holdout         # other seed, more blocks; draw it after the fit is frozen

Four families share a set: the whole range; the paper's working range, where the fit must be at its best; the edge of
convergence at small offsets, where the optimiser ends up; and SNRs far past saturation. An interrupted run resumes.
"""

import argparse
import math
from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.stats import qmc

from exitlab import Link, ask, predict
from exitlab.base.arrays import FloatArray
from exitlab.simulation.campaign import Record
from exitlab.simulation.rate_campaign import simulate
from validation.studies import DATA, read_rows, resumable_map, write_rows

SETS = {"calibration": (1, 3000, 8), "holdout": (3, 400, 16)}
"""The seed, the number of links and the blocks for each."""
_Item = TypeVar("_Item")


class Measurement(NamedTuple):
    """One simulated link."""

    link: Link
    snr_db: float
    stages: int
    stage_rates: FloatArray
    stage_stderr: FloatArray
    rate_stderr: float

    @property
    def rate(self) -> float:
        """The mean over stages."""
        return float(self.stage_rates.mean())


@cache
def _design(seed: int) -> FloatArray:
    return np.asarray(qmc.Sobol(11, rng=np.random.default_rng(seed)).random_base2(13))


def _pick(items: Sequence[_Item], u: float) -> _Item:
    return items[int(u * len(items))]


def draw(seed: int, index: int, count: int) -> tuple[Link, float, int]:
    """A link, its SNR and its number of stages."""
    working = index % 3 == 2
    late = 5 * index >= 4 * count
    edge = late and index % 3 != 0
    saturated = late and index % 3 == 0
    u = _design(seed + 1000 * working)[index // 3 if working else index - index // 3].tolist()
    noise = _pick(["optical", "electrical"] * 3 + ["both"], u[0])
    if edge:
        order = _pick([4, 8, 16, 16, 32, 32, 64], u[1])
        offset = 0.04 + 0.3 * u[2]
        length = 1.5 * 8 ** u[3]
        shaping = max(9 * u[4] - 2, 0)
        rolloff = 0.01
        precoder = True
        stages = _pick([1, 4, 4], u[7])
    elif working:
        order = _pick([8, 16, 16, 32, 32, 64, 64], u[1])
        offset = min(0.2 + 0.85 * u[2] ** 2, 1)
        length = 2 * 5 ** u[3]
        shaping = max(16 * u[4] - 12, 0)
        rolloff = 0.01
        precoder = True
        stages = 4
    else:
        order = _pick([2, 4, 4, 8, 16, 16, 32, 64, 128], u[1])
        offset = min(1.05 * u[2] ** 1.4, 1)
        length = float(np.interp(u[3], [0, 0.02, 0.15, 0.5, 0.9, 1], [0, 0, 0.5, 2.5, 10, 30]))
        shaping = max(12 * u[4] - 6, 0) * (order > 2)
        rolloff = max(1.7 * u[5] - 0.7, 0) ** 1.5 or 0.01
        precoder = u[6] < 0.65
        stages = _pick([1, 1, 2, 4, 4, 4, 4, 8], u[7])
    modulation = ask(order, round(offset, 3), round(shaping, 2))
    link = Link(
        modulation.name, "optical" if noise == "both" else noise, round(rolloff, 3), round(length, 3), precoder=precoder
    )
    # The SNR is spread evenly in dB, from a low rate to just past saturation.
    snrs = np.arange(-12.0, 64, 2) / (1 if link.optical_noise else 2)
    rates = predict(link, snrs, 1).rate
    low, high = (snrs[np.argmax(rates >= r)] for r in (1.7 if working or edge else 0.1, 0.98 * modulation.entropy))
    snr_db = round(float(high + 25 * u[8] if saturated else low - 1 + (high - low + 2) * u[8]), 2)
    if noise == "both":
        # The two noises are equally strong where sigma^2 is about the power.
        sigma = math.sqrt(float(link.power(snr_db)) + 1) * 10 ** (2 * u[9] - 1.3)
        link = link.replace(noise="both", electrical_sigma=float(f"{sigma:.3g}"))
    return link, snr_db, stages


def measure(seed: int, count: int, blocks: int, index: int) -> Record:
    """The settings and the result of one link."""
    link, snr_db, stages = draw(seed, index, count)
    result = simulate(link, snr_db, stages, blocks, seed=100_000 * seed + index, workers=1)
    row = {
        key: getattr(link, key)
        for key in ("modulation", "noise", "electrical_sigma", "rolloff", "length_km", "precoder")
    }
    row |= {"snr_db": snr_db, "stages": stages, "blocks": blocks, "seed": result.seed}
    row |= {"failed_blocks": int(result.failed_blocks[0]), "rate_stderr": round(float(result.rate_stderr[0]), 4)}
    lists = {"stage_rates": result.stage_rates[0], "stage_stderr": result.stage_rate_stderr[0]}
    return row | {key: " ".join(f"{value:.4f}" for value in values) for key, values in lists.items()}


def load(name: str) -> list[Measurement]:
    """A stored set."""
    found = []
    for row in read_rows(DATA / f"{name}.csv"):
        sigma = float(row["electrical_sigma"]) if row["electrical_sigma"] else None
        numbers = float(row["rolloff"]), float(row["length_km"])
        link = Link(
            row["modulation"], row["noise"], *numbers, electrical_sigma=sigma, precoder=row["precoder"] == "True"
        )
        rates, stderr = (np.array(row[key].split(), float) for key in ("stage_rates", "stage_stderr"))
        found.append(
            Measurement(link, float(row["snr_db"]), int(row["stages"]), rates, stderr, float(row["rate_stderr"]))
        )
    return found


def main() -> None:
    """Run one set."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("set", choices=SETS)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    seed, links, blocks = SETS[arguments.set]
    rows = resumable_map(
        arguments.set, partial(measure, seed, links, blocks), links, arguments.workers, seed=seed, blocks=blocks
    )
    write_rows(DATA / f"{arguments.set}.csv", rows)


if __name__ == "__main__":
    main()
