"""What to expect of the real detector, and how far to trust that."""

from typing import NamedTuple

import numpy as np

from exitlab.base.arrays import Array, FloatArray, floats
from exitlab.model.constellation import Constellation
from exitlab.model.link import Link
from exitlab.model.modulation import ask_deviation
from exitlab.theory import shortfall as model
from exitlab.theory.recursion import VANISHING_OFFSET, Recursion
from exitlab.theory.stages import StageSolution, known_fractions

REGIMES = ("reliable", "marginal", "unreliable", "uncalibrated")
MAX_ORDER = 128
MAX_STAGES = 8
MAX_LENGTH_KM = 30.0
MAX_SHAPING = 6.0
MAX_SNR_DB = {"optical": 60.0, "both": 60.0, "electrical": 40.0}
LOWEST_RATE = 0.05


class _Limits(NamedTuple):
    """The most half-width of the interval in bpcu, the least expected over predicted rate, and the least fibre."""

    width: float
    kept: float
    worst_stage: float
    length_km: float


_RELIABLE = _Limits(0.06, 0.8, 0.6, 1.0)
_MARGINAL = _Limits(0.3, 0.55, 0.35, 0.0)
# In the paper's working range the calibration is densest, and at its corner the interval is wider than the errors.
_RELIABLE_WHEN_WORKING = _RELIABLE._replace(width=0.11)
_REASONS = {
    "reliable": "the detector converges here, and its shortfall is well measured",
    "offset": "the offset is too small for this dispersion and shaping, so the first stage may not find the signs",
    "dispersion": "there is too little dispersion to mix the symbols, so the detector may not converge",
    "precoder": "without the precoder the channel mixes the symbols too little",
    "filter": "the anti-aliasing filter cuts a part of the intensity, which state evolution ignores",
    "optical": "at low SNR the detector, its first stage above all, falls well short of state evolution",
    "electrical": "the channel's structure enhances the electrical noise, by an amount that is less well measured here",
    "faint": f"the fit has not seen rates below {LOWEST_RATE} bpcu; expect the detector to give much less",
    "strong": "the fit has not seen SNRs above 60 dB optical or 40 dB electrical",
}


class Trust(NamedTuple):
    """The fields of `Prediction` that come from the fit."""

    expected_rate: FloatArray
    expected_interval: FloatArray
    expected_stage_rates: FloatArray
    expected_stage_snr_db: FloatArray
    regime: Array
    reason: Array


def _offset(constellation: Constellation) -> float:
    return float(abs(constellation.mean) * ask_deviation(constellation.size) / constellation.variance**0.5)


def _is_shaped_ask(link: Link) -> bool:
    """Whether the points are those of M-ASK-o or M-MB-o-nu within the fit's range, however they were given."""
    constellation = link.constellation
    if constellation.is_complex or not constellation.probabilities.all():
        return False
    gaps = np.diff(constellation.points)
    level = np.linspace(-1, 1, constellation.size)
    logs = np.log(constellation.probabilities)
    shaping = (logs[logs.size // 2] - logs[0]) / max(1 - level[logs.size // 2] ** 2, 1e-9)
    regular = np.ptp(gaps) < 0.01 * gaps.mean() and np.ptp(logs + shaping * level**2) < 0.01
    return bool(regular and -0.01 < shaping < MAX_SHAPING + 0.01 and _offset(constellation) < 1.001)


def _is_working_range(link: Link, stages: float) -> bool:
    lengths = 1.99 < link.equivalent_length_km < 10.01
    return lengths and _offset(link.constellation) > 0.199 and stages >= 4 and link.precoder


def _beyond_the_fit(link: Link, stages: float, plugged_in: bool) -> str | None:
    """What, if anything, the calibration never saw at any SNR."""
    unseen = {
        "a prior or an output channel of your own": plugged_in,
        "complex constellations, on which the first stage often fails altogether": link.constellation.is_complex,
        f"more than {MAX_ORDER} points": link.constellation.size > MAX_ORDER,
        f"constellations other than ASK with offset up to 1 and shaping up to {MAX_SHAPING:g}": not _is_shaped_ask(
            link
        ),
        f"more than {MAX_STAGES} stages": stages > MAX_STAGES,
        f"more dispersion than {MAX_LENGTH_KM:g} km at 300 GBd": link.equivalent_length_km > MAX_LENGTH_KM + 1e-6,
        "this ADC filter with this noise and roll-off": link.anti_aliasing != (link.noise == "electrical")
        and link.rolloff > 0.02,
    }
    return next((f"the fit has not seen {what}" for what, applies in unseen.items() if applies), None)


def _main_cause(link: Link, found: model.Shortfall, converged: FloatArray, slope: FloatArray) -> Array:
    """For each SNR, the key in `_REASONS` of what costs the most rate, or puts it in doubt."""
    losses = {name: slope * penalty for name, penalty in found.penalties.items()}
    losses["dispersion" if link.equivalent_length_km < 1.5 else "offset"] = converged * np.sqrt(found.wrong_signs)
    if link.equivalent_length_km < _RELIABLE.length_km:
        losses["dispersion"] += converged / 10
    return np.asarray(np.array(list(losses))[np.argmax([loss.mean(axis=1) for loss in losses.values()], axis=0)])


def assess(
    recursion: Recursion, snr_db: FloatArray, stages: float, solution: StageSolution, plugged_in: bool = False
) -> Trust:
    """Apply the fit to the fixed points."""
    link = recursion.link
    fit = model.shipped_fit()
    power = recursion.link.power(snr_db)[:, None]
    x = model.features(recursion, power, known_fractions(stages), solution.nu_w2)
    found = model.shortfall(fit, x)
    noise = recursion.nu_u1(solution.nu_w2) / power * 10 ** (np.minimum(found.penalty_db, 100) / 10)
    converged, worse = (recursion.prior.information(noise * 10 ** (db / 10)) for db in (0, model.SLOPE_SPAN_DB))
    slope = (converged - worse) / model.SLOPE_SPAN_DB
    stage_rates = np.minimum(converged, solution.stage_rates) * found.share
    # Written as a ratio, this also serves infinitely many stages, whose rate is not the mean of the columns.
    kept = stage_rates.sum(axis=1) / np.maximum(solution.stage_rates.sum(axis=1), 1e-300)
    worst = np.min(stage_rates / np.maximum(solution.stage_rates, 1e-300), axis=1)
    expected = kept * solution.rate
    width = model.spread(fit, x, found, converged, slope)

    reliable, marginal = (
        (width <= limits.width)
        & (kept >= limits.kept)
        & (worst >= limits.worst_stage)
        & (link.equivalent_length_km >= limits.length_km)
        for limits in (_RELIABLE_WHEN_WORKING if _is_working_range(link, stages) else _RELIABLE, _MARGINAL)
    )
    outside = _beyond_the_fit(link, stages, plugged_in)
    faint = solution.rate < LOWEST_RATE
    strong = snr_db > MAX_SNR_DB[link.noise]
    uncalibrated = faint | strong | (outside is not None)
    regime = np.select([uncalibrated, reliable, marginal], ["uncalibrated", "reliable", "marginal"], "unreliable")
    cause = _main_cause(link, found, converged, slope)
    keys = np.select([faint, strong, reliable], ["faint", "strong", "reliable"], cause)
    reason = np.array([outside or _REASONS[key] for key in keys.tolist()], dtype=object)
    interval = np.column_stack([expected - width, expected + width]).clip(0, link.constellation.entropy)
    interval = np.where(uncalibrated[:, None], np.outer(solution.rate, [0, 1]), interval)
    return Trust(expected, interval, stage_rates, floats(-10 * np.log10(noise)), regime, reason)


def cautions(recursion: Recursion, snr_db: FloatArray, trust: Trust) -> tuple[str, ...]:
    """One sentence for each regime and reason other than "reliable", with the SNRs that it covers."""
    spans: dict[tuple[str, str], list[float]] = {}
    for snr, regime, reason in zip(snr_db.tolist(), trust.regime.tolist(), trust.reason.tolist(), strict=True):
        if regime != "reliable":
            spans.setdefault((regime, reason), []).append(snr)
    found = []
    if recursion.carrier_share < VANISHING_OFFSET:
        found.append("At offset 0 the start is itself a fixed point; the rate is the limit of a vanishing offset.")
    for (regime, reason), snrs in spans.items():
        where = f"{snrs[0]:g} dB" if len(snrs) == 1 else f"{len(snrs)} SNRs from {min(snrs):g} to {max(snrs):g} dB"
        found.append(f"{regime.capitalize()} at {where}: {reason}.")
    return tuple(found)
