"""Where GVAMP falls short of the best detector on a link, by the replica method. It also draws two general examples.

python -m validation.replica
"""

import itertools

import numpy as np

from exitlab import Link, ask, glm, plotting, predict, qam
from exitlab.base.arrays import FloatArray
from exitlab.plotting.style import SNR_LABEL, new_figure
from validation.studies import output, show

SNRS = {"optical": np.arange(-5, 45, 0.25), "electrical": np.arange(-5, 25, 0.125)}
OFFSETS = np.arange(0, 1.01, 0.025)
_DIFFERENT = 1e-3
"""In bpcu."""


def gaps(link: Link, stages: int) -> FloatArray:
    """The replica rate less GVAMP's, over the SNRs."""
    prediction = predict(link, SNRS[link.noise], stages)
    return prediction.replica_rate - prediction.rate


def table() -> None:
    """The largest gap of each link, and the SNRs with any."""
    rows = []
    constellations = [ask(order, offset) for order in (2, 4, 16, 64) for offset in (0, 0.05, 0.2, 1)]
    constellations += [qam(order, offset) for order in (4, 16, 64) for offset in (0, 0.2, 0.5, 1)]
    for constellation, noise in itertools.product(constellations, SNRS):
        link = Link(constellation.name, noise)
        gap = gaps(link, 1)
        where = SNRS[noise][gap > _DIFFERENT]
        span = f"{where[0]:g} to {where[-1]:g}" if where.size else "none"
        rows.append(
            {
                "link": link.modulation,
                "noise": noise,
                "1 stage": gap.max(),
                "SNRs": span,
                "4 stages": gaps(link, 4).max(),
            }
        )
    show(rows)


def regions() -> None:
    """The gap of one stage over the SNR and the offset."""
    figure = new_figure(11, 3.8)
    panels = [(ask, 16, "ASK"), (qam, 16, "QAM"), (qam, 64, "QAM")]
    for ax, (family, order, name) in zip(figure.subplots(1, len(panels), sharey=True), panels, strict=True):
        gap = np.array([gaps(Link(family(order, offset)), 1) for offset in OFFSETS.round(3)])
        mesh = ax.pcolormesh(SNRS["optical"], OFFSETS, np.ma.masked_less(gap, _DIFFERENT), vmin=0, vmax=6)
        ax.set(xlabel=SNR_LABEL, title=f"{order}-{name}" + ("" if gap.max() > _DIFFERENT else ": no gap anywhere"))
    figure.axes[0].set_ylabel("offset")
    figure.colorbar(mesh, ax=figure.axes, label="best detector less GVAMP (bpcu)")
    figure.suptitle("Optical noise, one stage. In the white region GVAMP is optimal.", fontsize="medium")
    plotting.save_figure(figure, output("replica.png"))


def examples() -> None:
    """An EXIT chart and a phase diagram."""
    figure = new_figure(12, 5.2)
    left, right = figure.subplots(1, 2)
    plotting.plot_model_chart(glm.chart("ask:2", "iid", "awgn:0.03", 0.5), left)
    vary = {"rho": np.linspace(0.01, 0.99, 99), "ratio": np.linspace(0.005, 1.295, 130)}
    plotting.plot_phase_diagram(glm.phase_diagram("bernoulli-gaussian:{rho}", "iid", "modulus", vary), right)
    plotting.save_figure(figure, output("evolve.png"))


if __name__ == "__main__":
    table()
    regions()
    examples()
