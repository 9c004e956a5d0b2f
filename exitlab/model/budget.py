"""From a link budget in physical units to the normalised link and its SNR."""

import math

from exitlab.base import checks
from exitlab.base.errors import InputError
from exitlab.model.link import SNR_LIMIT_DB, Link, check_link

DISPERSION_KEYS = ("wavelength_nm", "dispersion_ps_per_nm_km")
BUDGET_KEYS = ("launch_dbm", "loss_db_per_km", "osnr_db", "responsivity_a_per_w", "thermal_noise_pa_per_sqrt_hz")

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


def _noise_equivalent_dbm(link: Link, thermal_noise: float, responsivity: float) -> float:
    """The optical power whose photocurrent equals the deviation of the thermal noise."""
    bandwidth_hz = link.baud_gbd * 1e9 * (1 if link.anti_aliasing else 1 + link.rolloff)
    density_ma = 1e-9 * checks.number("thermal_noise_pa_per_sqrt_hz", thermal_noise, 1e-9, 1e9)
    return 10 * math.log10(density_ma * math.sqrt(bandwidth_hz) / responsivity)


def from_physical(
    link: Link,
    *,
    launch_dbm: float | None = None,
    loss_db_per_km: float = 0.2,
    wavelength_nm: float | None = None,
    dispersion_ps_per_nm_km: float | None = None,
    osnr_db: float | None = None,
    responsivity_a_per_w: float = 1.0,
    thermal_noise_pa_per_sqrt_hz: float | None = None,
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
    responsivity = checks.number("responsivity_a_per_w", responsivity_a_per_w, 1e-6, 1e3)
    optical = None if osnr_db is None else _optical_snr_db(link, osnr_db, wavelength)
    if thermal_noise_pa_per_sqrt_hz is None:
        if optical is None:
            raise InputError("a link budget needs osnr_db, or thermal_noise_pa_per_sqrt_hz with launch_dbm, or both")
        return link.replace(noise="optical"), _snr(optical)
    if launch_dbm is None:
        raise InputError("thermal_noise_pa_per_sqrt_hz needs launch_dbm beside it")
    link = link.replace(noise="electrical" if optical is None else "both")
    noise_dbm = _noise_equivalent_dbm(link, thermal_noise_pa_per_sqrt_hz, responsivity)
    electrical = _snr(checks.number("launch_dbm", launch_dbm) - loss_db - noise_dbm)
    if optical is None:
        return link, electrical
    return link.replace(electrical_sigma=10 ** ((_snr(optical) - electrical) / 10) / 4), optical


def _snr(snr_db: float) -> float:
    return checks.number("the SNR in dB that this budget gives", snr_db, -SNR_LIMIT_DB, SNR_LIMIT_DB)
