"""Plots of saved results."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from exitlab.io.report import Report
from exitlab.plotting.design import plot_complexity, plot_constellation, plot_sweep
from exitlab.plotting.errors import plot_error_rates
from exitlab.plotting.glm import plot_evolution
from exitlab.plotting.style import RATE_LABEL, SNR_LABEL, axes, plain
from exitlab.reports.curves import Curve, curves_of


def plot_curves(curves: Sequence[Curve], ax: Axes | None = None) -> Axes:
    """Rate curves: lines for theory, and markers with one standard error for simulations."""
    ax = axes(ax)
    for curve in curves:
        if curve.measured:
            ax.errorbar(
                curve.snr_db, curve.rate, curve.stderr, fmt="o", ms=3.5, capsize=2, label=plain(curve.label, 60)
            )
        else:
            ax.plot(curve.snr_db, curve.rate, "s-" if curve.rate.size < 6 else "-", ms=3, label=plain(curve.label, 60))
    ax.set(xlabel=SNR_LABEL, ylabel=RATE_LABEL)
    ax.legend(fontsize="small")
    return ax


def plot_result(report: Report, ax: Axes | None = None, name: str = "result") -> Axes:
    """Draw a saved result in the way that suits its kind.

    Args:
        report: A result of `load_result` or `report_of`.
        ax: The axes to draw on. By default, new ones.
        name: Its name in the legend.

    Returns:
        The axes.

    Raises:
        InputError: If the result holds nothing that can be drawn.

    Examples:
        >>> from exitlab import Link, predict, report_of
        >>> plot_result(report_of(predict(Link(), [10, 20])), name="mine").lines[0].get_label()
        'mine: state evolution'
    """
    if report.kind == "sweep":
        return plot_sweep(report, ax)
    if report.kind == "error_rates":
        return plot_error_rates(report, ax, name)
    if report.kind == "evolution":
        return plot_evolution(report, ax)
    if report.kind == "complexity":
        return plot_complexity(report, ax)
    if report.kind == "design" and report.link:
        return plot_constellation(report.link.constellation, ax)
    return plot_curves(curves_of(report, name), ax)
