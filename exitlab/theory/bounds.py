"""What other receivers achieve, and what none can."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from exitlab.model import checks
from exitlab.model.arrays import FloatArray, floats
from exitlab.model.checks import InputError
from exitlab.model.link import NOISES, SNR_LIMIT_DB, check_snrs
from exitlab.theory import imdd
from exitlab.theory.awgn import constellation_prior

MAX_BLAHUT_ARIMOTO_SNRS = 500


@dataclass(frozen=True, eq=False)
class Bound:
    """One curve: `kind` is "upper bound", "lower bound" or "asymptote", on the rate of `channel`.

    `snr_db` has the requested SNRs that the method reaches. `gap` is the certified gap of Blahut-Arimoto.
    """

    name: str
    label: str
    kind: str
    channel: str
    snr_db: FloatArray
    rate: FloatArray
    gap: FloatArray | None = None


def coherent_capacity(snr_db: ArrayLike, complex_input: bool = False) -> FloatArray:
    """log2(1 + SNR) / 2 for real inputs, and log2(1 + SNR / 2) for complex ones, at the optical SNR.

    >>> round(coherent_capacity(30).item(), 3)
    4.984
    """
    dimensions = 2 if complex_input else 1
    return floats(dimensions / 2 * np.log1p(_linear(snr_db) / dimensions) / math.log(2))


def _linear(snr_db: ArrayLike) -> FloatArray:
    return floats(10 ** (floats(snr_db) / 10))


_IMDD = "the capacity of intensity modulation with one sample a symbol"
_FORMULAS: dict[str, tuple[tuple[str, ...], str, str, str, Callable[[FloatArray], FloatArray]]] = {
    "coherent_capacity": (
        ("optical", "both"),
        "coherent capacity",
        "upper bound",
        "direct detection of any real input; it is the capacity of a coherent receiver",
        coherent_capacity,
    ),
    "coherent_capacity_less_1": (
        ("optical",),
        "coherent capacity less 1",
        "lower bound",
        "the capacity of direct detection with real inputs and sinc pulses",
        lambda snr_db: np.maximum(coherent_capacity(snr_db) - 1, 0),
    ),
    "coherent_ask": (
        ("optical", "both"),
        "coherent equiprobable ASK",
        "upper bound",
        "direct detection of dense equiprobable ASK; it is a coherent receiver's rate for 4096-ASK",
        lambda snr_db: constellation_prior("4096-ASK-0").information(1 / _linear(snr_db)),
    ),
    "imdd_asymptote": (
        ("optical",),
        "IM/DD formula",
        "asymptote",
        _IMDD + ", at high SNR",
        lambda snr_db: floats(np.log2(1 + _linear(snr_db) / 4) / 2),
    ),
    "imdd_lower_bound": (
        ("electrical",),
        "IM/DD formula",
        "lower bound",
        _IMDD,
        lambda snr_db: floats(np.log2(1 + math.e / (2 * math.pi) * _linear(snr_db) ** 2) / 2),
    ),
}
BOUND_NAMES = (*_FORMULAS, "blahut_arimoto")


def bound_names(noise: str) -> list[str]:
    """The bounds that apply to a kind of noise."""
    noise = checks.choice("noise", noise, NOISES)
    return [name for name in BOUND_NAMES if noise in (_FORMULAS[name][0] if name in _FORMULAS else imdd.MAX_SNR_DB)]


def highest_snr_db(name: str, noise: str) -> float:
    """How far a bound can be computed."""
    return SNR_LIMIT_DB if name in _FORMULAS else imdd.MAX_SNR_DB[noise]


def bounds(snr_db: ArrayLike, noise: str = "optical", names: Sequence[str] | None = None) -> dict[str, Bound]:
    """The bounds for a kind of noise, by name: all that apply, or those in `names`.

    Blahut-Arimoto leaves out SNRs above 50 dB (optical) or 22 dB (electrical).

    >>> bound = bounds(14, "electrical")["imdd_lower_bound"]
    >>> bound.kind, bound.rate.round(3).tolist()
    ('lower bound', [4.049])
    """
    snrs, noise = check_snrs(snr_db), checks.choice("noise", noise, NOISES)
    wanted = bound_names(noise) if names is None else [names] if isinstance(names, str) else names
    wanted = [checks.choice(f"a bound for {noise} noise", name, bound_names(noise)) for name in wanted]
    if "blahut_arimoto" in wanted and snrs.size > MAX_BLAHUT_ARIMOTO_SNRS:
        raise InputError(
            f"Blahut-Arimoto takes at most {MAX_BLAHUT_ARIMOTO_SNRS} SNRs, got {snrs.size}; choose other bounds"
        )
    found = {}
    for name in wanted:
        if name in _FORMULAS:
            _, label, kind, channel, formula = _FORMULAS[name]
            found[name] = Bound(name, label, kind, channel, snrs, formula(snrs))
        else:
            within = snrs[snrs <= highest_snr_db(name, noise)]
            results = [imdd.imdd_capacity(snr, noise) for snr in within]
            rate, gap = floats([result.rate for result in results]), floats([result.gap for result in results])
            found[name] = Bound(name, "IM/DD, Blahut-Arimoto", "lower bound", _IMDD, within, rate, gap)
    return found
