"""How far the real detector falls short of state evolution: a fit to this package's simulator.

A stage that converges behaves like state evolution at a lower effective SNR. That penalty, in dB, is a sum of four
causes, each log-linear in the stage's features. A stage that does not converge keeps only a part of its rate. Two
probit boundaries give the chance of that: too little SNR to lock on, and too little offset or dispersion to find the
signs. validation/trust/fit.py writes the coefficients.
"""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import special

from exitlab.base.arrays import FloatArray, abs2, floats
from exitlab.model.spectra import effective_sigma
from exitlab.theory.recursion import Recursion

FIT_PATH = Path(__file__).with_name("shortfall_fit.json")
SLOPE_SPAN_DB = 1.5
"""The slope of a rate is taken down to this much lower an SNR, so that it sees a waterfall nearby."""
Features = Mapping[str, FloatArray]
Fit = Mapping[str, Mapping[str, float]]
"""For each part of the model, the coefficient of each feature. A key "a*b" stands for a product."""


@cache
def shipped_fit() -> Fit:
    """The coefficients that `predict` uses."""
    return dict(json.loads(FIT_PATH.read_text()))


def features(recursion: Recursion, power: FloatArray, known: FloatArray, nu_w2: FloatArray) -> Features:
    """What the fit knows of each stage. The clips keep it near the range that it has seen."""
    link = recursion.link
    constellation = recursion.link.constellation
    noise = recursion.nu_u1(nu_w2) / power
    carrier = recursion.carrier_share
    centred = abs2(constellation.points - constellation.mean) / constellation.variance
    length = min(link.equivalent_length_km, 30)
    optical = 2 * (power + link.gamma) * link.gamma * link.optical_noise
    sigma = effective_sigma(link, power)
    values = {
        "one": 1.0,
        "snr": np.log1p((1 - carrier) / np.maximum(noise, 1e-6)),  # twice a Gaussian input's rate, in nats
        "open": recursion.ask_prior("mmse", nu_w2, power) / np.maximum(noise, 1e-300),  # 1 if dense, 0 if decided
        "near": recursion.prior.mmse(3 * noise) / np.maximum(3 * noise, 1e-300),  # the same, 5 dB lower
        "unknown": np.log(np.maximum(1 - known, 0.1)),
        "first": np.exp(-known / 0.1),
        "carrier": carrier,
        "log_carrier": np.log(carrier + 1e-3),
        "gaussian": min(float(constellation.probabilities @ centred**2), 3.0) - 1.8,  # kurtosis, above uniform ASK's
        "rolloff": np.sqrt(link.rolloff),
        "log_length": np.log(length + 0.2),
        "short": 1 / (1 + length),
        "plain": float(not link.precoder),
        "electrical": sigma**2 / (sigma**2 + optical),  # its share of the noise in y
        "filtered": 10 * np.log10((sigma**2 + optical) / (link.sigma**2 + optical)),  # dB of noise from the ADC filter
    }
    return dict(zip(values, np.broadcast_arrays(*map(floats, values.values())), strict=True))


def linear_form(coefficients: Mapping[str, float], x: Features) -> FloatArray:
    """The sum of coefficient times feature."""
    total = np.zeros(x["one"].shape)
    for key, coefficient in coefficients.items():
        first, _, second = key.partition("*")
        total += coefficient * x[first] * x[second or "one"]
    return total


class Shortfall(NamedTuple):
    """For each stage: the penalty in dB by cause, the chance of not converging, and the share of rate kept then.

    `wrong_signs` is the part of that chance that comes from the second boundary.
    """

    penalties: dict[str, FloatArray]
    failure: FloatArray
    kept: FloatArray
    wrong_signs: FloatArray

    @property
    def penalty_db(self) -> FloatArray:
        """All causes together."""
        return floats(sum(self.penalties.values()))

    @property
    def share(self) -> FloatArray:
        """The mean share of a converged stage's rate that is delivered."""
        return floats(1 - self.failure * (1 - self.kept))


def _boundary(z: FloatArray) -> FloatArray:
    """A probit that falls off faster on the safe side, where the detector's restarts catch the rare failures."""
    return floats(special.ndtr(z + np.minimum(z, 0) ** 3 / 2))


def shortfall(fit: Fit, x: Features) -> Shortfall:
    """Evaluate the model."""
    gates = {
        "optical": 1 - x["electrical"],
        "electrical": x["electrical"],
        "precoder": x["plain"] * x["short"],
        "filter": x["filtered"],
    }
    penalties = {name: gate * np.exp(np.minimum(linear_form(fit[name], x), 4)) for name, gate in gates.items()}
    unlocked, wrong_signs = (_boundary(linear_form(fit[name], x)) for name in ("lock", "signs"))
    failure = 1 - (1 - unlocked) * (1 - wrong_signs)
    return Shortfall(penalties, failure, special.expit(linear_form(fit["kept"], x)), wrong_signs)


def spread(fit: Fit, x: Features, found: Shortfall, converged: FloatArray, slope: FloatArray) -> FloatArray:
    """The half-width of the 90 % interval for the mean over stages, the last axis. `slope` is in bpcu a dB."""
    scale = fit["spread"]
    penalties = found.penalties
    doubt = np.sqrt(found.failure * (1 - found.failure)) * converged
    parts = [
        scale["floor"] * x["one"],
        scale["sampling"] * slope / np.sqrt(slope.shape[-1]),
        scale["penalty"]
        * slope
        * (penalties["optical"] + penalties["electrical"])
        * np.exp(scale["plain"] * x["plain"]),
        scale["precoder"] * slope * penalties["precoder"],
        scale["filter"] * slope * penalties["filter"],
        scale["short"] * slope * x["short"] ** 3,
        scale["failure"] * doubt,
    ]
    return floats(np.sqrt(sum(part.mean(axis=-1) ** 2 for part in parts)))
