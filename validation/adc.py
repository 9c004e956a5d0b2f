"""The rate against the ADC's rate, its bits and the receiver's bandwidth, by theory and by simulation.

python -m validation.adc
"""

import numpy as np

from exitlab import Link, predict
from exitlab.plotting.style import RATE_LABEL, axes, new_figure, save_figure
from exitlab.simulation.campaign import Record
from exitlab.simulation.rate_campaign import simulate
from validation.studies import output, resumable_map, show

LINKS = [(Link("16-ASK-0.3", "electrical"), 11.0), (Link("16-ASK-0.3"), 22.0)]
AXES: dict[str, tuple[str, list[float]]] = {
    "samples_per_symbol": ("samples a symbol", [1.0, 1.2, 1.3, 1.4, 1.6, 1.8, 2.0]),
    "adc_bits": ("bits of the ADC", [3, 4, 5, 6, 7, 8]),
    "rx_bandwidth_ghz": ("receiver's bandwidth (GHz, Gaussian)", [75, 90, 120, 150, 225, 300]),
}
POINTS = [(link, snr_db, key, value) for link, snr_db in LINKS for key, (_, values) in AXES.items() for value in values]


def point(index: int) -> Record:
    """One limit at one value, with one stage."""
    link, snr_db, key, value = POINTS[index]
    limited = link.replace(**{key: value})
    row = {"noise": link.noise, "limit": key, "value": value, "theory": predict(limited, snr_db, 1).structured_rate[0]}
    return row | {"simulated": simulate(limited, snr_db, 1, 8, workers=1).rate[0]}


def main() -> None:
    """Print and draw."""
    rows = resumable_map("adc", point, len(POINTS))
    show(rows)
    figure = new_figure(12, 4)
    for ax, (key, (label, _)) in zip(figure.subplots(1, len(AXES), sharey=True), AXES.items(), strict=True):
        for (link, snr_db), colour in zip(LINKS, ("C0", "C1"), strict=True):
            chosen = [row for row in rows if (row["noise"], row["limit"]) == (link.noise, key)]
            values, theory, simulated = np.array(
                [[row[name] for name in ("value", "theory", "simulated")] for row in chosen]
            ).T
            axes(ax).plot(values, theory, color=colour, label=f"{link.noise} noise, {snr_db:g} dB: structured theory")
            ax.plot(values, simulated, "o", color=colour, label="simulated")
        ax.set_xlabel(label)
    figure.axes[0].set_ylabel(RATE_LABEL)
    figure.axes[-1].legend(fontsize="small", loc="lower right")
    figure.suptitle("16-ASK-0.3 at 300 GBd over 4 km, one stage, one limit at a time", fontsize="medium")
    save_figure(figure, output("adc.png"))


if __name__ == "__main__":
    main()
