"""Achievable rates without simulation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from exitlab.model.arrays import FloatArray
from exitlab.model.link import Link, check_link, check_snrs
from exitlab.theory.cautions import cautions
from exitlab.theory.protocols import OutputChannel, Prior
from exitlab.theory.recursion import Recursion
from exitlab.theory.stages import check_size, check_stages, known_fractions, solve


@dataclass(frozen=True, eq=False)
class Prediction:
    """State evolution of a link. Arrays run over SNRs; those named stage_* and nu_* have a second axis of stages.

    Attributes:
        known_fractions: (stage - 1) / stages for each column. With infinitely many stages, 0, 1/8, ..., 1.
        rate: The mean of the stage rates, in bits per channel use.
        stage_mmse: alpha1, in the link's units.
        stage_effective_snr_db: P / nu_u1, the SNR of the Gaussian channel that a decoder sees.
        cautions: Sentences on where the real detector will fall short.
    """

    link: Link
    stages: float
    snr_db: FloatArray
    known_fractions: FloatArray
    rate: FloatArray
    stage_rates: FloatArray
    stage_symbol_error_rates: FloatArray
    stage_mmse: FloatArray
    stage_effective_snr_db: FloatArray
    nu_w1: FloatArray
    nu_w2: FloatArray
    cautions: tuple[str, ...]

    @property
    def net_gbps(self) -> FloatArray:
        """The rate in Gbit/s at the link's baud rate."""
        return self.rate * self.link.baud_gbd


def predict(
    link: Link,
    snr_db: ArrayLike,
    stages: float = 4,
    *,
    prior: Prior | None = None,
    channel: OutputChannel | None = None,
) -> Prediction:
    """The rates of a GVAMP receiver with `stages` SIC stages (a whole number, or math.inf), by state evolution.

    `prior` replaces the link's constellation, and `channel` its square law and electrical noise.

    >>> prediction = predict(Link("16-ASK-0.2"), snr_db=[20, 22], stages=4)
    >>> prediction.rate.round(3).tolist(), prediction.stage_rates.shape
    ([3.036, 3.36], (2, 4))
    """
    link, snrs, stages = check_link(link), check_snrs(snr_db), check_stages(stages)
    check_size(snrs.size, stages)
    recursion = Recursion(link, prior, channel)
    solution = solve(recursion, snrs, stages)
    power = link.power(snrs)[:, None]
    return Prediction(
        link=link,
        stages=stages,
        snr_db=snrs,
        known_fractions=known_fractions(stages),
        rate=solution.rate,
        stage_rates=solution.stage_rates,
        stage_symbol_error_rates=recursion.ask_prior("symbol_error_rate", solution.nu_w2, power),
        stage_mmse=power * recursion.ask_prior("mmse", solution.nu_w2, power),
        stage_effective_snr_db=10 * np.log10(power / recursion.nu_u1(solution.nu_w2)),
        nu_w1=solution.nu_w1,
        nu_w2=solution.nu_w2,
        cautions=cautions(recursion, snrs, solution.stage_rates[:, 0]),
    )


def rate_at(link: Link, snr_db: float, stages: float, expected: bool, prior: Prior | None = None) -> float:
    return float(predict(link, snr_db, stages, prior=prior).rate[0])
