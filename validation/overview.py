"""The README's picture.

python -m validation.overview
"""

import numpy as np

from exitlab import Link, exit_chart, plotting, predict, simulate
from exitlab.plotting.style import new_figure
from validation.studies import output

if __name__ == "__main__":
    figure = new_figure(12, 5.2)
    link = Link()
    panels = figure.subplot_mosaic("AB;AB;AC")
    plotting.plot_rates(predict(link, np.arange(-4, 34.1, 0.5)), panels["A"], stages=False)
    measured = simulate(link, range(0, 33, 4))
    panels["A"].plot(measured.snr_db, measured.rate, "o", color="C3", ms=4, zorder=4, label="simulated")
    panels["A"].legend(fontsize="small")
    chart = exit_chart(link.replace(noise="electrical"), 9)
    plotting.plot_exit_chart(chart, panels["B"]).set_xlabel("")
    panels["B"].set_title("the same link with electrical noise, 9 dB, stage 1", fontsize="medium")
    plotting.plot_tunnel(chart, panels["C"])
    plotting.save_figure(figure, output("overview.png"))
