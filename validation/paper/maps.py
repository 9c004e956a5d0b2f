"""The rate of 32-ASK over offset and fibre length, with and without the precoder."""

import numpy as np
from matplotlib.axes import Axes

from exitlab import Link, ask
from exitlab.base.arrays import FloatArray
from exitlab.plotting.style import new_figure
from validation.paper.run import Run

OFFSETS = [0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1.0]
LENGTHS_KM = [0.1, 0.5, 1.0, 2.0, 4.0, 7.0, 10.0]
CASES = [("optical", 22), ("optical", 30), ("electrical", 8), ("electrical", 14)]


def _draw(ax: Axes, rates: FloatArray, stride: int, top: float) -> None:
    ax.imshow(rates, origin="lower", aspect="auto", vmin=0.7 * top, vmax=top)
    for (row, column), rate in np.ndenumerate(rates):
        ax.text(
            column, row, f"{rate:.2f}", ha="center", va="center", fontsize=7, color="k" if rate > 0.87 * top else "w"
        )
    ax.set_xticks(range(rates.shape[1]), [f"{km:g}" for km in LENGTHS_KM[::stride]])
    ax.set_yticks(range(rates.shape[0]), [f"{offset:g}" for offset in OFFSETS[::stride]])


def offset_and_length(run: Run) -> None:
    """Four SNRs, 4 stages."""
    figure = new_figure(13, 6.2)
    stride = run.effort.stride
    offsets = OFFSETS[::stride]
    lengths = LENGTHS_KM[::stride]
    for (noise, snr_db), column in zip(CASES, figure.subplots(2, 4).T, strict=True):
        links = [
            Link(ask(32, o).name, noise, length_km=km, precoder=p)
            for p in (True, False)
            for o in offsets
            for km in lengths
        ]
        results = [run.simulate(link, snr_db, run.effort.map) for link in links]
        rates = np.reshape([result.rate for result in results], (2, len(offsets), len(lengths)))
        for ax, part, title in zip(column, rates, ("precoder", "no precoder"), strict=True):
            _draw(ax, part, stride, rates.max())
            ax.set(title=f"{noise}, {snr_db} dB, {title}", xlabel="fibre length (km)", ylabel="offset")
        long = rates[:, :, np.array(lengths) >= 4].mean(axis=2)
        error = np.median([result.rate_stderr for result in results])
        best = f"{offsets[long[0].argmax()]:g} ({long[0].max():.2f} bpcu; median standard error {error:.2f})"
        run.claim(f"{noise}, {snr_db} dB: the best offset, 4 to 10 km", "0.15 to 0.2", best, run.effort.map)
    figure.suptitle("simulated rate of 32-ASK in bpcu, 4 stages", fontsize="medium")
    run.save(figure, "maps")
