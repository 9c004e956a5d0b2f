"""Polar-coded modulation at 4.2 bpcu, alone and inside the BCH product code."""

import dataclasses
from typing import Any

import numpy as np

from exitlab import ErrorCurve, Link, Tuning, error_rates, monte_carlo_code, plotting, save_result
from exitlab.coding import PolarCode, predicted_code
from exitlab.plotting.style import new_figure
from exitlab.simulation.error_results import ErrorRate
from validation.paper.run import Estimate, Run

FIRST_SNRS = {"32-ASK-0.2": 27.9, "32-ASK-1": 33.3}
LAST_FER = 1e-2
# This stops after about 80 iterations, as many as the paper spends on its frames.
TUNING = Tuning(tolerance=4e-4)
CONCATENATED_SNRS = {"32-ASK-0.2": [28.1, 28.3, 28.5], "32-ASK-1": [33.6, 33.8, 34.0]}


def _curve(run: Run, link: Link, snrs: list[float], code: PolarCode, **settings: Any) -> ErrorCurve:
    """Each SNR has a checkpoint of its own, so that points can be added."""
    settings = {"errors": run.effort.frame_errors, "frames": run.effort.frames, "threshold_blocks": 0} | settings
    settings["tuning"] = TUNING
    curves = [
        error_rates(
            link, snr, code, checkpoint=run.checkpoint(link, snr, code.information.tobytes(), settings), **settings
        )
        for snr in snrs
    ]
    simulated = run.threshold(link, 4.2, 1).value
    points = [curve.points[0] for curve in curves]
    return dataclasses.replace(curves[0], points=points, simulated_threshold_db=simulated)


def _waterfall(run: Run, link: Link, first_snr_db: float) -> ErrorCurve:
    """Step up until the frame error rate is below 1e-2, or too low to measure."""
    code = predicted_code(link, 4.2)
    snrs = [first_snr_db]
    while True:
        curve = _curve(run, link, snrs, code)
        fer = curve.points[-1].fer
        if len(snrs) > 1 and (fer.value <= LAST_FER or fer.errors < run.effort.frame_errors):
            return curve
        # Near the end, aim just below 1e-2: every further factor costs as much in frames.
        step = 0.2 if fer.value > 10 * LAST_FER or len(snrs) < 2 else _crossing(curve, 0.75 * LAST_FER).value - snrs[-1]
        snrs.append(round(snrs[-1] + min(max(step, 0.05), 0.4), 2))


def _text(rate: ErrorRate) -> str:
    return f"< {rate.high:.1e}" if rate.is_bound else f"{rate.value:.1e} ({rate.low:.1e} to {rate.high:.1e})"


def _crossing(curve: ErrorCurve, level: float) -> Estimate:
    """Where the line through the two measured points nearest the level meets it, on a log scale."""
    measured = [point for point in curve.points if not point.fer.is_bound]
    first, second = sorted(measured, key=lambda point: abs(np.log(point.fer.value / level)))[:2]
    slope = np.log(second.fer.value / first.fer.value) / (second.snr_db - first.snr_db) or -1e-9
    return Estimate(
        first.snr_db + np.log(level / first.fer.value) / slope, 1 / abs(slope) / max(first.fer.errors, 1) ** 0.5
    )


def frame_errors(run: Run) -> None:
    """SDD, n = 4096, list 32."""
    figure = new_figure(8, 5)
    crossings = []
    ax = figure.add_subplot()
    for name, first in FIRST_SNRS.items():
        curve = _waterfall(run, Link(name), first)
        save_result(curve, run.folder / f"fer-{name}.json")
        plotting.plot_error_rates(curve, ax)
        crossings.append(_crossing(curve, LAST_FER))
        for point in curve.points:
            run.claim(
                f"{name}: FER at {point.snr_db} dB", "-", f"{_text(point.fer)}, {point.fer.errors} errors", point.frames
            )
        distance = crossings[-1].less(run.threshold(Link(name), 4.2, 1))
        run.claim(f"{name}: FER 1e-2 lies above the simulated threshold", "-", distance.text("dB"), "-")
    run.claim(
        "offset 0.2 gains over offset 1",
        "5.5 dB, at FER 1e-3",
        crossings[1].less(crossings[0]).text("dB, at FER 1e-2"),
        "-",
    )
    run.save(figure, "fer")
    link = Link("32-ASK-0.2")
    frames = 2 * run.effort.headline
    trained = monte_carlo_code(link, 4.2, frames=frames, tuning=TUNING, checkpoint=run.checkpoint("training", frames))
    (point,) = _curve(run, link, [28.5], trained).points
    run.claim(
        f"32-ASK-0.2, Monte Carlo construction from {frames} frames: FER at {point.snr_db} dB",
        "-",
        _text(point.fer),
        point.frames,
    )


def concatenated(run: Run) -> None:
    """The same codes inside the product code."""
    figure = new_figure(11, 5)
    for ax, (name, snrs) in zip(figure.subplots(1, 2, sharey=True), CONCATENATED_SNRS.items(), strict=True):
        link = Link(name)
        frames = min(run.effort.frames, 363)
        curve = _curve(
            run,
            link,
            snrs[:: run.effort.stride],
            predicted_code(link, 4.2),
            outer_code=True,
            frames=frames,
            errors=frames,
        )
        plotting.plot_error_rates(curve, ax)
        for point in curve.points:
            after = point.outer_ber.errors if point.outer_ber else 0
            wrong = f"{point.ber.errors} wrong bits before the outer code, {after} after"
            estimate = (
                ""
                if point.outer_ber_estimate is None
                else f"; analytic estimate of the BER {point.outer_ber_estimate:.0e}"
            )
            run.claim(f"{name} at {point.snr_db} dB, {curve.rate:.3f} bpcu", "-", wrong + estimate, point.frames)
    run.save(figure, "concatenated")
