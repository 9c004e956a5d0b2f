"""The random links on which the expected rate is calibrated and tested.

A set mixes seven families. Each link is drawn from its own seeded stream, so it does not depend on the others.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator

from exitlab import Link, ask, predict, qam
from exitlab.model.budget import beta2_from

_Item = TypeVar("_Item")

NOISE_MIX = ["optical", "electrical"] * 3 + ["both"]
STAGE_MIX = [1, 1, 2, 4, 4, 4, 4, 8]
SATURATED_SHARE_OF_ENTROPY = 0.98
"""The SNRs of a family end just above the one at which state evolution gives this share of the entropy."""


class Case(NamedTuple):
    """What is simulated."""

    family: str
    link: Link
    snr_db: float
    stages: int


class Draft(NamedTuple):
    """A link without its noise. `lowest_rate` (bpcu) and `beyond_db` say where its SNR is drawn."""

    link: Link
    stages: int
    lowest_rate: float = 0.1
    beyond_db: float = 0.0


def _pick(rng: Generator, items: Sequence[_Item]) -> _Item:
    return items[int(rng.integers(len(items)))]


def _ask_name(order: int, offset: float, shaping: float) -> str:
    """A shaping below 0 means none, which lets one uniform draw give a share of unshaped links."""
    shaping = max(shaping, 0) if order > 2 else 0
    return ask(order, round(min(offset, 1), 3), round(shaping, 2)).name


def _rolloff(rng: Generator) -> float:
    """The paper's 1 % for four links in ten, and otherwise anything, mostly small."""
    return round(max(rng.uniform(-0.7, 1), 0) ** 1.5 or 0.01, 3)


def _length_km(rng: Generator) -> float:
    """0 to 30 km, with half of the links between 0.5 and 4 km."""
    return round(float(np.interp(rng.random(), [0, 0.02, 0.15, 0.5, 0.9, 1], [0, 0, 0.5, 2.5, 10, 30])), 3)


def _whole_range(rng: Generator) -> Draft:
    order = _pick(rng, [2, 4, 4, 8, 16, 16, 32, 64, 128])
    name = _ask_name(order, 1.05 * rng.random() ** 1.4, rng.uniform(-6, 6))
    link = Link(name, rolloff=_rolloff(rng), length_km=_length_km(rng), precoder=rng.random() < 0.65)
    return Draft(link, _pick(rng, STAGE_MIX))


def _working_range(rng: Generator) -> Draft:
    """The links of the paper."""
    order = _pick(rng, [8, 16, 16, 32, 32, 64, 64])
    name = _ask_name(order, 0.2 + 0.85 * rng.random() ** 2, rng.uniform(-12, 4))
    return Draft(Link(name, length_km=round(2 * 5 ** rng.random(), 3)), stages=4, lowest_rate=1.7)


def _small_offset(rng: Generator) -> Draft:
    """The edge of locking on, where the optimiser ends up."""
    order = _pick(rng, [4, 8, 16, 16, 32, 32, 64])
    name = _ask_name(order, rng.uniform(0.04, 0.34), rng.uniform(-2, 7))
    return Draft(Link(name, length_km=round(1.5 * 8 ** rng.random(), 3)), _pick(rng, [1, 4, 4]), lowest_rate=1.7)


def _saturated(rng: Generator) -> Draft:
    return _whole_range(rng)._replace(beyond_db=25.0)


def _short_reach_modulation(rng: Generator) -> str:
    """Half of these are unipolar, as short links are in practice."""
    order = _pick(rng, [2, 4, 4, 4, 8, 8, 16, 32])
    return _ask_name(order, rng.uniform(0.2, 1.8), rng.uniform(-12, 4))


def _short_reach(rng: Generator) -> Draft:
    """0 to 1 km at 300 GBd; one link in six is back to back."""
    length_km = round(max(rng.uniform(-0.2, 1), 0), 3)
    link = Link(_short_reach_modulation(rng), rolloff=_rolloff(rng), length_km=length_km, precoder=rng.random() < 0.8)
    return Draft(link, _pick(rng, STAGE_MIX), lowest_rate=0.4)


def _o_band(rng: Generator) -> Draft:
    """The symbol rates and wavelengths of data-centre lanes, over 0.5 to 40 km of standard fibre."""
    link = Link(
        _short_reach_modulation(rng),
        rolloff=_rolloff(rng),
        length_km=round(0.5 * 80 ** rng.random(), 2),
        baud_gbd=_pick(rng, [53.125, 106.25, 113.4, 160.0, 212.5]),
        beta2_ps2_per_km=round(beta2_from(rng.uniform(1264, 1338)), 3),
        precoder=rng.random() < 0.8,
    )
    return Draft(link, _pick(rng, STAGE_MIX), lowest_rate=0.4)


def _qam(rng: Generator) -> Draft:
    name = qam(_pick(rng, [4, 4, 16, 16, 16, 64]), round(min(rng.uniform(0, 1.2), 1), 3)).name
    link = Link(name, rolloff=_rolloff(rng), length_km=_length_km(rng), precoder=rng.random() < 0.85)
    return Draft(link, _pick(rng, STAGE_MIX), lowest_rate=0.4, beyond_db=12.0 * (rng.random() < 0.3))


def _hardware(rng: Generator) -> Draft:
    """One to three limits, on a C-band link like the paper's or on a unipolar lane."""
    is_lane = rng.random() < 0.4
    link = (_pick(rng, [_o_band, _short_reach]) if is_lane else _working_range)(rng).link
    if is_lane and rng.random() < 0.7:
        levels = {
            "extinction_ratio_db": round(rng.uniform(3.5, 12), 1),
            "level_spacing": _pick(rng, ["field", "power"]),
        }
        link = link.replace(modulation=_pick(rng, ["OOK", "PAM4", "PAM4", "PAM6", "PAM8"]), **levels)
    shape = _pick(rng, ["gaussian", "gaussian", "bessel-thomson", "bessel-thomson", "butterworth", "ideal"])
    narrowest = 0.6 if shape == "ideal" else 0.33
    limits = [
        {"rx_bandwidth_ghz": round(link.baud_gbd * rng.uniform(narrowest, 0.9), 1), "filter_shape": shape},
        {"tx_bandwidth_ghz": round(link.baud_gbd * rng.uniform(narrowest, 0.8), 1), "filter_shape": shape},
        {"samples_per_symbol": round(rng.uniform(1.25, 1.95), 2)},
        {"adc_bits": int(rng.integers(4, 9)), "adc_clipping": _pick(rng, [None, None, round(rng.uniform(4, 7), 1)])},
        {"rin_level": float(f"{10 ** rng.uniform(-4.5, -2.3):.2g}")},
    ]
    for index in rng.choice(len(limits), rng.integers(1, 4), replace=False, p=[0.34, 0.2, 0.2, 0.16, 0.1]):
        link = link.replace(**limits[index])
    return Draft(link, _pick(rng, [1, 1, 2, 4]), lowest_rate=0.9)


FAMILIES: dict[str, tuple[Callable[[Generator], Draft], int]] = {
    "whole range": (_whole_range, 6),
    "working range": (_working_range, 3),
    "small offset": (_small_offset, 2),
    "saturated": (_saturated, 1),
    "short reach": (_short_reach, 3),
    "O-band": (_o_band, 2),
    "QAM": (_qam, 3),
    "hardware": (_hardware, 0),
}
"""How each family is drawn, and how many of every 20 links belong to it. Hardware has sets of its own."""
_ROTA = [name for name, (_, count) in FAMILIES.items() for _ in range(count)]


def _snr_db(rng: Generator, draft: Draft, link: Link) -> float:
    """Evenly in dB, from the draft's lowest rate to just past saturation, or else beyond saturation."""
    snrs = np.arange(-12.0, 64, 2) / (1 if link.optical_noise else 2)
    rates = predict(link, snrs, 1).rate
    saturated = SATURATED_SHARE_OF_ENTROPY * link.constellation.entropy
    low = snrs[np.argmax(rates >= min(draft.lowest_rate, saturated))]
    high = snrs[np.argmax(rates >= saturated)] if rates[-1] >= saturated else snrs[-1]
    if draft.beyond_db:
        return float(round(high + draft.beyond_db * rng.random(), 2))
    return float(round(rng.uniform(low - 1, high + 1), 2))


def draw(seed: int, index: int, family: str | None = None) -> Case:
    """Link number `index` of the set with this seed."""
    rng = np.random.default_rng([seed, index])
    family = family or _ROTA[index % len(_ROTA)]
    draft = FAMILIES[family][0](rng)
    noise = _pick(rng, NOISE_MIX)
    link = draft.link.replace(noise="optical" if noise == "both" else noise)
    snr_db = float(_snr_db(rng, draft, link))
    if noise == "both":
        # The two noises are equally strong where sigma^2 is about the power.
        sigma = math.sqrt(float(link.power(snr_db)) + 1) * 10 ** rng.uniform(-1.3, 0.7)
        link = link.replace(noise="both", electrical_sigma=float(f"{sigma:.3g}"))
    if family == "hardware":
        snr_db = round(snr_db + rng.uniform(0, 3), 2)  # its limits cost some dB
        if noise == "electrical" and rng.random() < 0.3:
            link = link.replace(shot_level=float(f"{10 ** rng.uniform(-2.5, -0.5):.2g}"))
    return Case(family, link, snr_db, draft.stages)
