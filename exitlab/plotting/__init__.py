"""Plots. Each `plot_*` function draws on the axes it is given, or on new ones, and returns them."""

from exitlab.plotting.charts import chart_figure, plot_exit_chart, plot_tunnel
from exitlab.plotting.rates import plot_rates
from exitlab.plotting.style import save_figure

__all__ = ["chart_figure", "plot_exit_chart", "plot_rates", "plot_tunnel", "save_figure"]
