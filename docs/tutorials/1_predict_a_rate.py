# %% [markdown]
# # Predict a rate
#
# A `Link` holds everything but the SNR. This one is the paper's: 16 levels with a small offset, at 300 GBd over 4 km.
# `predict` gives its rate in bits a symbol, without simulating anything.

# %%
import exitlab

link = exitlab.Link("16-ASK-0.2", noise="optical", length_km=4, baud_gbd=300)
exitlab.predict(link, snr_db=[16, 20, 24])

# %% [markdown]
# There are three rates. The first is the paper's theory, for a random matrix. The *structured* one knows the fibre.
# The *expected* one also allows for a detector that fails to lock on, and it is the one to design with.

# %%
curve = exitlab.predict(link, range(0, 34))
ax = curve.plot()

# %% [markdown]
# The simulator runs the real detector. On this link it ends a few hundredths above the expected rate, and about a
# tenth below the paper's.

# %%
exitlab.simulate(link, snr_db=20, blocks=8)

# %% [markdown]
# Every result becomes a pandas table with `to_frame`.

# %%
curve.to_frame().set_index("snr_db").loc[18:21, ["rate", "expected_rate", "regime"]]
