"""Achievable rates without simulation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from exitlab.model.arrays import Array, FloatArray
from exitlab.model.link import Link, check_link, check_snrs
from exitlab.theory.protocols import OutputChannel, Prior
from exitlab.theory.recursion import Recursion
from exitlab.theory.stages import check_size, check_stages, known_fractions, solve
from exitlab.theory.trust import assess, cautions


@dataclass(frozen=True, eq=False)
class Prediction:
    """State evolution of a link. Arrays run over SNRs; those named stage_* and nu_* have a second axis of stages.

    Attributes:
        known_fractions: (stage - 1) / stages for each column. With infinitely many stages, 0, 1/8, ..., 1.
        rate: The mean of the stage rates, in bits per channel use: pure state evolution.
        stage_mmse: alpha1, in the link's units.
        stage_effective_snr_db: P / nu_u1, the SNR of the Gaussian channel that a decoder sees.
        expected_rate: What `simulate` gives by default, according to a fit to that simulator.
        expected_interval: (SNRs, 2): where 90 % of such simulations fall. If uncalibrated, from 0 to `rate`.
        expected_stage_snr_db: The effective SNR of a stage that converges, less the fitted penalty.
        regime: "reliable", "marginal", "unreliable" or "uncalibrated", with a `reason` in words.
        cautions: The same in a few sentences, for the SNRs that are not reliable.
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
    expected_rate: FloatArray
    expected_interval: FloatArray
    expected_stage_rates: FloatArray
    expected_stage_snr_db: FloatArray
    regime: Array
    reason: Array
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
    ([3.05, 3.358], (2, 4))
    """
    link, snrs, stages = check_link(link), check_snrs(snr_db), check_stages(stages)
    check_size(snrs.size, stages)
    recursion = Recursion(link, prior, channel)
    solution = solve(recursion, snrs, stages)
    power = link.power(snrs)[:, None]
    trust = assess(recursion, snrs, stages, solution, plugged_in=prior is not None or channel is not None)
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
        **trust._asdict(),
        cautions=cautions(recursion, snrs, trust),
    )


def rate_at(link: Link, snr_db: float, stages: float, expected: bool, prior: Prior | None = None) -> float:
    """One predicted or expected rate, for searches. `prior` is a quicker form of the link's own constellation."""
    recursion, snrs, stages = Recursion(link, prior), check_snrs(snr_db), check_stages(stages)
    solution = solve(recursion, snrs, stages)
    return float((assess(recursion, snrs, stages, solution).expected_rate if expected else solution.rate)[0])
