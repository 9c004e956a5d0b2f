"""A direct-detection link in normalised units."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from exitlab.base import checks
from exitlab.base.arrays import FloatArray, floats
from exitlab.base.errors import InputError
from exitlab.model.constellation import Constellation
from exitlab.model.modulation import parse_modulation

NOISES = ("optical", "electrical", "both")
ADC_FILTERS = ("auto", "anti-aliasing", "aliasing")
SSMF_BETA2_PS2_PER_KM = -21.68
"""Standard single-mode fibre at 1550 nm."""
REFERENCE_BAUD_GBD = 300.0
"""The paper's symbol rate, to which `equivalent_length_km` refers."""
SNR_LIMIT_DB = 100.0
MAX_SNRS = 100_000


@dataclass(frozen=True)
class Link:
    """Everything about a link but its SNR (the paper's Section III). The defaults are the paper's link.

    Symbols X pass the precoder, the pulse and the fibre, which together are a matrix A. The receiver takes two samples
    a symbol of

        Y = |A X + optical noise|^2 + electrical noise.

    Args:
        modulation: A name such as "16-ASK-0.2", or a `Constellation`.
        noise: "optical", "electrical" or "both". With both, the SNR is the optical one.
        rolloff: The excess bandwidth of the root-raised-cosine pulse, from 0 to 1.
        length_km: The length of the fibre in km.
        baud_gbd: The symbol rate in GBd.
        electrical_sigma: With noise="both", the standard deviation of the electrical noise in units of the optical
            noise level N. The default is 1.
        beta2_ps2_per_km: The group-velocity dispersion in ps^2/km. The default is standard fibre at 1550 nm.
        precoder: Whether the transmitter applies the random real FFT precoder.
        adc_filter: "anti-aliasing" (bandwidth 2B), "aliasing" (passes the whole intensity), or "auto", which is the
            first with electrical noise alone and the second otherwise.

    Raises:
        InputError: If a value is out of range, or the modulation is unknown.

    Examples:
        >>> link = Link("16-pam", noise="Electrical")
        >>> link.modulation, link.noise, link.power(20.0).item()
        ('16-ASK-1', 'electrical', 100.0)
    """

    modulation: str | Constellation = "16-ASK-0.2"
    noise: str = "optical"
    rolloff: float = 0.01
    length_km: float = 4.0
    baud_gbd: float = 300.0
    electrical_sigma: float | None = None
    beta2_ps2_per_km: float = SSMF_BETA2_PS2_PER_KM
    precoder: bool = True
    adc_filter: str = "auto"

    def __post_init__(self) -> None:
        constellation = self.constellation
        clean = {
            "modulation": constellation.name if isinstance(self.modulation, str) else constellation,
            "noise": checks.choice("noise", self.noise, NOISES),
            "rolloff": checks.number("rolloff", self.rolloff, 0, 1),
            "length_km": checks.number("length_km", self.length_km, 0, 1e5),
            "baud_gbd": checks.number("baud_gbd", self.baud_gbd, 1e-6, 1e5),
            "beta2_ps2_per_km": checks.number("beta2_ps2_per_km", self.beta2_ps2_per_km, -1e4, 1e4),
            "precoder": checks.flag("precoder", self.precoder),
            "adc_filter": checks.choice("adc_filter", self.adc_filter, ADC_FILTERS),
        }
        if self.electrical_sigma is not None:
            clean["electrical_sigma"] = checks.number("electrical_sigma", self.electrical_sigma, 1e-9, 1e9)
            if clean["noise"] != "both":
                raise InputError(f"electrical_sigma goes with noise 'both' only, got noise {clean['noise']!r}")
        for name, value in clean.items():
            object.__setattr__(self, name, value)

    @cached_property
    def constellation(self) -> Constellation:
        """The transmit alphabet at unit power."""
        return parse_modulation(self.modulation)

    @property
    def optical_noise(self) -> float:
        """N, the optical noise level inside the optical filter: 1 or 0."""
        return 0.0 if self.noise == "electrical" else 1.0

    @property
    def sigma(self) -> float:
        """The standard deviation of the electrical noise in a sample."""
        return 0.0 if self.noise == "optical" else self.electrical_sigma or 1.0

    @property
    def gamma(self) -> float:
        """The share of the sampled band that the optical filter passes."""
        return (1 + self.rolloff) / 2

    @property
    def anti_aliasing(self) -> bool:
        """Whether the ADC filter cuts the intensity to the bandwidth 2B."""
        return self.noise == "electrical" if self.adc_filter == "auto" else self.adc_filter == "anti-aliasing"

    @property
    def equivalent_length_km(self) -> float:
        """The length of standard fibre that has this link's dispersion at 300 GBd."""
        speed = (self.baud_gbd / REFERENCE_BAUD_GBD) ** 2
        return self.length_km * speed * abs(self.beta2_ps2_per_km / SSMF_BETA2_PS2_PER_KM)

    @property
    def label(self) -> str:
        """A one-line description."""
        noise = (
            f"optical and electrical noise (sigma {self.sigma:g})" if self.noise == "both" else f"{self.noise} noise"
        )
        text = f"{self.constellation.name}, {noise}, roll-off {self.rolloff:g}, "
        text += f"{self.length_km:g} km, {self.baud_gbd:g} GBd"
        return text if self.precoder else text + ", no precoder"

    def power(self, snr_db: ArrayLike) -> FloatArray:
        """The received power P = E|X|^2 at an SNR, which is 4P with optical noise and P with electrical noise alone.

        Args:
            snr_db: One or more SNRs in dB.

        Returns:
            P in units of the noise, in the shape of `snr_db`.
        """
        return floats(10 ** (floats(snr_db) / 10) / (4 if self.optical_noise else 1))

    def replace(self, **changes: Any) -> "Link":
        """A copy with some fields changed.

        Args:
            **changes: New values, by the name of the field.

        Returns:
            The new link. Leaving noise="both" drops `electrical_sigma`.
        """
        if checks.choice("noise", changes.get("noise", self.noise), NOISES) != "both":
            changes.setdefault("electrical_sigma", None)
        return dataclasses.replace(self, **changes)


def check_link(link: object) -> Link:
    """`link` itself, if it is a `Link`."""
    if not isinstance(link, Link):
        raise InputError(f"link must be an exitlab.Link, got {checks.show(link)}")
    return link


def check_snrs(snr_db: ArrayLike, most: int = MAX_SNRS) -> FloatArray:
    """One or more SNRs as a fresh one-dimensional array."""
    values = np.atleast_1d(checks.real_array("snr_db", snr_db, -SNR_LIMIT_DB, SNR_LIMIT_DB))
    if values.ndim != 1 or not 1 <= values.size <= most:
        raise InputError(f"snr_db must be a number or a list of 1 to {most} numbers, got shape {values.shape}")
    return values.copy()


def check_snr(snr_db: object) -> float:
    """A single SNR."""
    return checks.number("snr_db", snr_db, -SNR_LIMIT_DB, SNR_LIMIT_DB)
