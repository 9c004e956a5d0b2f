"""From a link budget in physical units to the normalised link and its SNR."""

import math
import warnings

from exitlab.base import checks
from exitlab.base.errors import Caution, InputError
from exitlab.model.link import SNR_LIMIT_DB, Link, check_link

DISPERSION_KEYS = ("wavelength_nm", "dispersion_ps_per_nm_km")
BUDGET_KEYS = (
    "launch_dbm", "oma_dbm", "loss_db_per_km", "insertion_loss_db", "osnr_db", "responsivity_a_per_w",
    "thermal_noise_pa_per_sqrt_hz", "shot_noise",
)  # fmt: skip
PHYSICAL_KEYS = (*DISPERSION_KEYS, *BUDGET_KEYS, "rin_db_per_hz")
DEFAULT_LOSS_DB_PER_KM = 0.2
_ELECTRON_COULOMB = 1.602176634e-19

IDLE_POWER = "The launch power has no effect without thermal_noise_pa_per_sqrt_hz: osnr_db alone sets the SNR."
_LIGHT_NM_PER_PS = 299_792.458
_OSNR_BANDWIDTH_NM = 0.1
# Standard single-mode fibre has no dispersion at 1310 nm, and 17 ps/(nm km) at 1550 nm.
_ZERO_DISPERSION_NM = 1310.0
_REFERENCE_NM = 1550.0
_REFERENCE_PS_PER_NM_KM = 17.0


def _wavelength(wavelength_nm: float) -> float:
    return checks.number("wavelength_nm", wavelength_nm, 600, 2500)


def beta2_from(wavelength_nm: float = _REFERENCE_NM, dispersion_ps_per_nm_km: float | None = None) -> float:
    """beta2 = -D lambda^2 / (2 pi c), in ps^2/km.

    Without D, the fibre is standard: D is proportional to lambda - lambda0^4 / lambda^3, with lambda0 = 1310 nm and
    17 ps/(nm km) at 1550 nm.

    >>> round(beta2_from(1550), 2), round(beta2_from(1270), 2)
    (-21.68, 3.22)
    """
    wavelength = _wavelength(wavelength_nm)
    if dispersion_ps_per_nm_km is None:
        here, there = (nm - _ZERO_DISPERSION_NM**4 / nm**3 for nm in (wavelength, _REFERENCE_NM))
        dispersion_ps_per_nm_km = _REFERENCE_PS_PER_NM_KM * here / there
    dispersion = checks.number("dispersion_ps_per_nm_km", dispersion_ps_per_nm_km, -2000, 2000)
    return -dispersion * wavelength**2 / (2 * math.pi * _LIGHT_NM_PER_PS)


def _optical_snr_db(link: Link, osnr_db: float, wavelength_nm: float) -> float:
    """The OSNR counts both polarisations and both quadratures of the noise; the SNR counts one of those four."""
    reference_ghz = 1e3 * _LIGHT_NM_PER_PS * _OSNR_BANDWIDTH_NM / wavelength_nm**2
    return checks.number("osnr_db", osnr_db) + 10 * math.log10(4 * reference_ghz / link.baud_gbd)


def _noise_bandwidth_hz(link: Link) -> float:
    return link.baud_gbd * 1e9 * (1 if link.anti_aliasing else 1 + link.rolloff)


def _noise_current_ma(link: Link, thermal_noise: float) -> float:
    """The deviation of the thermal noise."""
    density_ma = 1e-9 * checks.number("thermal_noise_pa_per_sqrt_hz", thermal_noise, 1e-9, 1e9)
    return density_ma * math.sqrt(_noise_bandwidth_hz(link))


def with_rin(link: Link, rin_db_per_hz: float | None) -> Link:
    """The link with the relative intensity noise of this one-sided density."""
    if rin_db_per_hz is None:
        return link
    bandwidth_db = 10 * math.log10(_noise_bandwidth_hz(link))
    level_db = checks.number("rin_db_per_hz", rin_db_per_hz, -250, math.floor(-bandwidth_db)) + bandwidth_db
    return link.replace(rin_level=10 ** (level_db / 10))


def oma_over_average_db(link: Link) -> float | None:
    """The optical modulation amplitude, the highest level's power less the lowest's, over the mean. None if bipolar."""
    points = link.constellation.points
    if link.constellation.is_complex or points[0] < 0:
        return None
    return 10 * math.log10(points[-1] ** 2 - points[0] ** 2)


def _average_dbm(link: Link, launch_dbm: float | None, oma_dbm: float | None) -> float:
    if oma_dbm is None:
        if launch_dbm is None:
            raise InputError("thermal_noise_pa_per_sqrt_hz needs launch_dbm or oma_dbm beside it")
        return checks.number("launch_dbm", launch_dbm)
    if launch_dbm is not None:
        raise InputError("give only one of launch_dbm and oma_dbm")
    excess_db = oma_over_average_db(link)
    if excess_db is None:
        raise InputError(
            f"oma_dbm needs a unipolar modulation such as PAM4, got {link.constellation.name}; use launch_dbm"
        )
    return checks.number("oma_dbm", oma_dbm) - excess_db


def from_physical(
    link: Link,
    *,
    launch_dbm: float | None = None,
    loss_db_per_km: float = DEFAULT_LOSS_DB_PER_KM,
    wavelength_nm: float | None = None,
    dispersion_ps_per_nm_km: float | None = None,
    osnr_db: float | None = None,
    responsivity_a_per_w: float = 1.0,
    thermal_noise_pa_per_sqrt_hz: float | None = None,
    oma_dbm: float | None = None,
    insertion_loss_db: float = 0.0,
    shot_noise: bool = False,
    rin_db_per_hz: float | None = None,
) -> tuple[Link, float]:
    """Set a link's noise and dispersion from a budget in physical units, and find its SNR.

    An OSNR gives optical noise, with SNR = OSNR * 4 B_ref / B for the symbol rate B. A thermal noise density with a
    launch power gives electrical noise, with SNR = photocurrent / noise current. Both together give noise="both".

    Args:
        link: The link whose length and symbol rate apply.
        launch_dbm: The optical power into the fibre in dBm.
        loss_db_per_km: The fibre's loss in dB/km.
        wavelength_nm: The carrier's wavelength in nm. It sets B_ref, and the dispersion of standard fibre.
        dispersion_ps_per_nm_km: The dispersion D of another fibre, in ps/(nm km).
        osnr_db: The OSNR in dB, in 0.1 nm and with the noise of both polarisations.
        responsivity_a_per_w: The photodiode's responsivity in A/W.
        thermal_noise_pa_per_sqrt_hz: The one-sided density of the noise current at the photodiode, in pA/sqrt(Hz).
        oma_dbm: The launch power as an optical modulation amplitude in dBm, in place of `launch_dbm`.
        insertion_loss_db: The loss of connectors and multiplexers in dB.
        shot_noise: Whether to add the photocurrent's shot noise. The SNR stays that against the thermal noise.
        rin_db_per_hz: The laser's relative intensity noise in dB/Hz.

    Returns:
        The changed link, and its SNR in dB. With both noises that is the optical SNR.

    Raises:
        InputError: If the budget names no noise, or gives an SNR outside -100 to 100 dB.

    Examples:
        >>> link, snr_db = from_physical(Link(), osnr_db=30)
        >>> link.noise, round(snr_db, 2)
        ('optical', 22.21)
    """
    link = check_link(link)
    wavelength = _REFERENCE_NM if wavelength_nm is None else _wavelength(wavelength_nm)
    if wavelength_nm is not None or dispersion_ps_per_nm_km is not None:
        link = link.replace(beta2_ps2_per_km=beta2_from(wavelength, dispersion_ps_per_nm_km))
    loss_db = checks.number("loss_db_per_km", loss_db_per_km, 0, 100) * link.length_km
    loss_db += checks.number("insertion_loss_db", insertion_loss_db, 0, 200)
    responsivity = checks.number("responsivity_a_per_w", responsivity_a_per_w, 1e-6, 1e3)
    optical = None if osnr_db is None else _optical_snr_db(link, osnr_db, wavelength)
    if thermal_noise_pa_per_sqrt_hz is None:
        if optical is None:
            raise InputError("a link budget needs osnr_db, or thermal_noise_pa_per_sqrt_hz with launch_dbm, or both")
        if checks.flag("shot_noise", shot_noise):
            raise InputError("shot_noise needs thermal_noise_pa_per_sqrt_hz and a launch power beside it")
        if launch_dbm is not None or oma_dbm is not None:
            warnings.warn(IDLE_POWER, Caution, stacklevel=2)
        return with_rin(link.replace(noise="optical"), rin_db_per_hz), _snr(optical)
    link = with_rin(link.replace(noise="electrical" if optical is None else "both"), rin_db_per_hz)
    noise_ma = _noise_current_ma(link, thermal_noise_pa_per_sqrt_hz)
    if checks.flag("shot_noise", shot_noise):
        link = link.replace(shot_level=2 * _ELECTRON_COULOMB * _noise_bandwidth_hz(link) / (1e-3 * noise_ma))
    electrical = _snr(_average_dbm(link, launch_dbm, oma_dbm) - loss_db - 10 * math.log10(noise_ma / responsivity))
    if optical is None:
        return link, electrical
    return link.replace(electrical_sigma=10 ** ((_snr(optical) - electrical) / 10) / 4), optical


def _snr(snr_db: float) -> float:
    return checks.number("the SNR in dB that this budget gives", snr_db, -SNR_LIMIT_DB, SNR_LIMIT_DB)
