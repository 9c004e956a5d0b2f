"""The detector's settings."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from exitlab.denoisers.output import METHODS
from exitlab.model import checks
from exitlab.model.checks import InputError
from exitlab.model.link import Link

PRESETS = ("default", "paper", "optimised")

# For M-ASK-0.2 with optical noise: the paper's window and annealing prefactor, and a tolerance that stops at its rate.
_OPTIMISED = {
    4: (2, 0.6, 0.03),
    8: (1, 0.3832653, 0.03),
    16: (2, 0.4193878, 0.013),
    32: (2, 0.3712245, 0.011),
    64: (2, 0.2869388, 0.009),
}
_WHOLE = {"max_iterations": 1, "window": 0, "min_annealing": 0, "max_annealing": 0, "attempts": 1}
_RANGES = {
    "min_step": (1e-6, 1),
    "max_step": (1e-3, 1),
    "slack": (0, 1),
    "tolerance": (0, 1),
    "optical_prefactor": (1e-6, 1e6),
    "electrical_prefactor": (1e-6, 1e6),
    "anneal_share": (1e-6, 1),
    "plateau": (0, 1),
    "residual_noise": (0, 1e3),
    "start_noise": (1e-9, 1e6),
    "outlier_ratio": (1, 1e9),
}


class Noise(NamedTuple):
    """The optical noise that the LMMSE denoiser assumes: its level towards the symbols and towards the field."""

    to_symbols: float
    to_field: float
    white: bool


@dataclass(frozen=True)
class Tuning:
    """How GVAMP runs. The defaults serve every link; docs/simulator.md says where they leave the paper's, and why.

    Attributes:
        max_iterations: For each attempt, rejected steps included.
        window: A step must cost less than the worst of the last window + 1 accepted ones.
        slack: The relative rise above that cost which is still accepted.
        min_step, max_step: The range of the damping factor after annealing. Below the first, the run stops.
        tolerance: The run stops when r1 moves by less than this share of its variance, three times in a row.
        optical_prefactor, electrical_prefactor: The factors of the annealed noise level (alpha_anneal).
        anneal_share: The share c of that level that the field estimate assumes.
        min_annealing, max_annealing: Iterations in stage 1; each later stage has 1/e as many.
        plateau: Annealing ends when the cost has fallen by less than this share over the window.
        residual_noise: With electrical noise alone, the optical noise that stage 1 goes on assuming, over sigma.
        start_noise: The power of the random part of the start, over that of the unknown symbols.
        attempts: The most runs for a block. The cheapest result is kept.
        outlier_ratio: A run is repeated if its misfit exceeds what the noise explains by this factor.
        output_denoiser: "saddle-point" or "exact".

    >>> Tuning.preset("optimised", order=8).window
    1
    """

    max_iterations: int = 250
    window: int = 10
    slack: float = 0.002
    min_step: float = 0.01
    max_step: float = 0.75
    tolerance: float = 1e-4
    optical_prefactor: float = 0.5
    electrical_prefactor: float = 0.65
    anneal_share: float = 0.17
    min_annealing: int = 25
    max_annealing: int = 100
    plateau: float = 0.005
    residual_noise: float = 0.015
    start_noise: float = 0.02
    attempts: int = 3
    outlier_ratio: float = 1.1
    output_denoiser: str = "saddle-point"

    def __post_init__(self) -> None:
        clean: dict[str, Any] = {"output_denoiser": checks.choice("output_denoiser", self.output_denoiser, METHODS)}
        clean |= {name: checks.integer(name, getattr(self, name), low, 10_000) for name, low in _WHOLE.items()}
        clean |= {name: checks.number(name, getattr(self, name), *limits) for name, limits in _RANGES.items()}
        checks.number("min_step (up to max_step)", self.min_step, 1e-6, self.max_step)
        for name, value in clean.items():
            object.__setattr__(self, name, value)

    @classmethod
    def preset(cls, name: str = "default", order: int | None = None) -> "Tuning":
        """ "default", "paper" (its annealing table and window), or "optimised" (its table for M-ASK-0.2, by M)."""
        name = checks.choice("tuning", str(name).lower().replace("optimized", "optimised"), PRESETS)
        if name == "default":
            return cls()
        paper = cls(
            optical_prefactor=0.36, electrical_prefactor=0.47, anneal_share=0.25, min_annealing=10, plateau=0.01
        )
        if name == "paper":
            return paper
        if order not in _OPTIMISED:
            raise InputError(f"the optimised tuning exists for M = {', '.join(map(str, _OPTIMISED))}, got {order}")
        window, prefactor, tolerance = _OPTIMISED[order]
        return paper.replace(
            window=window,
            optical_prefactor=prefactor,
            tolerance=tolerance,
            plateau=0.025,
            anneal_share=0.18,
            max_step=0.8,
        )

    def replace(self, **changes: Any) -> "Tuning":
        """A copy with some fields changed."""
        names = [field.name for field in dataclasses.fields(self)]
        return dataclasses.replace(self, **{checks.choice("a tuning field", k, names): v for k, v in changes.items()})

    def annealed(self, link: Link, power: float, first_stage: bool) -> Noise:
        """The noise that the detector assumes while annealing, at the power P."""
        level = max(1.0, self.optical_prefactor * math.exp(1.9 * math.log10(power))) * link.optical_noise
        if link.sigma:
            # The paper's rule is for sigma = 1, and sigma scales like a power.
            level = max(level, link.sigma * self.electrical_prefactor * math.exp(2 * math.log10(power / link.sigma)))
        # Later stages find the symbols unaided, and at low SNR a level below the true noise only hurts them.
        floor = 0.0 if first_stage else 0.6 * link.optical_noise
        return Noise(level, max(self.anneal_share * level, floor), white=True)

    def settled(self, link: Link, first_stage: bool) -> Noise:
        """The noise that it assumes afterwards: the link's own, or without any a small residue in the first stage."""
        level = link.optical_noise or self.residual_noise * link.sigma * first_stage
        return Noise(level, level, white=not link.optical_noise)


def check_tuning(tuning: "Tuning | str", link: Link) -> Tuning:
    """A `Tuning`, or the preset of that name for this link."""
    return tuning if isinstance(tuning, Tuning) else Tuning.preset(tuning, link.constellation.size)
