"""The SNR that a rate needs, and the distance between two rate curves."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from scipy import optimize

from exitlab.model import checks
from exitlab.model.arrays import FloatArray
from exitlab.model.checks import InputError
from exitlab.model.link import SNR_LIMIT_DB, Link, check_link, check_snr
from exitlab.theory.bounds import bound_names, bounds, highest_snr_db
from exitlab.theory.prediction import Prediction, predict, rate_at

_SNR_TOLERANCE_DB = 1e-5


@dataclass(frozen=True, eq=False)
class Threshold:
    """The lowest SNR that gives the target rate, and the prediction there.

    `code_rates` has, for each stage, 1 - (H(X) - stage rate) / log2 M: the stage rate over log2 M unless shaped.
    """

    snr_db: float
    target_rate: float
    stage_rates: FloatArray
    code_rates: FloatArray
    prediction: Prediction


@dataclass(frozen=True)
class Gap:
    """How far a link lies behind a reference at the point (snr_db, rate) of its curve. Negative means ahead."""

    snr_db: float
    rate: float
    db: float
    bpcu: float


def snr_for(curve: Callable[[float], float], rate: float, what: str, guess: float, top: float = SNR_LIMIT_DB) -> float:
    """The SNR from which a rising curve gives `rate`. If the curve jumps there, the upper side of the jump."""
    known: dict[float, float] = {}

    def surplus(snr_db: float) -> float:
        return known[snr_db] if snr_db in known else known.setdefault(snr_db, curve(snr_db) - rate)

    low = high = min(max(guess, -SNR_LIMIT_DB), top)
    step = min(max(7 * abs(surplus(low)), 0.05), 10)
    while surplus(high) < 0:
        if high >= top:
            most = max(known.values()) + rate
            raise InputError(f"{what} does not reach {rate:g} bpcu; the most up to {top:g} dB is {most:.6g} bpcu")
        low, high, step = high, min(high + step, top), 2 * step
    while surplus(low) >= 0:
        if low <= -SNR_LIMIT_DB:
            raise InputError(
                f"{what} exceeds {rate:g} bpcu even at {low:g} dB, where it gives {surplus(low) + rate:.3g}"
            )
        low, high, step = max(low - step, -SNR_LIMIT_DB), low, 2 * step
    optimize.brentq(surplus, low, high, xtol=_SNR_TOLERANCE_DB)
    return min(snr_db for snr_db, value in known.items() if value >= -1e-7 * rate)


def first_guess_db(link: Link, rate: float) -> float:
    """Roughly the SNR for a rate."""
    return 6 * rate + 2 if link.optical_noise else 3 * rate


def check_rate(rate: float, name: str, ceiling: float) -> float:
    """A target rate that an alphabet of entropy `ceiling` can carry."""
    if checks.positive("the target rate", rate) >= ceiling - 1e-12:
        raise InputError(f"{name} does not reach {rate:g} bpcu; any rate below {ceiling:.6g} bpcu is reachable")
    return float(rate)


def threshold(link: Link, rate: float, stages: float = 4, *, expected: bool = False) -> Threshold:
    """The SNR at which the predicted rate, or with `expected` the expected rate, reaches `rate` bpcu.

    >>> round(threshold(Link("32-ASK-0.2"), 4.2, stages=1).snr_db, 2)
    27.21
    """
    constellation = check_link(link).constellation
    rate = check_rate(rate, constellation.name, constellation.entropy)
    snr_db = snr_for(lambda snr: rate_at(link, snr, stages, expected), rate, link.label, first_guess_db(link, rate))
    prediction = predict(link, snr_db, stages)
    stage_rates = (prediction.expected_stage_rates if expected else prediction.stage_rates)[0]
    code_rates = 1 - (constellation.entropy - stage_rates) / math.log2(constellation.size)
    return Threshold(snr_db, rate, stage_rates, code_rates, prediction)


def gap(
    link: Link,
    reference: Link | str,
    *,
    rate: float | None = None,
    snr_db: float | None = None,
    stages: float = 4,
    expected: bool = False,
) -> Gap:
    """The extra SNR that `link` needs, and the rate that it lacks, against another link or a bound's name.

    Give the operating point of `link` as a rate or as an SNR.

    >>> round(gap(Link("32-ASK-1"), Link("32-ASK-0.2"), rate=4.2, stages=1).db, 1)
    5.4
    """
    if (rate is None) == (snr_db is None):
        raise InputError("give either a rate or an SNR, as the operating point")
    noise = check_link(link).noise
    if isinstance(reference, Link):
        if reference.optical_noise != link.optical_noise:
            raise InputError(
                f"the SNRs of {noise} and {reference.noise} noise are different quantities; compare like with like"
            )
        name, top = reference.label, SNR_LIMIT_DB
    else:
        name = checks.choice(f"a bound for {noise} noise", reference, bound_names(noise))
        top = highest_snr_db(name, noise)

    def curve(snr: float) -> float:
        if isinstance(reference, Link):
            return rate_at(reference, snr, stages, expected)
        return float(bounds(checks.number(f"snr_db for {name}", snr, -SNR_LIMIT_DB, top), noise, [name])[name].rate[0])

    if rate is None:
        at = check_snr(snr_db)
        rate = rate_at(link, at, stages, expected)
    else:
        at = threshold(link, rate, stages, expected=expected).snr_db
    return Gap(at, rate, at - snr_for(curve, rate, name, at, top), curve(at) - rate)
