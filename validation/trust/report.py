"""How the expected rate, and pure state evolution, fare on a stored set of simulated links.

python -m validation.trust.report [holdout | calibration]
"""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from exitlab import predict
from exitlab.base.arrays import Array
from exitlab.plotting.style import axes, new_figure, save_figure
from exitlab.theory.trust import REGIMES
from validation.studies import output, show
from validation.trust.measure import Measurement, load


def compare(measurements: Sequence[Measurement]) -> dict[str, Array]:
    """For each link: the simulated rate, and the fields of its prediction."""
    predictions = [predict(m.link, m.snr_db, m.stages) for m in measurements]
    columns = {
        key: np.array([getattr(p, key)[0] for p in predictions])
        for key in ("rate", "expected_rate", "expected_interval", "regime")
    }
    return columns | {"simulated": np.array([m.rate for m in measurements])}


def summary(columns: dict[str, Array], regimes: Sequence[str]) -> dict[str, Any]:
    """The figures for the links in some regimes."""
    part = {key: values[np.isin(columns["regime"], regimes)] for key, values in columns.items()}
    simulated = part["simulated"]
    (low, high) = part["expected_interval"].T
    # The stored rates have four decimals.
    row = {"links": simulated.size, "covered": float(np.mean((low - 5e-5 <= simulated) & (simulated <= high + 5e-5)))}
    for name, key in (("expected", "expected_rate"), ("theory", "rate")):
        error = np.abs(part[key] - simulated)
        row |= {f"{name}_within_0.05": float(np.mean(error <= 0.05)), f"{name}_median": float(np.median(error))}
        row[f"{name}_worst"] = float(error.max())
    return row | {"lose_half": int(np.sum(simulated < part["rate"] / 2))}


def main() -> None:
    """Print the table and draw the errors."""
    name = sys.argv[1] if len(sys.argv) > 1 else "holdout"
    columns = compare(load(name))
    groups = {regime: [regime] for regime in REGIMES if regime in columns["regime"]} | {
        "all calibrated": list(REGIMES[:3])
    }
    show([{"regime": title} | summary(columns, regimes) for title, regimes in groups.items()])
    figure = new_figure(11, 4.6)
    for ax, key, label in zip(
        figure.subplots(1, 2, sharey=True), ("rate", "expected_rate"), ("state evolution", "expected rate"), strict=True
    ):
        axes(ax).axline((0, 0), slope=1, color="k", lw=0.6)
        for regime, colour in zip(REGIMES, ("C2", "C1", "C3", "0.5"), strict=True):
            chosen = columns["regime"] == regime
            ax.plot(
                columns[key][chosen],
                columns["simulated"][chosen],
                ".",
                color=colour,
                ms=4,
                label=f"{regime} ({chosen.sum()})",
            )
        ax.set(xlabel=f"{label} (bpcu)")
    figure.axes[0].set_ylabel("simulated rate (bpcu)")
    figure.axes[0].legend()
    save_figure(figure, output(f"trust-{name}.png"))


if __name__ == "__main__":
    main()
