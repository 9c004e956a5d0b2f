# %% [markdown]
# # Read an EXIT chart
#
# The detector passes an estimate back and forth between two halves. Each curve of an EXIT chart says how one half
# changes the variance of the error. The iterations are the staircase between them, from the top right downwards.

# %%
import exitlab

link = exitlab.Link("16-QAM-0.3")
stuck = exitlab.exit_chart(link, snr_db=16, stages=1)
ax = stuck.plot()

# %% [markdown]
# The staircase stops at the first crossing. A far better fixed point lies further down, but the tunnel to it is closed.

# %%
stuck

# %% [markdown]
# The curves nearly coincide, so it helps to draw the gap between them. At a higher SNR it stays above 0 all the way.

# %%
ax = exitlab.plotting.plot_tunnel(exitlab.exit_chart(link, snr_db=24, stages=1))

# %% [markdown]
# To watch the tunnel open, save a page with sliders and open it in a browser.

# %%
exitlab.plotting.save_chart_page(link, range(12, 26), "page.html", stages=1, vary={"offset": [0.2, 0.3, 0.5]})
