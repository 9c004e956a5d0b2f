"""Achievable rates without simulation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from exitlab.base.arrays import Array, FloatArray
from exitlab.evolution.channels import OutputChannel
from exitlab.evolution.priors import Prior
from exitlab.model.link import Link, check_link, check_snrs
from exitlab.theory.recursion import Recursion
from exitlab.theory.stages import check_size, check_stages, known_fractions, solve
from exitlab.theory.trust import assess, cautions


@dataclass(frozen=True, eq=False)
class Prediction:
    """The rates of a link. Arrays run over SNRs; those named stage_* and nu_* have a second axis of stages.

    Attributes:
        link: The link.
        stages: The number of SIC stages.
        snr_db: The SNRs in dB.
        known_fractions: (stage - 1) / stages for each column. With infinitely many stages, 0, 1/8, ..., 1.
        rate: The mean of the stage rates in bpcu: the paper's state evolution (Section VI-B).
        stage_rates: The information of the Gaussian channel that each stage's decoder sees, in bpcu.
        stage_symbol_error_rates: The error rates of decisions on that channel.
        stage_mmse: alpha1, in the link's units.
        stage_effective_snr_db: P / nu_u1, the SNR of that channel in dB.
        nu_w1: The error variance into the output denoiser at the fixed point, in the link's units.
        nu_w2: The error variance out of it.
        expected_rate: What `simulate` gives by default, in bpcu, according to a fit to that simulator.
        expected_interval: Of shape (SNRs, 2): where 90 % of such simulations fall. If uncalibrated, from 0 to `rate`.
        expected_stage_rates: The stage rates behind `expected_rate`.
        expected_stage_snr_db: The effective SNR in dB of a stage that converges, less the fitted penalty.
        regime: "reliable", "marginal", "unreliable" or "uncalibrated".
        reason: Why, in words.
        cautions: The same in a few sentences, for the SNRs that are not reliable.

    Examples:
        >>> predict(Link(), snr_db=22).net_gbps.round()
        array([1007.])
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
    """The achievable rates of a GVAMP receiver, by state evolution and without simulation (the paper's Section VI-B).

    Each SIC stage iterates nu_w1 <- T2(T1(nu_w1)) to a fixed point. Its rate is the information of the constellation
    in the Gaussian noise that is left there, and the link's rate is the mean over the stages (Section IV-C).

    Args:
        link: The link.
        snr_db: One SNR or a list of them, in dB.
        stages: The number of SIC stages: a whole number, or math.inf.
        prior: Replaces the link's constellation.
        channel: Replaces its square law and electrical noise.

    Returns:
        The rates, and how far to trust them.

    Raises:
        InputError: If an argument is out of range, or the request has more than a million fixed points.
        ConvergenceError: If a plug-in is not continuous, so that a fixed point cannot be found.

    Examples:
        >>> prediction = predict(Link("16-ASK-0.2"), snr_db=[20, 22], stages=4)
        >>> prediction.rate.round(3).tolist(), prediction.stage_rates.shape
        ([3.05, 3.358], (2, 4))
    """
    link = check_link(link)
    snrs = check_snrs(snr_db)
    stages = check_stages(stages)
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
    recursion = Recursion(link, prior)
    snrs = check_snrs(snr_db)
    stages = check_stages(stages)
    solution = solve(recursion, snrs, stages)
    return float((assess(recursion, snrs, stages, solution).expected_rate if expected else solution.rate)[0])
