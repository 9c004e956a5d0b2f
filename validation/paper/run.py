"""What the sections share: the effort, simulations that are kept, and the table of claims."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from exitlab import Link, Simulation, simulate, threshold
from exitlab.plotting import save_figure
from validation.studies import output


class Effort(NamedTuple):
    """Blocks for a headline figure, a threshold, a curve and a map; how sparse the grids are; and when a FER stops."""

    headline: int
    threshold: int
    curve: int
    map: int
    stride: int
    frame_errors: int
    frames: int


SETTINGS = {"quick": Effort(8, 4, 2, 1, 2, 5, 40), "full": Effort(128, 64, 8, 8, 1, 50, 20_000)}


class Estimate(NamedTuple):
    """A value with its standard error."""

    value: float
    stderr: float = 0.0

    def less(self, other: "Estimate | float") -> "Estimate":
        """The difference, with independent errors."""
        other = other if isinstance(other, Estimate) else Estimate(other)
        return Estimate(self.value - other.value, float(np.hypot(self.stderr, other.stderr)))

    def text(self, unit: str, digits: int = 2) -> str:
        """As in 5.61 ± 0.02 dB."""
        return f"{self.value:.{digits}f} ± {max(self.stderr, 10**-digits):.{digits}f} {unit}"


class Run:
    """One section's run."""

    def __init__(self, setting: str) -> None:
        self.effort = SETTINGS[setting]
        self.folder = output(f"paper-{setting}")
        self.claims: list[str] = []
        (self.folder / "checkpoints").mkdir(parents=True, exist_ok=True)

    def checkpoint(self, *settings: Any) -> Path:
        """A file that is named after the settings."""
        return self.folder / "checkpoints" / hashlib.sha256(repr(settings).encode()).hexdigest()[:16]

    def simulate(self, link: Link, snr_db: Any, blocks: int, stages: int = 4, **more: Any) -> Simulation:
        """`exitlab.simulate`, with a checkpoint."""
        snrs = np.atleast_1d(snr_db).round(2).tolist()
        return simulate(
            link, snrs, stages, blocks, checkpoint=self.checkpoint(link, snrs, blocks, stages, more), **more
        )

    def rate(self, link: Link, snr_db: float, stages: int = 4) -> Estimate:
        """A rate, with as many blocks as a threshold gets."""
        result = self.simulate(link, snr_db, self.effort.threshold, stages)
        return Estimate(result.rate[0], result.rate_stderr[0])

    def threshold(self, link: Link, rate: float, stages: int = 4) -> Estimate:
        """The SNR for a rate: simulate at the expected threshold, and follow the expected rate's slope from there."""

        def expected_db(value: float) -> float:
            return threshold(link, value, stages, expected=True).snr_db

        start = round(expected_db(rate), 1)
        measured = self.rate(link, start, stages)
        return Estimate(
            start + expected_db(rate) - expected_db(measured.value),
            expected_db(rate) - expected_db(rate - measured.stderr),
        )

    def claim(self, what: str, paper: str, ours: str, blocks: object = None) -> None:
        """Add a row to the table."""
        self.claims.append(f"| {what} | {paper} | {ours} | {self.effort.threshold if blocks is None else blocks} |")

    def save(self, figure: Figure, name: str) -> None:
        """Save a figure."""
        save_figure(figure, self.folder / f"{name}.png")
