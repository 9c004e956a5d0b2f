"""Whether a simulation bears out the prediction."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from exitlab.model.arrays import Array, FloatArray, floats
from exitlab.simulation.rates import Simulation

THEORY_TOLERANCE = 0.05


@dataclass(frozen=True, eq=False)
class Agreement:
    """For each SNR. Both tests allow for the simulation's own 95 % sampling error.

    Attributes:
        difference: The simulated rate less the expected one.
        agrees: Whether the simulated rate lies in the expected interval. On an uncalibrated link, whose interval
            promises nothing, whether it lies within 0.05 bpcu of the expected rate.
        theory_holds: Whether it lies within 0.05 bpcu of pure state evolution.
    """

    difference: FloatArray
    agrees: Array
    theory_holds: Array


def agreement(simulation: Simulation) -> Agreement:
    """Set a simulation against the prediction for its link."""
    prediction, rate = simulation.prediction, simulation.rate
    margin = special.stdtrit(max(simulation.blocks - 1, 3), 0.975) * simulation.rate_stderr
    difference, (low, high) = floats(rate - prediction.expected_rate), prediction.expected_interval.T
    inside = (rate >= low - margin) & (rate <= high + margin)
    agrees = np.where(prediction.regime == "uncalibrated", np.abs(difference) <= THEORY_TOLERANCE + margin, inside)
    return Agreement(difference, agrees, np.abs(rate - prediction.rate) <= THEORY_TOLERANCE + margin)
