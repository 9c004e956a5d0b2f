"""Rates against SNR."""

import numpy as np
from matplotlib.axes import Axes

from exitlab import Link, Simulation, bounds, predict, threshold
from exitlab.design.thresholds import snr_for
from exitlab.plotting import plot_bounds
from exitlab.plotting.style import RATE_LABEL, SNR_LABEL, axes, new_figure
from validation.paper.run import Estimate, Run

SNRS = {"optical": np.arange(0.0, 43, 3), "electrical": np.arange(-3.0, 22, 2)}
NOTE = "markers: simulated, with one standard error; lines: state evolution"


def curve(run: Run, ax: Axes, link: Link, colour: str, label: str | None = None) -> Simulation:
    """Simulate a link and draw it with its state evolution."""
    result = run.simulate(link, SNRS[link.noise][:: run.effort.stride], run.effort.curve)
    fine = np.linspace(result.snr_db.min(), result.snr_db.max(), 120)
    axes(ax).plot(fine, predict(link, fine).rate, color=colour, lw=0.8)
    ax.errorbar(
        result.snr_db, result.rate, result.rate_stderr, fmt="o", ms=3.5, color=colour, label=label or link.modulation
    )
    ax.set(xlabel=SNR_LABEL, ylabel=RATE_LABEL, title=f"{link.noise} noise")
    ax.legend(fontsize="small")
    return result


def bound_db(name: str, noise: str, rate: float) -> float:
    """The SNR at which a bound reaches a rate."""
    return snr_for(lambda snr_db: float(bounds(snr_db, noise, [name])[name].rate[0]), rate, name, 14)


def both_noises(run: Run) -> None:
    """M-ASK-0.2 and 64-ASK-1, and the stages of 64-ASK-0.2."""
    figure = new_figure(11, 8.5)
    for noise, (top, bottom) in zip(SNRS, figure.subplots(2, 2).T, strict=True):
        names = [f"{order}-ASK-0.2" for order in (4, 8, 16, 32, 64)] + ["64-ASK-1"]
        result = [curve(run, top, Link(name, noise), f"C{i}") for i, name in enumerate(names)][4]
        if noise == "optical":
            plot_bounds(
                bounds(SNRS[noise], noise, ["coherent_capacity", "coherent_capacity_less_1", "coherent_ask"]), top
            )
        top.legend(fontsize="x-small")
        for stage in range(4):
            axes(bottom).plot(result.snr_db, result.prediction.stage_rates[:, stage], color=f"C{stage}", lw=0.8)
            rates = result.stage_rates[:, stage]
            errors = result.stage_rate_stderr[:, stage]
            bottom.errorbar(result.snr_db, rates, errors, fmt="o", ms=3, color=f"C{stage}", label=f"stage {stage + 1}")
        bottom.set(xlabel=SNR_LABEL, ylabel=RATE_LABEL, title=f"64-ASK-0.2, {noise} noise")
        bottom.legend(fontsize="small")
    figure.suptitle(NOTE, fontsize="medium")
    run.save(figure, "rates")
    for noise, gain, gaps in (("optical", "5.6", ("0.4", "0.6")), ("electrical", "3", ("0.4", "0.7"))):
        links = [Link(f"64-ASK-{offset}", noise) for offset in (0.2, 1)]
        low, high = needed = [run.threshold(link, 5.1) for link in links]
        run.claim(f"{noise}: offset 0.2 gains over offset 1, M = 64, 5.1 bpcu", f"{gain} dB", high.less(low).text("dB"))
        for link, found, published in zip(links, needed, gaps, strict=True):
            run.claim(
                f"{noise}: {link.modulation} lies behind state evolution there",
                f"{published} dB",
                found.less(threshold(link, 5.1).snr_db).text("dB"),
            )
    behind = run.threshold(Link("64-ASK-0.2"), 5.1).less(bound_db("coherent_capacity", "optical", 5.1))
    run.claim("optical: 64-ASK-0.2 lies behind the coherent capacity there", "2.4 dB", behind.text("dB"))
    for name, published in (("32-ASK-0.2", "27.9"), ("32-ASK-1", "33.3")):
        run.claim(
            f"optical, SDD: {name} reaches 4.2 bpcu", f"{published} dB", run.threshold(Link(name), 4.2, 1).text("dB")
        )


def excess_bandwidth(run: Run) -> None:
    """99 % roll-off without a precoder, against 1 % with one, at 3 km."""
    figure = new_figure(7, 4.6)
    needed = {}
    ax = figure.add_subplot()
    for index, (offset, rolloff) in enumerate((o, a) for o in (0.25, 1) for a in (0.01, 0.99)):
        link = Link(f"16-ASK-{offset}", rolloff=rolloff, length_km=3, precoder=rolloff < 0.5)
        curve(run, ax, link, f"C{index}", f"{link.modulation}, roll-off {rolloff:.0%}")
        needed[offset, rolloff] = run.threshold(link, 3.4)
    ax.set_title(NOTE, fontsize="medium")
    run.save(figure, "rolloff")
    for offset in (0.25, 1):
        run.claim(
            f"99 % roll-off costs 16-ASK-{offset}, at 3.4 bpcu",
            "3 dB",
            needed[offset, 0.99].less(needed[offset, 0.01]).text("dB"),
        )
    for rolloff in (0.01, 0.99):
        run.claim(
            f"offset 0.25 gains over offset 1 at roll-off {rolloff}",
            "5 dB",
            needed[1, rolloff].less(needed[0.25, rolloff]).text("dB"),
        )


def shaping(run: Run) -> None:
    """The paper's best Maxwell-Boltzmann shaping near 4.2 bpcu, with the bounds."""
    figure = new_figure(11, 4.8)
    for ax, noise, nu, gain in zip(figure.subplots(1, 2), SNRS, (3.3, 3.1), ("4.2", "2.6"), strict=True):
        link = Link(f"64-MB-0.25-{nu}", noise)
        for index, name in enumerate((link.modulation, "64-ASK-0.2", "64-ASK-1")):
            curve(run, ax, link.replace(modulation=name), f"C{index}")
        names = ["coherent_capacity", "coherent_ask", "imdd_asymptote"] if noise == "optical" else ["imdd_lower_bound"]
        plot_bounds(
            bounds(SNRS[noise][SNRS[noise] < 36 - 16 * (noise != "optical")], noise, [*names, "blahut_arimoto"]), ax
        )
        ax.set(xlim=(17, 33) if noise == "optical" else (6, 17), ylim=(2, 5.6))
        ax.legend(fontsize="x-small")
        needed = run.threshold(link, 4.2)
        ahead = Estimate(bound_db("blahut_arimoto", noise, 4.2)).less(needed)
        run.claim(
            f"{noise}: {link.modulation} gains over IM/DD (Blahut-Arimoto), at 4.2 bpcu", f"{gain} dB", ahead.text("dB")
        )
        if noise == "optical":
            lacking = Estimate(float(np.log2(1 + 10 ** (needed.value / 10)) / 2) - 4.2, needed.stderr / 6.02)
            run.claim("optical: it lies below the coherent capacity there", "0.25 bpcu", lacking.text("bpcu", 3))
            run.claim(
                "optical: the same gap in SNR",
                "1.55 dB",
                needed.less(bound_db("coherent_capacity", noise, 4.2)).text("dB"),
            )
        else:
            uniform = run.threshold(Link("64-ASK-0.2", noise), 4.2)
            run.claim("electrical: it gains over uniform 64-ASK-0.2", "0.4 dB", uniform.less(needed).text("dB"))
    figure.suptitle(NOTE, fontsize="medium")
    run.save(figure, "shaping")
