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
from exitlab.model.filters import Response, check_shape
from exitlab.model.modulation import LEVEL_SPACINGS, parse_modulation, with_levels

NOISES = ("optical", "electrical", "both")
ADC_FILTERS = ("auto", "anti-aliasing", "aliasing")
SSMF_BETA2_PS2_PER_KM = -21.68
"""Standard single-mode fibre at 1550 nm."""
REFERENCE_BAUD_GBD = 300.0
"""The paper's symbol rate, to which `equivalent_length_km` refers."""
SNR_LIMIT_DB = 100.0
MAX_SNRS = 100_000
_LABELS = {
    "tx_bandwidth_ghz": "Tx {:g} GHz",
    "rx_bandwidth_ghz": "Rx {:g} GHz",
    "filter_shape": "{} filters",
    "tx_response": "measured Tx",
    "rx_response": "measured Rx",
    "samples_per_symbol": "{:g} samples a symbol",
    "adc_bits": "{} bits",
    "adc_clipping": "clipping at {:g} deviations",
    "shot_level": "shot noise",
    "rin_level": "RIN",
    "optical_filter": "no optical filter",
}
HARDWARE_KEYS = (*_LABELS, "extinction_ratio_db", "level_spacing")
_OPTIONAL_NUMBERS = {"adc_clipping": (0.5, 100), "extinction_ratio_db": (0.1, 100)}
_NARROWEST_FILTER = 0.05
"""As a share of the symbol rate. Less leaves nothing of the signal, and is most likely a slip in the unit."""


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
            first with electrical noise alone and the second otherwise. A receiver with a bandwidth or a slower ADC has
            the first.
        tx_bandwidth_ghz: The transmitter's one-sided 3 dB bandwidth in GHz. It filters the field, and the SNR
            stays that of the received power.
        rx_bandwidth_ghz: The receiver's, likewise. It filters the intensity, before the electrical noise is added.
        filter_shape: The shape of both: "gaussian", "bessel-thomson" or "butterworth" of fourth order, or "ideal".
        tx_response: A measured `Response` in place of the transmitter's bandwidth.
        rx_response: The same for the receiver.
        samples_per_symbol: The rate of the ADC, from 1 to 2. Its anti-aliasing filter passes half of that.
        adc_bits: The resolution of the ADC, from 1 to 16 bits. By default it is unlimited.
        adc_clipping: Where the ADC clips, in standard deviations of its input from the mean. By default it spans the
            input from peak to peak.
        shot_level: The variance of the shot noise in a sample, over sigma times the intensity. A link budget sets it.
        rin_level: The variance of the laser's intensity noise in a sample, over the squared intensity. Likewise.
        extinction_ratio_db: For unipolar PAM, the power of the highest level over that of the lowest, in dB.
        level_spacing: For unipolar PAM, whether the levels are equally spaced in "field" or in "power".
        optical_filter: Whether a filter before the photodiode cuts the optical noise to the signal's band.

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
    tx_bandwidth_ghz: float | None = None
    rx_bandwidth_ghz: float | None = None
    filter_shape: str = "gaussian"
    tx_response: Response | None = None
    rx_response: Response | None = None
    samples_per_symbol: float = 2.0
    adc_bits: int | None = None
    adc_clipping: float | None = None
    shot_level: float = 0.0
    rin_level: float = 0.0
    extinction_ratio_db: float | None = None
    level_spacing: str = "field"
    optical_filter: bool = True

    def __post_init__(self) -> None:
        constellation = parse_modulation(self.modulation)
        clean: dict[str, Any] = {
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
        for name, value in (clean | self._checked_hardware()).items():
            object.__setattr__(self, name, value)
        self._refuse_clashes()
        vars(self)["constellation"] = with_levels(constellation, self.extinction_ratio_db, self.level_spacing)

    def _checked_hardware(self) -> dict[str, Any]:
        clean: dict[str, Any] = {
            "filter_shape": check_shape(self.filter_shape),
            "optical_filter": checks.flag("optical_filter", self.optical_filter),
            "level_spacing": checks.choice("level_spacing", self.level_spacing, LEVEL_SPACINGS),
            "samples_per_symbol": checks.number("samples_per_symbol", self.samples_per_symbol, 1, 2),
            "shot_level": checks.number("shot_level", self.shot_level, 0, 1e9),
            "rin_level": checks.number("rin_level", self.rin_level, 0, 1),
        }
        bandwidths = (_NARROWEST_FILTER * self.baud_gbd, 1e7)
        for name, limits in (
            _OPTIONAL_NUMBERS | dict.fromkeys(("tx_bandwidth_ghz", "rx_bandwidth_ghz"), bandwidths)
        ).items():
            if getattr(self, name) is not None:
                clean[name] = checks.number(name, getattr(self, name), *limits)
        if self.adc_bits is not None:
            clean["adc_bits"] = checks.integer("adc_bits", self.adc_bits, 1, 16)
        for name in ("tx_response", "rx_response"):
            if not isinstance(getattr(self, name), Response | None):
                raise InputError(
                    f"{name} must be a Response, as load_response gives it; got {checks.show(getattr(self, name))}"
                )
        return clean

    def _refuse_clashes(self) -> None:
        has_a_bandwidth = self.tx_bandwidth_ghz or self.rx_bandwidth_ghz
        clashes = {
            "give only one of tx_bandwidth_ghz and tx_response": self.tx_bandwidth_ghz and self.tx_response,
            "give only one of rx_bandwidth_ghz and rx_response": self.rx_bandwidth_ghz and self.rx_response,
            "filter_shape needs tx_bandwidth_ghz or rx_bandwidth_ghz": self.filter_shape != "gaussian"
            and not has_a_bandwidth,
            "adc_filter 'aliasing' passes the whole intensity, which clashes with rx_bandwidth_ghz, rx_response and "
            "samples_per_symbol below 2": self.adc_filter == "aliasing" and self.filters_intensity,
            "shot_level is relative to the electrical noise, so it clashes with noise 'optical'": self.shot_level
            and not self.sigma,
        }
        for message, applies in clashes.items():
            if applies:
                raise InputError(message)

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={value!r}" for name, value in self.settings().items())
        return f"Link({shown})"

    def settings(self) -> dict[str, Any]:
        """The fields by name, less those of the hardware that have their default.

        Returns:
            Arguments that build this link again.
        """
        values = {field.name: (getattr(self, field.name), field.default) for field in dataclasses.fields(self)}
        return {
            name: value for name, (value, default) in values.items() if name not in HARDWARE_KEYS or value != default
        }

    @property
    def filters_field(self) -> bool:
        """Whether the transmitter has a bandwidth."""
        return bool(self.tx_bandwidth_ghz or self.tx_response)

    @property
    def filters_intensity(self) -> bool:
        """Whether the receiver has a bandwidth, or an ADC with fewer than two samples a symbol."""
        return bool(self.rx_bandwidth_ghz or self.rx_response or self.samples_per_symbol < 2)

    @property
    def has_hardware_limits(self) -> bool:
        """Whether it has a filter, an ADC or a noise that the paper's link lacks."""
        distorts = self.adc_bits or self.adc_clipping or self.shot_level or self.rin_level
        return bool(self.filters_field or self.filters_intensity or distorts)

    @cached_property
    def constellation(self) -> Constellation:
        """The transmit alphabet at unit power."""
        return with_levels(parse_modulation(self.modulation), self.extinction_ratio_db, self.level_spacing)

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
        return (1 + self.rolloff) / 2 if self.optical_filter else 1.0

    @property
    def anti_aliasing(self) -> bool:
        """Whether the ADC filter cuts the intensity to the bandwidth 2B."""
        if self.adc_filter == "auto":
            return self.noise == "electrical" or self.filters_intensity
        return self.adc_filter == "anti-aliasing"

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
        given = self.settings()
        limits = [form.format(given[name]) for name, form in _LABELS.items() if name in given]
        return ", ".join([text, *([] if self.precoder else ["no precoder"]), *limits])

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
            The new link. Leaving noise="both" drops `electrical_sigma`, and optical noise alone drops `shot_level`.
        """
        if checks.choice("noise", changes.get("noise", self.noise), NOISES) != "both":
            changes.setdefault("electrical_sigma", None)
        if checks.choice("noise", changes.get("noise", self.noise), NOISES) == "optical":
            changes.setdefault("shot_level", 0.0)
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
