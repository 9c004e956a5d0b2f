"""The EXIT charts of the first and last SIC stage, and what they say about convergence."""

import exitlab
from exitlab import plotting

link = exitlab.Link("16-ASK-0.2", noise="electrical")
charts = [exitlab.exit_chart(link, snr_db=9, stage=stage, stages=4) for stage in (1, 4)]
for chart in charts:
    print(
        f"stage {chart.stage}: {chart.reached.rate:.3f} bpcu after {chart.iterations} iterations; "
        f"the tunnel is {chart.tunnel.width_db:.2f} dB wide at its narrowest"
    )
plotting.save_figure(plotting.chart_figure(charts), "exit-charts.png")
