"""Plots of bounds, sweeps, constellations and complexity."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from exitlab.io.design_reports import sweep_report
from exitlab.io.report import Report
from exitlab.model.checks import InputError
from exitlab.model.constellation import Constellation
from exitlab.plotting.style import RATE_LABEL, SNR_LABEL, axes, plain
from exitlab.theory.bounds import Bound
from exitlab.theory.sweeps import Sweep

_BOUND_STYLES = {
    "coherent_capacity": ("k", "-"),
    "coherent_capacity_less_1": ("k", "-."),
    "coherent_ask": ("0.4", ":"),
    "blahut_arimoto": ("C5", "-"),
}
_MOST_LINES = 6


def plot_bounds(bounds: Mapping[str, Bound], ax: Axes | None = None) -> Axes:
    """Bounds against SNR, alone or over a rate plot."""
    ax = axes(ax)
    for name, bound in bounds.items():
        colour, line = _BOUND_STYLES.get(name, ("C5", "--"))
        order, marker = np.argsort(bound.snr_db), "_" if bound.snr_db.size == 1 else ""
        label = f"{bound.label} ({bound.kind})"
        ax.plot(bound.snr_db[order], bound.rate[order], color=colour, ls=line, lw=1, marker=marker, ms=14, label=label)
    ax.set(xlabel=SNR_LABEL, ylabel=RATE_LABEL)
    ax.legend(fontsize="small")
    return ax


def plot_sweep(sweep: Sweep | Report, ax: Axes | None = None, column: str = "rate") -> Axes:
    """Lines, or a contour plot if two numeric parameters both take more than six values.

    Crosses mark the points whose regime is not "reliable".
    """
    ax, report = axes(ax), sweep_report(sweep) if isinstance(sweep, Sweep) else sweep
    names = report.settings.get("varied")
    if not (isinstance(names, list) and 1 <= len(names) <= 2 and all(n in row for n in names for row in report.rows)):
        raise InputError("this sweep does not say which one or two parameters were varied")
    values = {name: list(dict.fromkeys(str(row[name]) for row in report.rows)) for name in names}
    numeric = {name: all(type(row[name]) in (int, float) for row in report.rows) for name in names}
    across, *rest = sorted(names, key=lambda name: -len(values[name]))
    place = {
        n: report.column(n) if numeric[n] else np.array([plain(str(row[n])) for row in report.rows]) for n in names
    }
    rate, doubtful = (
        report.column(column),
        np.array([row.get("regime", "reliable") != "reliable" for row in report.rows]),
    )
    label = ("expected " if column == "expected_rate" else "") + RATE_LABEL
    if rest and all(numeric.values()) and len(values[rest[0]]) > _MOST_LINES:
        across, up = names
        (xs, i), (ys, j) = (np.unique(place[name], return_inverse=True) for name in names)
        surface = np.full((ys.size, xs.size), np.nan)
        surface[j, i] = rate
        ax.figure.colorbar(ax.contourf(xs, ys, surface, 14), ax=ax, label=label)
        height, label = place[up], plain(up)
    else:
        height = rate
        for level in values[rest[0]] if rest else [""]:
            chosen = np.flatnonzero([not rest or str(row[rest[0]]) == level for row in report.rows])
            chosen = chosen[np.argsort(place[across][chosen])] if numeric[across] else chosen
            ax.plot(place[across][chosen], rate[chosen], ".-", label=plain(f"{rest[0]} = {level}") if rest else None)
    if doubtful.any():
        ax.plot(place[across][doubtful], height[doubtful], "x", color="C3", ms=4, clip_on=False, label="not reliable")
    ax.set(xlabel=plain(across), ylabel=label)
    fixed = f" at {report.settings['snr_db']} dB" if "snr_db" in report.settings else ""
    ax.set_title(plain(f"around {report.link.label}{fixed}" if report.link else "", 75), fontsize="medium")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small")
    return ax


def plot_constellation(constellation: Constellation, ax: Axes | None = None) -> Axes:
    """Probability against amplitude; for complex points, the plane, with areas proportional to probability."""
    ax, points, probabilities = axes(ax), constellation.points, constellation.probabilities
    if constellation.is_complex:
        ax.scatter(points.real, points.imag, 60 * probabilities / probabilities.max())
        ax.set(xlabel="real part", ylabel="imaginary part", aspect="equal")
    else:
        ax.stem(points, probabilities, basefmt="k-")
        ax.set(xlabel="amplitude at unit mean power", ylabel="probability")
    ax.set_title(plain(constellation.name), fontsize="medium")
    return ax


def plot_complexity(report: Report, ax: Axes | None = None) -> Axes:
    """Multiplications per information bit against M."""
    ax, orders = axes(ax), report.column("order")
    labels = {"gvamp": "GVAMP", "linear": "linear", "l_fba": "L-FBA"}
    labels |= {f"{name.lower()}_quoted": f"{name} (quoted, 0.5 km)" for name in ("FBA", "Gibbs", "neural")}
    for key, label in labels.items():
        known = np.isfinite(report.column(key))
        if known.any():
            ax.loglog(orders[known], report.column(key)[known], "s--" if "quoted" in key else "o-", label=label)
    ax.set_xticks(orders, [f"{order:g}" for order in orders])
    ax.set_xticks([], minor=True)
    ax.set(xlabel="modulation order M", ylabel="multiplications per information bit")
    ax.set_ylim(top=30 * ax.get_ylim()[1])
    ax.legend(fontsize="small", ncols=2, loc="upper right")
    return ax
