"""`exitlab predict` and `exitlab chart`."""

import dataclasses

import click

from exitlab.base import checks
from exitlab.base.errors import InputError
from exitlab.cli import options
from exitlab.cli.options import Destination, Request
from exitlab.design.bounds import bounds
from exitlab.io.report import format_for
from exitlab.reports.theory import curves_report, fixed_point_report, prediction_report
from exitlab.theory import prediction
from exitlab.theory.chart import exit_chart
from exitlab.theory.stages import MAX_STAGES

_MOST_CHARTS = 16


@click.command()
@options.link_options
@options.output_options
@options.plot_option("rate against SNR")
@click.option("--bounds", "overlay", metavar="NAMES", help="Bounds to draw in the plot: a comma list, or all.")
def predict(request: Request, destination: Destination, plot: str | None, overlay: str | None) -> None:
    """Achievable rates by state evolution, without simulation."""
    if overlay and not plot:
        raise InputError("--bounds draws on the plot, so it needs --plot; `exitlab bounds` prints them")
    names = None if overlay is None or overlay.strip().lower() == "all" else overlay.split(",")
    curves = bounds(request.snrs(), request.link.noise, names) if overlay else {}
    result = prediction.predict(request.link, request.snrs(), request.stages)
    destination.send(prediction_report(result))
    capacity = "coherent_capacity" not in curves
    options.save_plot(
        plot, lambda plots, ax: plots.plot_bounds(curves, plots.plot_rates(result, ax, capacity=capacity))
    )


@click.command()
@options.link_options
@click.option("--stage", default="1", metavar="N", callback=options.whole_or_text, help="A SIC stage, or all.  [1]")
@options.file_option("--output", "-o", "--plot", image=True, help="PNG, SVG or PDF.  [exit-chart.png]")
@options.file_option("--csv", "--curves", "curves", help="Also save the curves as CSV.")
@options.format_option
def chart(request: Request, stage: int | str, output: str | None, curves: str | None, format_: str | None) -> None:
    """Draw the EXIT chart at one SNR, and print its fixed points.

    The SNR defaults to 22 dB, or 9 dB with electrical noise alone.
    """
    from exitlab import plotting

    listing = Destination(options.parse_format(format_))
    snr_db = request.snr() if request.given_snr_db is not None else 22.0 if request.link.optical_noise else 9.0
    if str(stage).strip().lower() == "all":
        wanted = list(range(1, checks.integer("stages, with --stage all,", request.stages, 1, _MOST_CHARTS) + 1))
    else:
        stages = checks.integer("stages", request.stages, 1, MAX_STAGES)
        wanted = [checks.integer("--stage (or 'all')", stage, 1, stages)]
    charts = [exit_chart(request.link, snr_db, index, request.stages) for index in wanted]
    cautions = prediction.predict(request.link, snr_db, request.stages).cautions
    listing.send(dataclasses.replace(fixed_point_report(charts), cautions=cautions))
    if curves:
        Destination(format_for(curves, "csv"), curves).send(curves_report(charts))
    output = output or "exit-chart.png"
    plotting.save_figure(plotting.chart_figure(charts), output)
    click.echo(f"saved {output}", err=True)
